"""Objects as rows of the store's tables, and back."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from mtsp.model.front import FrontPoint
from mtsp.model.instance import Instance
from mtsp.search.result import Result
from mtsp.support.files import digest
from runners.process.environment import processor_model
from runners.store.schema import FailureKind
from runners.store.spec import Spec
from runners.store.table import ColumnTable

Row = dict[str, Any]
LONGEST_TEXT = 8000  # of a traceback; its end is what matters


class Origin(NamedTuple):
    """Where a run took place."""

    launch: str
    rank: int
    host: str


def run_row(
    spec: Spec,
    run: int,
    seed: int,
    result: Result,
    started: float,
    origin: Origin,
    team_hosts: Sequence[str] = (),
) -> Row:
    details = {str(name): np.asarray(values, float).ravel() for name, values in result.details.items()}
    return {
        "id": spec.run_id(run),
        "spec": spec.id,
        "run": run,
        "seed": seed,
        "cost": result.cost,
        "iterations": result.iterations,
        "seconds": result.seconds,
        "started": started,
        **origin._asdict(),
        "cities": list(chain.from_iterable(result.routes)),
        "route_sizes": list(map(len, result.routes)),
        "route_lengths": result.route_lengths,
        **{f"trace_{name}": values for name, values in result.trace._asdict().items()},
        "detail_names": list(details),
        "detail_sizes": list(map(len, details.values())),
        "detail_values": np.concatenate([[], *details.values()]),
        "evaluations": -1 if result.evaluations is None else result.evaluations,
        "cpu_seconds": np.nan if result.cpu_seconds is None else result.cpu_seconds,
        "processor": processor_model(),
        "trace_evaluations": result.trace_evaluations,
        "front_totals": [point.total for point in result.front],
        "front_longests": [point.longest for point in result.front],
        "front_cities": np.array(
            [city for point in result.front for route in point.routes for city in route], "u4"
        ),
        "front_sizes": [len(route) for point in result.front for route in point.routes],
        "team_hosts": team_hosts,
    }


def failure_row(spec: Spec, run: int, error: str, traceback: str, origin: Origin, kind: FailureKind) -> Row:
    texts = {"error": error[:500], "traceback": traceback[-LONGEST_TEXT:], "kind": kind.value}
    return {
        "id": spec.run_id(run),
        "spec": spec.id,
        "run": run,
        "time": time.time(),
        **origin._asdict(),
        **texts,
    }


def spec_row(spec: Spec, planned: int, when: float, position: int) -> Row:
    return {
        "id": spec.id,
        "json": spec.to_json(),
        "planned": planned,
        "planned_at": when,
        "position": position,
    }


def instance_row(instance: Instance, stored_at: float) -> Row:
    description: dict[str, Any] = {
        "name": instance.name,
        "metric": instance.metric,
        "ids": instance.ids,
        "names": instance.names,
        "depots": instance.depots,
        "salesmen": instance.salesmen,
    }
    if instance.windows is not None or instance.service is not None:
        times = {"windows": instance.windows, "service": instance.service}
        description |= {name: None if array is None else array.tolist() for name, array in times.items()}
    if instance.may_idle is not None:
        description["may_idle"] = instance.may_idle
    if instance.time_unit:
        description["time_unit"] = instance.time_unit
    arrays = {"coordinates": instance.coordinates, "matrix": instance.matrix}
    flat: Row = {name: [] if array is None else array.ravel() for name, array in arrays.items()}
    return {"id": instance.digest, "json": json.dumps(description), "stored_at": stored_at, **flat}


def source_row(code: str, name: str, content: bytes) -> Row:
    key = digest(f"{code}/{name}".encode(errors="replace"))
    return {"id": key, "code": code, "name": name, "content": np.frombuffer(content, np.uint8)}


def instances_of(table: ColumnTable) -> Iterator[tuple[str, Instance]]:
    arrays = [table.lists(name) for name in ("coordinates", "matrix")]
    for row, key in enumerate(table.texts("id")):
        fields = json.loads(table["json"][row])
        n = len(fields["ids"])
        coordinates, matrix = (flat[row].reshape(n, -1) if len(flat[row]) else None for flat in arrays)
        labels = tuple(fields["ids"]), tuple(fields["names"])
        marks = tuple(fields.get("depots", ())), fields.get("salesmen")
        instance = Instance(
            fields["name"],
            fields["metric"],
            coordinates,
            matrix,
            *labels,
            *marks,
            time_unit=fields.get("time_unit"),
            may_idle=fields.get("may_idle"),
        )
        yield key, instance.with_windows(fields.get("windows"), fields.get("service"))


def routes_of(runs: ColumnTable) -> list[list[list[int]]]:
    positions = np.arange(int(runs["cities"].max(initial=0)) + 1).astype(object)  # one int object a city
    routes = iter(ColumnTable({"r": positions[runs["cities"]], "r_count": runs["route_sizes"]}).lists("r"))
    return [[next(routes).tolist() for _ in range(m)] for m in runs["route_sizes_count"].tolist()]


def fronts_of(runs: ColumnTable) -> list[list[FrontPoint]]:
    """Each run's front, which is empty under a single objective. Its routes are views of one array."""
    if not len(runs["front_totals"]):
        return [[] for _ in range(len(runs))]
    routes = iter(ColumnTable({"r": runs["front_cities"], "r_count": runs["front_sizes"]}).lists("r"))
    values = zip(runs["front_totals"].tolist(), runs["front_longests"].tolist(), strict=True)
    shapes = zip(runs["front_totals_count"].tolist(), runs["route_sizes_count"].tolist(), strict=True)
    return [
        [FrontPoint(*next(values), [next(routes) for _ in range(m)]) for _ in range(points)]
        for points, m in shapes
    ]


def solutions_of(runs: ColumnTable) -> list[list[list[list[int]]]]:
    """Each run's solutions: those of its front, or else its one."""
    return [
        [[route.tolist() for route in point.routes] for point in front] or [routes]
        for front, routes in zip(fronts_of(runs), routes_of(runs), strict=True)
    ]


class Details(Mapping[str, np.ndarray]):
    """A run's arrays by name. Each is cut from the store's column when it is asked for, since an array for
    every count of every run would take more memory than all else."""

    __slots__ = "_ends", "_first", "_names", "_values"

    def __init__(self, names: tuple[str, ...], first: int, ends: np.ndarray, values: np.ndarray) -> None:
        self._names = names
        self._first = first
        self._ends = ends
        self._values = values

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._names:
            raise KeyError(name)
        place = self._first + self._names.index(name)
        return self._values[self._ends[place] : self._ends[place + 1]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))


def details_of(runs: ColumnTable) -> list[Details]:
    names = runs.texts("detail_names")
    ends = np.append(0, np.cumsum(runs["detail_sizes"], dtype=np.int64))
    firsts = np.append(0, np.cumsum(runs["detail_names_count"], dtype=np.int64)).tolist()
    shared = cache(tuple)
    return [Details(shared(tuple(names[a:b])), a, ends, runs["detail_values"]) for a, b in pairwise(firsts)]
