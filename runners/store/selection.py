"""Part of a store, chosen by the names that its tables show."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase

from mtsp.errors import InputError, unknown
from runners.store import Contents
from runners.store.labels import label_specs


def select(
    stored: Contents,
    *,
    algorithms: Iterable[str] | None = None,
    instances: Iterable[str] | None = None,
    m: Iterable[int] | None = None,
    latest: bool = False,
) -> Contents:
    """An algorithm goes by its name, label or configuration, and an instance by its name or set.

    `*` is a wildcard. `latest` leaves out every revision but the current one.
    """
    if algorithms is None and instances is None and m is None and not latest:
        return stored
    specs = stored.specs
    labels = label_specs(stored)
    kept = {key for key, spec in specs.items() if not (latest and spec.age)}
    kept &= _named(
        "algorithm",
        algorithms,
        {k: (s.algorithm, s.label, labels[k].configuration) for k, s in specs.items()},
    )
    kept &= _named(
        "instance", instances, {k: (s.instance, s.group, labels[k].instance) for k, s in specs.items()}
    )
    kept &= _named(
        "m", None if m is None else map(str, m), {key: (str(spec.problem.m),) for key, spec in specs.items()}
    )
    if not kept:
        raise InputError("no stored run fits all of these filters at once.")
    return stored.only(kept)


def _named(kind: str, patterns: Iterable[str] | None, names: Mapping[str, tuple[str, ...]]) -> set[str]:
    if patterns is None:
        return set(names)
    choices = {name for own in names.values() for name in own if name}
    chosen = set()
    for pattern in patterns:
        found = {pattern} & choices or {
            name for name in choices if fnmatchcase(name.casefold(), pattern.casefold())
        }
        if not found:
            raise unknown(kind, pattern, sorted(choices, key=len)[:40])
        chosen |= found
    return {key for key, own in names.items() if chosen.intersection(own)}
