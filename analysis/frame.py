"""The DataFrame of runs."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from analysis.bounds import with_bounds
from analysis.seniority import by_seniority
from mtsp.model.check import distances_and_durations
from mtsp.model.problem import Problem
from mtsp.model.settings import NEUTRAL, SETTINGS, ProblemKey
from mtsp.reference.best_known import Catalogue
from runners.store import Contents
from runners.store.labels import Labels, label_specs, stopping_text
from runners.store.merging import read_for_comparison
from runners.store.rows import details_of, fronts_of, routes_of
from runners.store.selection import select
from runners.store.spec import Spec
from runners.store.study import stores_to_compare
from runners.store.table import ColumnTable

Source = str | os.PathLike[str]
FIRST_COLUMNS = ["instance", "m", "algorithm", "run", "seed", "cost", "routes", "seconds"]
_SPEC_COLUMNS = [
    "instance",
    "m",
    "algorithm",
    "cell",
    "variant",
    "configuration",
    "label",
    "cores",
    "cities",
    "objective",
    "metric",
    "min_cities",
    "max_cities",
    "depot",
    *NEUTRAL,
    "target",
    "parameters",
    "budget",
    "limits",
    "target_cost",
    "revision",
    "base_seed",
    "planned",
    "best_known",
    "best_known_source",
    "best_published",
    "best_published_source",
    "spec",
    "group",
    "outdated",
    "instance_data",
    "problem",
]


def load(
    source: Source | Iterable[Source],
    *more: Source,
    best_known: Source | Iterable[Source] = (),
    latest: bool = False,
) -> pd.DataFrame:
    """Read stored runs into a DataFrame with one row a run.

    Group by the columns `cell` (the problem) and `variant` (the algorithm's configuration). Unlike
    `instance`, `m` and `algorithm`, these never mix different problems, parameters or budgets.
    docs/analysis.md lists all columns.

    Parameters
    ----------
    source, *more
        Output folders or results files, complete or not.
    best_known
        CSV files with best known values of your own.
    latest
        Whether to keep only each algorithm's current revision: that of the code as it now stands, and
        otherwise that of the first source.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> len(runs), sorted(set(runs["variant"]))
    (40, ['apso', 'hapso'])
    """
    sources = stores_to_compare([*_listed(source), *more])
    stored = read_for_comparison(sources, warn=latest)
    return to_frame(select(stored, latest=latest), Catalogue(_listed(best_known)), stored, sources)


def to_frame(
    stored: Contents, catalogue: Catalogue, whole: Contents | None = None, sources: Iterable[Source] = ()
) -> pd.DataFrame:
    """`whole` is the store that these runs were chosen from. All of it counts towards the best found, and the
    bounds. `sources` are where it was read from."""
    labels = label_specs(stored.specs.values())
    rows = [_spec_row(spec, labels[key], stored, catalogue) for key, spec in stored.specs.items()]
    catalogue.warn_of_unused()
    specs = pd.DataFrame(rows, columns=_SPEC_COLUMNS).astype(
        {"max_cities": "Int64", "best_known": float, "best_published": float, "target_cost": float}
    )
    table = stored["runs"]
    frame = pd.DataFrame(
        {
            **{
                name: table[name]
                for name in ("run", "seed", "cost", "seconds", "iterations", "started", "rank", "cpu_seconds")
            },
            **{name: table.texts(name) for name in ("id", "host", "launch", "processor")},
            "evaluations": np.where(table["evaluations"] < 0, np.nan, table["evaluations"]),
            **{
                name: _objects(table.lists(name))
                for name in (
                    "route_lengths",
                    "trace_iteration",
                    "trace_seconds",
                    "trace_cost",
                    "trace_evaluations",
                )
            },
            "routes": _objects(routes_of(table)),
            "front": _objects(fronts_of(table)),
            **_balance_of(table),
            "details": _objects(details_of(table)),
        }
    )
    owner = pd.Index(specs["spec"]).get_indexer(table.texts("spec"))
    order = np.lexsort((table["run"], owner))[np.count_nonzero(owner < 0) :]  # orphans of a damaged file go
    frame = pd.concat(
        [specs.take(owner[order]).reset_index(drop=True), frame.take(order).reset_index(drop=True)], axis=1
    )
    frame["route_distances"], frame["route_durations"] = _both_measures(frame)
    frame["cores"] = _cores_of(frame)
    frame["gap"] = 100 * (frame["cost"] / frame["best_known"] - 1)
    lowest = _lowest_costs(whole or stored)
    frame["best_found"] = (
        frame["spec"].map({key: lowest.get(s.problem) for key, s in stored.specs.items()}).astype(float)
    )
    frame = with_bounds(frame, whole or stored, sources)
    frame = frame[FIRST_COLUMNS + [name for name in frame.columns if name not in FIRST_COLUMNS]]
    frame.attrs["variants"] = by_seniority(whole or stored, labels)
    return frame


def with_every_gap(runs: pd.DataFrame) -> pd.DataFrame:
    """Where there is no best known value, the gap is to the best found."""
    return runs.assign(gap=runs["gap"].fillna(percent_above(runs["cost"], runs["best_found"])))


def reference_cost(runs: pd.DataFrame) -> pd.Series:
    """For each run, the lowest cost known for its cell: the best known value, or a lower one found here."""
    found = runs.groupby("cell")["cost"].transform("min")
    return np.fmin(np.fmin(found, runs.get("best_found", found)), runs["best_known"])


def percent_above(cost: Any, reference: Any) -> Any:
    return 100 * (cost - reference) / np.maximum(reference, 1e-300)


def shared_cells(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the cells that every configuration has run. A mean over cells is fair only there."""
    return runs[runs.groupby("cell")["variant"].transform("nunique") == runs["variant"].nunique()]


def _balance_of(runs: ColumnTable) -> dict[str, np.ndarray]:
    """The range and the Gini coefficient of each run's route lengths. An idle salesman counts, with 0."""
    counts = runs["route_lengths_count"].astype(int)
    owners = np.repeat(np.arange(len(counts)), counts)
    lengths = runs["route_lengths"][np.lexsort((runs["route_lengths"], owners))]
    firsts = np.cumsum(counts) - counts
    weights = 2 * (np.arange(len(lengths)) - firsts[owners]) + 1 - counts[owners]
    totals, weighted = (np.bincount(owners, values, len(counts)) for values in (lengths, weights * lengths))
    gini = np.divide(weighted, counts * totals, out=np.zeros(len(counts)), where=totals > 0)
    return {"route_range": lengths[firsts + counts - 1] - lengths[firsts], "route_gini": gini}


def _cores_of(runs: pd.DataFrame) -> np.ndarray:
    """Those that the grid gave each run, or else the ranks that its islands were on."""
    ranks = (len(set(details.get("island_rank", [0]))) for details in runs["details"])
    return np.array([asked or own for asked, own in zip(runs["cores"], ranks, strict=True)], int)


def _both_measures(runs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where time does not count, a duration is the distance."""
    distances = runs["route_lengths"].to_numpy().copy()
    durations = distances.copy()
    for row, (problem, routes) in enumerate(zip(runs["problem"], runs["routes"], strict=True)):
        if problem.is_timed:
            distances[row], durations[row] = map(np.array, distances_and_durations(problem, routes))
    return distances, durations


def _lowest_costs(stored: Contents) -> dict[ProblemKey, float]:
    lowest: dict[ProblemKey, float] = {}
    for key, cost in pd.Series(stored["runs"]["cost"]).groupby(stored["runs"].texts("spec")).min().items():
        if spec := stored.specs.get(key):
            lowest[spec.problem] = min(cost, lowest.get(spec.problem, cost))
    return lowest


def _spec_row(spec: Spec, labels: Labels, stored: Contents, catalogue: Catalogue) -> dict[str, Any]:
    instance = stored.instances[spec.problem.digest]
    best, published = (catalogue.find(spec.problem, len(instance), ours=ours) for ours in (True, False))
    problem = Problem.from_key(instance, spec.problem)
    return {
        **spec.problem._asdict(),
        "instance": labels.instance,
        "cell": labels.cell,
        "variant": labels.configuration,
        "configuration": labels.on_any_cores,
        "label": spec.name,
        "cities": len(instance),
        **{
            name: getattr(spec, name)
            for name in ("algorithm", "cores", "target", "parameters", "revision", "base_seed", "group")
        },
        "budget": stopping_text(spec),
        "limits": spec.budget,
        "target_cost": spec.budget.target,
        "planned": stored.planned[spec.id],
        "best_known": best.cost if best else np.nan,
        "best_known_source": best.source if best else "",
        "best_published": published.cost if published else np.nan,
        "best_published_source": published.source if published else "",
        "spec": spec.id,
        "outdated": bool(spec.age),
        "instance_data": instance,
        "problem": problem,
        **{name: getattr(problem, name) for name, setting in SETTINGS.items() if setting.per_salesman},
        "min_salesmen": problem.min_salesmen,
    }


def _listed(sources: Source | Iterable[Source]) -> list[Source]:
    return [sources] if isinstance(sources, str | os.PathLike) else list(sources)


def _objects(values: list[Any]) -> np.ndarray:
    return np.fromiter(values, dtype=object, count=len(values))
