"""What more cores give a run, after Alba (2002): the speed-up, and two controls that it should beat.

The controls are taken from stored runs on one core, and get as much processor time as the parallel run.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.anytime_measures import costs_at, expected_running_time
from analysis.fairness import rows_where
from analysis.frame import Source, load, with_every_gap
from mtsp.errors import require_number
from mtsp.search.budget import LIMITS, reaches
from runners.store.spec import for_cores, islands_a_core

RESAMPLES = 2000
NAMES = ["cell", "configuration", "instance", "m", "algorithm"]
COLUMNS = [*NAMES, "kind", "cores", "baseline", "runs", "seconds", "speedup", "low", "high", "efficiency"]
COLUMNS += ["serial_fraction", "success_rate", "cost", "gap"]
COLUMNS += ["independent_cost", "independent_speedup", "one_core_cost"]
SAME_WORK = "same work"
SAME_QUALITY = "same quality"
GROWING_WORK = "growing work"
SAME_TIME = "same time"
TRACES = {"iterations": "iteration", "evaluations": "evaluations", "seconds": "seconds"}
# A shorter run of these is the beginning of a longer one. `lns` plans for its budget, so its runs are not.
BLIND_TO_BUDGET = ("island_apso", "island_hapso")


def speedup(runs: pd.DataFrame | Source | Iterable[Source], confidence: float = 0.95) -> pd.DataFrame:
    """How much sooner, or better, each configuration ends on more cores. docs/islands.md has the method.

    Parameters
    ----------
    runs
        The DataFrame from `load`, any selection of its rows, or an output folder.
    confidence
        The level of the bootstrap interval of the speed-up, between 0 and 1.

    Returns
    -------
    DataFrame
        A row for each cell, configuration and number of `cores`.

        `kind` says what the rows of a configuration share: the "same work", the "same quality" (a target),
        the "same time", or "growing work" (more islands on more cores).

        `seconds` is the mean time. With a target it is the expected running time, which is all runs' time
        over the number that reach the target, and `success_rate` is their percentage.

        `speedup` is the `seconds` on `baseline` cores, the fewest that were run, over those of the row. For
        growing work it is multiplied by the growth, and it is NaN for the same time, and where the runs had
        unlike processors or shared cores. `low` and `high` are its interval. `efficiency` is the speed-up
        over the ideal one, and `serial_fraction` is Karp and Flatt's.

        `cost` and `gap` are means. The controls are NaN where no stored run tells them. `independent_cost`
        and `independent_speedup` are of the best of as many runs on one core each as the row has cores.
        `one_core_cost` is of one core with all of the row's processor time.

    Examples
    --------
    >>> table = analysis.speedup("results/speedup")
    >>> table.query("algorithm == 'island_hapso'")[["kind", "cores"]].values.tolist()[:2]
    [['same work', 1], ['same work', 2]]
    """
    require_number("confidence", confidence, 0, 1)
    runs = with_every_gap(runs if isinstance(runs, pd.DataFrame) else load(runs))
    rows: list[dict[str, Any]] = []
    for _, cell in runs.groupby("cell", sort=False):
        for _, own in cell.groupby("configuration", sort=False):
            timed = on_cores_axis(own)
            rows += _rows(cell, timed if len(timed) else own, confidence)
    return pd.DataFrame(rows, columns=COLUMNS)


def _rows(cell: pd.DataFrame, runs: pd.DataFrame, confidence: float) -> Iterator[dict[str, Any]]:
    kind = kind_of(runs)
    runs = runs.assign(reached=reaches(runs["cost"], runs["target_cost"].fillna(np.inf))).sort_values("seed")
    fewest = int(runs["cores"].min())
    baseline = runs[runs["cores"] == fewest]
    for cores in sorted(set(runs["cores"])):
        own = runs[runs["cores"] == cores]
        row = own.iloc[0][NAMES].to_dict() | {"kind": kind, "cores": cores, "baseline": fewest}
        row |= {"runs": len(own), "seconds": _seconds(own), **own[["cost", "gap"]].mean().to_dict()}
        if kind == SAME_QUALITY:
            row["success_rate"] = 100 * own["reached"].mean()
        if kind != SAME_TIME and len({*baseline["computing_power"], *own["computing_power"]}) == 1:
            row |= _gains(baseline, own, cores / fewest if kind == GROWING_WORK else 1, confidence)
        if cores > 1:
            row |= _controls(cell, baseline, kind, cores)
        yield row


def _seconds(runs: pd.DataFrame, samples: np.ndarray | slice = slice(None)) -> Any:
    """The expected running time of all the runs, or of each sample, which is a row of their positions."""
    return expected_running_time(runs["seconds"].to_numpy()[samples], runs["reached"].to_numpy()[samples])


def _gains(baseline: pd.DataFrame, runs: pd.DataFrame, growth: float, confidence: float) -> dict[str, float]:
    if not (baseline["reached"].any() and runs["reached"].any()):
        return {}
    ideal = runs["cores"].iloc[0] / baseline["cores"].iloc[0]
    gain = growth * _seconds(baseline) / _seconds(runs)
    gains = {"speedup": gain, "efficiency": gain / ideal}
    if ideal > 1 and baseline["cores"].iloc[0] == 1:
        gains["serial_fraction"] = (1 / gain - 1 / ideal) / (1 - 1 / ideal)
    if ideal > 1 and min(len(baseline), len(runs)) > 1:
        gains["low"], gains["high"] = growth * _interval(baseline, runs, confidence)
    return gains


def _interval(baseline: pd.DataFrame, runs: pd.DataFrame, confidence: float) -> np.ndarray:
    """The percentile interval of the ratio. Runs with the same seeds are resampled in pairs."""
    rng = np.random.default_rng(0)
    first, second = (rng.integers(len(own), size=(RESAMPLES, len(own))) for own in (baseline, runs))
    is_paired = baseline["seed"].tolist() == runs["seed"].tolist()
    with np.errstate(invalid="ignore"):  # a pair of samples in which no run reaches the target has no ratio
        ratios = _seconds(baseline, first) / _seconds(runs, first if is_paired else second)
    return np.nanquantile(ratios, [(1 - confidence) / 2, (1 + confidence) / 2], method="inverted_cdf")


def _controls(cell: pd.DataFrame, baseline: pd.DataFrame, kind: str, cores: int) -> dict[str, float]:
    like = baseline.iloc[0]
    if kind == SAME_QUALITY:
        if like["cores"] > 1:
            return {}
        seconds = first_of(baseline["seconds"].to_numpy(), baseline["reached"].to_numpy(), cores)
        return {"independent_speedup": _seconds(baseline) / seconds}
    limits = like["limits"]
    if kind == SAME_TIME and limits.seconds and limits.cpu_seconds:  # either may have ended the runs
        return {}
    factor = cores if kind == GROWING_WORK or (kind == SAME_TIME and limits.seconds) else 1
    longer = one_core_costs(cell, like, factor)
    return {
        "independent_cost": best_of(one_core_costs(cell, like, factor / cores), cores),
        "one_core_cost": longer.mean() if len(longer) else np.nan,
    }


def kind_of(runs: pd.DataFrame) -> str:
    """`runs` are those of one cell and configuration."""
    first = runs.iloc[0]
    limits = first["limits"]
    if limits.target is not None:
        return SAME_QUALITY
    has_timed_out = any(
        (runs[unit] >= (getattr(limits, unit) or float("inf"))).any() for unit in ("seconds", "cpu_seconds")
    )
    if has_timed_out or (limits.iterations is None and limits.evaluations is None):
        return SAME_TIME
    has_more_islands = first["target"] == "lns" or islands_a_core(first["parameters"])
    is_out_of_evaluations = (runs["evaluations"] >= (limits.evaluations or float("inf"))).any()
    return GROWING_WORK if has_more_islands and not is_out_of_evaluations else SAME_WORK


def on_cores_axis(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose cores the grid has set. Any other run had whichever ranks were idle."""
    return runs[runs["variant"] != runs["configuration"]]


def without_repeats(runs: pd.DataFrame) -> pd.DataFrame:
    """Without each variant whose runs all repeat, on more cores, the runs of another.

    A statistical test would take such a variant for a further algorithm.
    """
    timed = on_cores_axis(runs).sort_values("cores", kind="stable")
    is_repeat = timed.duplicated(["cell", "configuration", "seed", "cost", "iterations", "evaluations"])
    only_repeats = is_repeat.groupby(timed["variant"]).all()
    return rows_where(runs, ~runs["variant"].isin(only_repeats.index[only_repeats]))


def best_of(costs: np.ndarray, count: int) -> float:
    """The mean of the lowest cost over all subsets of `count` runs, which is what resampling estimates."""
    return (
        float(_chances_of_being_first(len(costs), count) @ np.sort(costs)) if count <= len(costs) else np.nan
    )


def first_of(seconds: np.ndarray, reached: np.ndarray, count: int) -> float:
    """The expected running time of `count` runs side by side, which end when one reaches the target."""
    if count > len(seconds) or not reached.any():
        return np.nan
    times = np.concatenate([np.sort(seconds[reached]), np.sort(seconds[~reached])[::-1]])
    chances = _chances_of_being_first(len(times), count)
    return float(chances @ times / chances[: reached.sum()].sum())


def one_core_costs(cell: pd.DataFrame, like: pd.Series, factor: float) -> np.ndarray:
    """The costs of the algorithm of the run `like` on one core, with `factor` times its budget.

    `cell` has all runs of that run's cell. The array is empty if none of them tells.
    """
    method = for_cores(like["parameters"], 1)
    is_alike = (
        (cell["cores"] == 1) & (cell["target"] == like["target"]) & (cell["revision"] == like["revision"])
    )
    is_alike &= cell["target_cost"].isna() & np.array(
        [for_cores(own, 1) == method for own in cell["parameters"]]
    )
    wanted = {unit: limit * factor for unit in LIMITS if (limit := getattr(like["limits"], unit)) is not None}
    can_cut = like["target"] in BLIND_TO_BUDGET and not method.get("operators") and len(wanted) == 1
    cut = np.zeros(0)
    for limits, own in cell[is_alike].groupby("limits", sort=False):
        runs = own.drop_duplicates("seed")
        given = {unit: limit for unit in LIMITS if (limit := getattr(limits, unit)) is not None}
        if given.keys() != wanted.keys():
            continue
        if all(math.isclose(given[unit], limit) for unit, limit in wanted.items()):
            return runs["cost"].to_numpy()
        unit, limit = next(iter(wanted.items()))
        if can_cut and unit in TRACES and given[unit] > limit and len(runs) > len(cut):
            cut = costs if np.isfinite(costs := costs_at(runs, TRACES[unit], limit)).all() else cut
    return cut


def _chances_of_being_first(size: int, count: int) -> np.ndarray:
    """For each place in an order of `size` items: the share of the subsets of `count` that it leads."""
    subsets = math.comb(size, count)
    return np.array([math.comb(size - 1 - place, count - 1) / subsets for place in range(size)])
