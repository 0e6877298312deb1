"""Short names that tell apart the problems and the configurations of a set of runs."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

from mtsp.model.instance import Instance
from mtsp.model.settings import SETTINGS, ProblemKey
from mtsp.search.budget import Budget
from runners.store.spec import Spec

Traits = Mapping[str, Any]
Key = TypeVar("Key")


class Labels(NamedTuple):
    instance: str  # with a piece of its hash if another instance has the same name
    cell: str  # one problem
    configuration: str  # one algorithm with its parameters, revision, budget and cores
    on_any_cores: str  # the same without the cores


class Planned(Protocol):
    """Specifications by their ids, and their instances by their hashes."""

    @property
    def specs(self) -> Mapping[str, Spec]: ...

    @property
    def instances(self) -> Mapping[str, Instance]: ...


def label_specs(plan: Planned) -> dict[str, Labels]:
    """By specification id. Two share both labels only if they differ in the base seed alone."""
    specs = list(plan.specs.values())
    instances = distinct_names({spec.problem.digest: spec.instance for spec in specs})
    traits = _configuration_traits(specs)
    keys = {s.id: json.dumps([traits[s.id], s.revision], sort_keys=True) for s in specs}
    aliases = {keys[spec.id]: spec.name for spec in reversed(specs)}
    cells = label_cells((spec.problem for spec in specs), instances, plan.instances)
    configurations = _distinguish({s.id: (aliases[keys[s.id]], traits[s.id]) for s in specs})
    revisions = defaultdict(set)
    for spec in specs:
        revisions[spec.lineage].add(spec.revision)
    labels = {}
    for spec in specs:
        name = configurations[spec.id] + _age(spec, len(revisions[spec.lineage]))
        with_cores = f"{name} cores={spec.cores}" if spec.cores else name
        labels[spec.id] = Labels(instances[spec.problem.digest], cells[spec.problem], with_cores, name)
    return labels


def label_cells(
    keys: Iterable[ProblemKey], names: Mapping[str, str], instances: Mapping[str, Instance]
) -> dict[ProblemKey, str]:
    """`names` and `instances` are by hash."""
    return _distinguish(
        {key: (f"{names[key.digest]} m={key.m}", _problem_traits(key, instances[key.digest])) for key in keys}
    )


def distinct_names(names: Mapping[str, str]) -> dict[str, str]:
    """Of instances, by their hashes."""
    bearers = Counter(names.values())
    return {digest: name if bearers[name] == 1 else f"{name}~{digest[:6]}" for digest, name in names.items()}


def budget_text(budget: Budget) -> str:
    """The limits, without the target."""
    return limits_text(budget.stated() | {"target": None})


def has_several_limits(budget: Budget) -> bool:
    """A target counts as one."""
    return sum(limit is not None for limit in budget.stated().values()) > 1


def limits_text(written: Mapping[str, Any], *, as_cost: bool = False) -> str:
    """A limit may be a formula. A target that was given as a gap reads the same in every cell."""
    units = {"iterations": "it", "seconds": "s", "evaluations": "evals", "cpu_seconds": "CPU s"}
    parts = [
        f"{limit:{'.10g' if isinstance(limit, float) else ''}} {unit}"
        for name, unit in units.items()
        if (limit := written.get(name)) is not None
    ]
    if written.get("target_gap") is not None and not as_cost:
        parts.append(f"a gap of {written['target_gap']:.10g}%")
    elif written.get("target") is not None:
        parts.append(f"a cost of {written['target']:.15g}")
    return " or ".join(parts) or "unknown"


def stopping_text(spec: Spec, *, as_cost: bool = False) -> str:
    """The limits and the target. `as_cost` gives the numbers of this very cell."""
    if spec.budget_name and not as_cost:
        return spec.budget_name
    return limits_text(spec.budget.stated() | {"target_gap": spec.target_gap}, as_cost=as_cost)


def value_text(value: Any) -> str:
    """As a config writes it."""
    if isinstance(value, list) and all(isinstance(item, str | float | int) for item in value):
        return f"[{', '.join(map(str, value))}]"
    return "null" if value is None else str(value)


def values_text(values: Traits) -> str:
    return " ".join(_trait(name, value) for name, value in values.items())


def _distinguish(bearers: Mapping[Key, tuple[str, Traits]]) -> dict[Key, str]:
    """Each base name, followed by the traits in which its bearers differ."""
    groups = defaultdict(list)
    for bearer, (name, traits) in bearers.items():
        groups[name].append((bearer, traits))
    labels = {}
    for name, members in groups.items():
        keys = dict.fromkeys(key for _, own in members for key in own)
        varying = [key for key in keys if len({repr(own.get(key)) for _, own in members}) > 1]
        for bearer, own in members:
            labels[bearer] = " ".join([name, *(_trait(key, own[key]) for key in varying if key in own)])
    return labels


def _age(spec: Spec, revisions: int) -> str:
    """An outdated revision never goes by the plain name, even where it is shown alone."""
    if not spec.age and revisions == 1:
        return ""
    age = {0: "newest", 1: "older"}.get(spec.age, f"older by {spec.age}")
    return f" [rev {spec.revision}, {age}]"


def _trait(key: str, value: Any) -> str:
    """The runner's own traits are in brackets, so they cannot clash with a parameter's name."""
    return f"[{value}]" if key.startswith("[") else f"{key}={value_text(value)}"


def _problem_traits(key: ProblemKey, instance: Instance) -> Traits:
    """Cities go by their ids, as the user gives them."""
    variant = {
        name: ",".join(instance.ids[city] for city in value) if SETTINGS[name].names_cities else value
        for name, value in key.variant().items()
    }
    return {
        "[objective]": key.objective,
        "[metric]": key.metric,
        "min": key.min_cities,
        "max": key.max_cities,
        "depot": variant.pop("depots", instance.ids[key.depot]),
        **variant,
    }


def _configuration_traits(specs: list[Spec]) -> dict[str, Traits]:
    """By specification id.

    One name can stand for two budgets in a cell, as after its best known value has changed.
    """
    budgets = defaultdict(set)
    for spec in specs:
        budgets[spec.problem, stopping_text(spec)].add(spec.budget)
    return {
        spec.id: {
            **spec.parameters,
            "[budget]": stopping_text(spec, as_cost=len(budgets[spec.problem, stopping_text(spec)]) > 1),
            "[class]": spec.target,
        }
        | ({"[environment]": f"environment {spec.environment}"} if spec.environment else {})
        for spec in specs
    }
