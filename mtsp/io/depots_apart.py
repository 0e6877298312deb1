"""JSON objects and `.npz` files that give the depots' coordinates apart from the customers'."""

from typing import Any

import numpy as np

from mtsp.errors import InputError
from mtsp.io.headings import folded, role_of

_NO_DEPOTS = ("customers", "clients", "jobs", "stops", "orders", "deliveries", "targets")

Record = dict[str, Any]


def is_place(key: str, value: Any, table: Any) -> bool:
    """Whether a key holds depots as points or records, beside a table of points or records."""
    if folded(key) not in ("depot", "depots", "depo") or (cities := _records(table)) is None:
        return False
    if isinstance(value, np.ndarray) and value.ndim == 1:
        value = value.tolist()
    if isinstance(value, list) and value and all(type(number) in (int, float) for number in value):
        width = table.shape[1] if isinstance(table, np.ndarray) else 2
        return folded(key) != "depots" and len(value) == width and bool(cities)
    return _records([value] if isinstance(value, dict) else value) is not None


def joined(depots: Any, key: str, table: Any) -> list[Record]:
    """One record a point, the depots first, with the column `depot`. `key` is that of the table."""
    single = isinstance(depots, dict) or (not isinstance(depots[0], dict) and np.ndim(depots[0]) == 0)
    homes = _records([depots] if isinstance(depots, dict) else np.array([depots]) if single else depots) or []
    cities = _records(table) or []
    if {role_of(name) for name in cities[0]} >= {"latitude", "longitude"} and "x" in homes[0]:
        raise InputError("the depot is a pair of numbers, in an unknown order. Give it the cities' keys.")
    added = []
    marked = set()
    for number, home in enumerate(homes, 1):
        twins = (
            [i for i, city in enumerate(cities) if home.items() <= city.items()]
            if _may_list(key, home)
            else []
        )
        marked |= set(twins[:1])
        if not twins:
            label = "depot" if len(homes) == 1 else f"depot{number}"
            added.append({name: label for name in cities[0] if role_of(name) == "id"} | home)
    for name in {name for home in added for name in home if role_of(name) == "id"} - cities[0].keys():
        cities = [{name: f"city{number}"} | city for number, city in enumerate(cities, 1)]
    listed = [city | {"is_depot": int(i in marked)} for i, city in enumerate(cities)]
    return [*(home | {"is_depot": 1} for home in added), *listed]


def _may_list(key: str, home: Record) -> bool:
    """Whether the table could hold the depot again. A customer at the depot's place is still a customer."""
    return folded(key) not in _NO_DEPOTS or any(role_of(name) == "id" for name in home)


def _records(value: Any) -> list[Record] | None:
    if isinstance(value, np.ndarray):
        fits = value.ndim == 2 and value.shape[1] in (2, 3) and value.dtype.kind in "iuf" and len(value)
        return [dict(zip("xyz", point, strict=False)) for point in value.tolist()] if fits else None
    return (
        value if isinstance(value, list) and value and all(isinstance(one, dict) for one in value) else None
    )
