"""A problem's variant in words."""

from mtsp.model.problem import Problem
from mtsp.model.settings import SETTINGS

_INSTANCE_RULES = {"windows": "time windows", "forbidden_edges": "forbidden edges"}


def rules_of(problem: Problem) -> list[str]:
    """A few words for each way in which the problem differs from the plain one."""
    variant = problem.key.variant()
    rules = [SETTINGS[name].rule.format(_shown(problem, name)) for name in variant if SETTINGS[name].rule]
    return rules + [text for feature, text in _INSTANCE_RULES.items() if feature in problem.features]


def cost_title(problem: Problem) -> str:
    """The cost in words, such as "Total length"."""
    objective = problem.objective_type
    return objective.duration_title if problem.by_duration and objective.duration_title else objective.title


def _shown(problem: Problem, name: str) -> object:
    value = getattr(problem, name)
    if not SETTINGS[name].per_salesman:
        return value
    return ", ".join(
        problem.instance.labels[one] if SETTINGS[name].names_cities else f"{one:g}" for one in value
    )
