"""The DataFrame of runs."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.bounds import lower_bounds, with_bounds
from analysis.fairness import rows_where, with_failures
from mtsp.errors import unknown
from mtsp.model.check import distances_and_durations
from mtsp.model.problem import Problem
from mtsp.model.settings import NEUTRAL, SETTINGS, ProblemKey
from mtsp.model.tolerances import Bound
from mtsp.reference.best_known import Catalogue, StoredCell
from mtsp.search.registry import BUILT_IN
from mtsp.search.series import PREFIX
from mtsp.support.console import plural
from runners.store import Contents
from runners.store.effort import Ending, endings_of
from runners.store.labels import Labels, label_specs, stopping_text
from runners.store.merging import read_for_comparison
from runners.store.rows import details_of, fronts_of, routes_of
from runners.store.selection import select
from runners.store.spec import IMPORTED, Spec
from runners.store.study import stores_to_compare
from runners.store.table import ColumnTable

Source = str | os.PathLike[str]
FIRST_COLUMNS = ["instance", "m", "algorithm", "run", "seed", "cost", "routes", "seconds"]
_POWER = ["cores", "computing_power", "processor"]
_SPEC_COLUMNS = [
    *("instance", "m", "algorithm", "cell", "variant", "configuration", "label", "cores", "cities"),
    *("objective", "metric", "min_cities", "max_cities", "depot", *NEUTRAL),
    *("target", "parameters", "budget", "limits", "target_cost", "revision", "base_seed", "planned"),
    *("best_known", "best_known_source", "best_published", "best_published_source"),
    *("spec", "group", "outdated", "instance_data", "problem"),
]
_NUMBERS = "run", "seed", "cost", "seconds", "iterations", "started", "rank", "cpu_seconds"
_ARRAYS = "route_lengths", "trace_iteration", "trace_seconds", "trace_cost", "trace_evaluations"


def load(
    source: Source | Iterable[Source],
    *more: Source,
    best_known: Source | Iterable[Source] = (),
    latest: bool = False,
    unequal_effort: bool = False,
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
        CSV files or workbooks with best known values of your own.
    latest
        Whether to keep only each algorithm's current revision: that of the code as it now stands, and
        otherwise that of the first source.
    unequal_effort
        Whether tests, ranks and marks may compare configurations that did not have equal effort.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> len(runs), sorted(set(runs["variant"]))
    (40, ['apso', 'hapso'])
    """
    sources = stores_to_compare([*_listed(source), *more])
    stored = read_for_comparison(sources, warn=latest)
    runs = to_frame(select(stored, latest=latest), _listed(best_known), stored, sources)
    return runs.assign(unequal_effort=unequal_effort)


def to_frame(
    stored: Contents,
    best_known: Iterable[Source] = (),
    whole: Contents | None = None,
    sources: Iterable[Source] = (),
) -> pd.DataFrame:
    """`whole` is the store that these runs were chosen from. All of it counts towards the best found, and the
    bounds. `sources` are where it was read from."""
    labels = label_specs(stored)
    lowest = _lowest_costs(whole or stored)
    bounds = lower_bounds(whole or stored, sources)
    catalogue = _catalogue(best_known, whole or stored, lowest, bounds)
    rows = [_spec_row(spec, labels[key], stored, catalogue) for key, spec in stored.specs.items()]
    specs = pd.DataFrame(rows, columns=_SPEC_COLUMNS).astype(
        {"max_cities": "Int64", "best_known": float, "best_published": float, "target_cost": float}
    )
    table = stored["runs"]
    frame = pd.DataFrame(
        {
            **{name: table[name] for name in _NUMBERS},
            **{name: table.texts(name) for name in ("id", "host", "launch", "processor")},
            "evaluations": np.where(table["evaluations"] < 0, np.nan, table["evaluations"]),
            **{name: _objects(table.lists(name)) for name in _ARRAYS},
            "routes": _objects(routes_of(table)),
            "front": _objects(fronts_of(table)),
            **_balance_of(table),
            "details": _objects(details_of(table)),
            "team_hosts": [[host.decode() for host in hosts] for hosts in table.lists("team_hosts")],
            "ended_by": endings_of(table, stored.specs),
        }
    )
    owner = pd.Index(specs["spec"]).get_indexer(table.texts("spec"))
    order = np.lexsort((table["run"], owner))[np.count_nonzero(owner < 0) :]  # orphans of a damaged file go
    frame = pd.concat(
        [specs.take(owner[order]).reset_index(drop=True), frame.take(order).reset_index(drop=True)], axis=1
    )
    frame["route_distances"], frame["route_durations"] = _both_measures(frame)
    frame["cores"] = _cores_of(frame)
    frame["computing_power"] = _computing_power(frame, stored)
    frame = _with_unlike_power_apart(frame)
    frame["gap"] = 100 * (frame["cost"] / frame["best_known"] - 1)
    frame["best_found"] = (
        frame["spec"].map({key: lowest.get(s.problem) for key, s in stored.specs.items()}).astype(float)
    )
    frame["failures"] = frame["cell"].map(_failures_by_cell(frame, specs, stored))
    frame = with_bounds(frame, bounds)
    frame = frame[FIRST_COLUMNS + [name for name in frame.columns if name not in FIRST_COLUMNS]]
    frame.attrs["variants"] = in_order_of_colours(whole or stored, labels)
    return frame


def series(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """A series that runs have recorded, with one row a point: `id`, `cell`, `variant`, `evaluations` and
    `value`.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    name
        That of the series. The built-in populations record "diversity".

    Examples
    --------
    >>> points = analysis.series(analysis.load("results/small"), "diversity")
    >>> bool(points["value"].between(0, 1).all())
    True
    """
    if name not in (names := series_names(runs)):
        raise unknown("series of these runs", name, names)
    points = [details.get(PREFIX + name, np.empty(0)).reshape(-1, 2) for details in runs["details"]]
    owners = runs[["id", "cell", "variant"]].iloc[np.repeat(np.arange(len(runs)), list(map(len, points)))]
    evaluations, values = np.concatenate(points).T
    return owners.assign(evaluations=evaluations.astype(int), value=values).reset_index(drop=True)


def series_names(runs: pd.DataFrame) -> list[str]:
    keys = dict.fromkeys(key for details in runs["details"] for key in details)
    return [key.removeprefix(PREFIX) for key in keys if key.startswith(PREFIX)]


def without_imported(runs: pd.DataFrame) -> pd.DataFrame:
    """An imported run has no trace, and its time was not taken here."""
    return rows_where(runs, runs["target"] != IMPORTED) if "target" in runs else runs


def timed_runs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["problem"].map(lambda problem: problem.is_timed).astype(bool)]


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
    outcomes = with_failures(runs)
    counts = outcomes.groupby("cell")["variant"].nunique()
    return rows_where(runs, runs["cell"].map(counts) == outcomes["variant"].nunique())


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
    ranks = (
        len(hosts) or len(set(details.get("island_rank", [0])))
        for hosts, details in zip(runs["team_hosts"], runs["details"], strict=True)
    )
    return np.array([asked or own for asked, own in zip(runs["cores"], ranks, strict=True)], int)


def _computing_power(runs: pd.DataFrame, stored: Contents) -> list[str]:
    """Of one of a run's cores: its processor, and its share of a real core if a launch had too few."""
    launches = {launch["id"]: (launch.get("core_share", 1), launch["workers"]) for launch in stored.launches}
    powers = []
    for processor, launch, key in zip(runs["processor"], runs["launch"], runs["spec"], strict=True):
        share, workers = launches.get(launch, (1, 1))
        if cores := stored.specs[key].cores:  # on that axis the surplus workers rest
            share = round(share * workers) / cores
        name = processor or "an unknown processor"
        powers.append(sys.intern(f"{name}, {share:.2g} of a core each") if share < 1 else name)
    return powers


def _with_unlike_power_apart(runs: pd.DataFrame) -> pd.DataFrame:
    """Under a limit in time, a configuration's runs with different computing power get other labels."""
    by_count = (Ending.ITERATIONS, Ending.EVALUATIONS)
    by_wall = runs["limits"].map(lambda limits: limits.seconds is not None).astype(bool)
    is_timed = runs["limits"].map(lambda limits: limits.time_limit is not None).astype(bool)
    is_on_axis = runs["variant"] != runs["configuration"]
    traits = pd.DataFrame(
        {
            "ranks": runs["cores"].map(lambda count: plural(count, "rank")).where(by_wall & ~is_on_axis, ""),
            "power": runs["computing_power"].where(by_wall, runs["processor"]),
        }
    )
    varies = traits.where(is_timed & ~runs["ended_by"].isin(by_count), axis=0).groupby(runs["configuration"])
    shown = traits.where(varies.transform("nunique") > 1, "")
    if not (shown != "").any(axis=None):
        return runs
    suffix = (" [" + (shown["ranks"] + ", " + shown["power"]).str.strip(", ") + "]").replace(" []", "")
    cores = [name[len(plain) :] for name, plain in zip(runs["variant"], runs["configuration"], strict=True)]
    return runs.assign(
        configuration=runs["configuration"] + suffix, variant=runs["configuration"] + suffix + cores
    )


def _failures_by_cell(runs: pd.DataFrame, specs: pd.DataFrame, stored: Contents) -> dict[str, Any]:
    """Each cell's failed runs, as the rows that `fairness.with_failures` adds to a frame."""
    failures: dict[str, list[dict[str, Any]]] = {cell: [] for cell in specs["cell"]}
    if not len(failed := stored.failed_runs):
        return dict.fromkeys(failures, ())
    rows = specs.set_index("spec", drop=False).loc[failed.texts("spec")].to_dict("records")
    # A failed run has no record of its computing power, and goes with a finished run that is most like it.
    latest = runs.sort_values("started")[["spec", "launch", "variant", "configuration", *_POWER]]
    likes = {
        key: row for row in latest.to_dict("records") for key in (row["spec"], (row["spec"], row["launch"]))
    }
    unnamed = {row["launch"]: {name: row[name] for name in _POWER[1:]} for row in likes.values()}
    variants = set(runs["variant"])
    for row, run, launch in zip(rows, failed["run"].tolist(), failed.texts("launch"), strict=True):
        like = likes.get((row["spec"], launch)) or likes.get(row["spec"]) or unnamed.get(launch, {})
        row |= {
            "cores": row["cores"] or 1,
            "run": run,
            "cost": np.nan,
            "ended_by": Ending.ITSELF.value,
        } | like
        row["beside_variants"] = 0 if row["variant"] in variants else len(variants)
        failures[row["cell"]].append(row)
    return {cell: tuple(own) for cell, own in failures.items()}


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


def _catalogue(
    files: Iterable[Source], stored: Contents, lowest: dict[ProblemKey, float], bounds: dict[str, Bound]
) -> Catalogue:
    catalogue = Catalogue()
    for path in files:
        cells = {
            spec.problem: StoredCell(
                Problem.from_key(stored.instances[spec.problem.digest], spec.problem),
                lowest.get(spec.problem, np.inf),
                bounds[key].value if key in bounds else 0.0,
            )
            for key, spec in stored.specs.items()
        }
        catalogue.add_file(Path(path), cells)
    return catalogue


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


def in_order_of_colours(whole: Contents, labels: dict[str, Labels]) -> dict[str, str]:
    """Each variant's algorithm, in the order in which figures give out colours.

    An earlier launch comes first, and within one launch the first variant of each algorithm. A new revision
    takes the place of the old one. Variants that a filter has left out keep their places.
    """
    table = whole["runs"]
    launched = pd.Series(table["started"]).groupby(table["launch"]).transform("min")
    began = launched.groupby(table.texts("spec")).min().to_dict()
    kinds = {
        key: (s.algorithm, repr(s.parameters), stopping_text(s), s.cores) for key, s in whole.specs.items()
    }
    firsts: dict[tuple[str, str, str, int], float] = {}
    for key, kind in kinds.items():
        firsts[kind] = min(began.get(key, np.inf), firsts.get(kind, np.inf))
    leading: dict[str, tuple[str, str, str, int]] = {}
    for kind in sorted(firsts, key=firsts.__getitem__):
        leading.setdefault(kind[0], kind)

    def precedence(spec: Spec) -> tuple[int, float, bool, bool]:
        kind = kinds[spec.id]
        return spec.age, firsts[kind], kind != leading[spec.algorithm], spec.algorithm not in BUILT_IN

    names = {
        kinds[key] + (whole.specs[key].age,): own.configuration for key, own in labels.items() if key in kinds
    }
    variants = {}
    for spec in sorted(whole.specs.values(), key=precedence):
        kind_and_age = (*kinds[spec.id], spec.age)
        variants[names.get(kind_and_age, repr(kind_and_age))] = spec.algorithm
    return variants
