"""Speed-up, efficiency and the serial fraction."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.frame import Source, load, with_every_gap
from analysis.parallel.controls import best_of, first_of, one_core_costs
from analysis.parallel.kinds import GROWING_WORK, SAME_QUALITY, SAME_TIME, kind_of, on_cores_axis
from mtsp.errors import require_number
from mtsp.search.budget import reaches

RESAMPLES = 2000
NAMES = ["cell", "configuration", "instance", "m", "algorithm"]
COLUMNS = [*NAMES, "kind", "cores", "baseline", "runs", "seconds", "speedup", "low", "high", "efficiency"]
COLUMNS += ["serial_fraction", "success_rate", "cost", "gap"]
COLUMNS += ["independent_cost", "independent_speedup", "one_core_cost"]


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
        row |= {"runs": len(own), "seconds": _seconds(own)[0], **own[["cost", "gap"]].mean().to_dict()}
        if kind == SAME_QUALITY:
            row["success_rate"] = 100 * own["reached"].mean()
        if kind != SAME_TIME and len({*baseline["computing_power"], *own["computing_power"]}) == 1:
            row |= _gains(baseline, own, cores / fewest if kind == GROWING_WORK else 1, confidence)
        if cores > 1:
            row |= _controls(cell, baseline, kind, cores)
        yield row


def _seconds(runs: pd.DataFrame, samples: np.ndarray | None = None) -> np.ndarray:
    """The expected running time of all the runs, or of each sample, which is a row of their positions."""
    samples = np.arange(len(runs))[None] if samples is None else samples
    with np.errstate(divide="ignore"):
        return runs["seconds"].to_numpy()[samples].sum(1) / runs["reached"].to_numpy()[samples].sum(1)


def _gains(baseline: pd.DataFrame, runs: pd.DataFrame, growth: float, confidence: float) -> dict[str, float]:
    if not (baseline["reached"].any() and runs["reached"].any()):
        return {}
    ideal = runs["cores"].iloc[0] / baseline["cores"].iloc[0]
    gain = growth * _seconds(baseline)[0] / _seconds(runs)[0]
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
        return {"independent_speedup": _seconds(baseline)[0] / seconds}
    limits = like["limits"]
    if kind == SAME_TIME and limits.seconds and limits.cpu_seconds:  # either may have ended the runs
        return {}
    factor = cores if kind == GROWING_WORK or (kind == SAME_TIME and limits.seconds) else 1
    longer = one_core_costs(cell, like, factor)
    return {
        "independent_cost": best_of(one_core_costs(cell, like, factor / cores), cores),
        "one_core_cost": longer.mean() if len(longer) else np.nan,
    }
