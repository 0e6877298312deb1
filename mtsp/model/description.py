"""A problem's variant in words."""

from mtsp.model.problem import Problem
from mtsp.model.settings import SETTINGS

_INSTANCE_RULES = {"windows": "time windows", "forbidden_edges": "forbidden edges"}


def rules_of(problem: Problem) -> list[str]:
    """A few words for each way in which the problem differs from the plain one."""
    variant = problem.key.variant()
    rules = [SETTINGS[name].rule.format(value) for name, value in variant.items() if SETTINGS[name].rule]
    return rules + [text for feature, text in _INSTANCE_RULES.items() if feature in problem.features]
