"""Anytime performance: how soon a configuration gets how far, as IOHanalyzer measures it."""

import logging
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.fairness import with_failures
from analysis.frame import Source, load, percent_above, reference_cost, shared_cells
from mtsp.errors import InputError, require_choice, require_number

UNITS = ("evaluations", "seconds")
TARGETS = (0.0, 1.0, 5.0, 20.0)
GAP_RANGE = (0.01, 100.0)
REACHED = 1e-9  # relative: the rounding error by which a cost may miss its target
COLUMNS = ["cell", "variant", "instance", "m", "algorithm", "unit", "runs", "budget", "aocc"]
COLUMNS += ["target", "target_cost", "successes", "ert"]

log = logging.getLogger(__name__)


def anytime(
    runs: pd.DataFrame | Source | Iterable[Source],
    by: str | None = None,
    targets: Sequence[float] = TARGETS,
    *,
    budget: float | None = None,
    gap_range: tuple[float, float] = GAP_RANGE,
) -> pd.DataFrame:
    """The expected running time to each target, and the area over the convergence curve.

    Both follow IOHanalyzer (Wang et al. 2022). Gaps are in percent above the cell's best known value, or
    above the best cost found if that is lower or none is known.

    Parameters
    ----------
    runs
        The DataFrame from `load`, any selection of its rows, or an output folder.
    by
        The unit of time: "evaluations" or "seconds". By default it is evaluations if every run has counted
        them.
    targets
        The gaps to reach.
    budget
        Where the convergence curve ends; nothing later counts. By default it is the cell's longest run.
    gap_range
        The lowest and highest gap that the area tells apart.

    Returns
    -------
    DataFrame
        A row for each cell, configuration and target. `ert` is the time that all runs took until they reached
        the target or ended, divided by the number of `successes`; it is infinite if there is none. `aocc` is
        the mean over the runs and over time of how far the logarithm of the gap has fallen from the top of
        `gap_range` (0) to its bottom (1). A higher `aocc` is better. A failed run takes the whole
        budget, and gets nowhere.

    Examples
    --------
    >>> table = analysis.anytime("results/small", targets=[20])
    >>> table.query("algorithm == 'hapso'")["successes"].tolist()
    [5, 5, 5, 5]
    """
    runs = runs if isinstance(runs, pd.DataFrame) else load(runs)
    by = _checked_unit(runs, by)
    _require_valid(targets, budget, gap_range)
    rows = []
    for _, cell in with_traces(runs).groupby("cell", sort=False):
        end = budget or cell[by].max()
        for _, own in cell.groupby("variant", sort=False):
            is_known = (own[by].notna() | own["cost"].isna()).all()
            row = own.iloc[0][COLUMNS[:5]].to_dict() | {"unit": by, "runs": len(own), "budget": end}
            row["aocc"] = np.mean(_areas(own, by, end, gap_range)) if is_known else np.nan
            for target in targets:
                goal = own["reference"].iloc[0] * (1 + target / 100)
                reached = _expected_time(own, by, goal, end) if is_known else {}
                rows.append(row | {"target": float(target), "target_cost": goal} | reached)
    return pd.DataFrame(rows, columns=COLUMNS).astype({"successes": "Int64"})


def with_traces(runs: pd.DataFrame) -> pd.DataFrame:
    """The outcomes, with each one's `reference` cost. A failed run has an empty trace."""
    outcomes = with_failures(runs)
    is_failed = outcomes["cost"].isna()
    traces = {
        name: [np.zeros(0) if failed else own for own, failed in zip(outcomes[name], is_failed, strict=True)]
        for name in (outcomes.columns if is_failed.any() else ())
        if name.startswith("trace_")
    }
    reference = reference_cost(outcomes).groupby(outcomes["cell"]).transform("min")
    return outcomes.assign(reference=reference, **traces)


def times_to(runs: pd.DataFrame, by: str, goals: Iterable[float]) -> np.ndarray:
    """When each run first reached its goal; infinite if it never did."""
    traces = zip(runs[f"trace_{by}"], runs["trace_cost"], goals, strict=True)
    return np.array(
        [
            np.asarray(times, float)[costs <= goal * (1 + REACHED)].min(initial=np.inf)
            for times, costs, goal in traces
        ]
    )


def costs_at(runs: pd.DataFrame, by: str, budgets: ArrayLike) -> np.ndarray:
    """A row for each run: its best cost within each budget, or NaN while it has no solution."""
    traces = zip(runs[f"trace_{by}"], runs["trace_cost"], strict=True)
    return np.array(
        [np.append(np.nan, costs)[np.searchsorted(times, budgets, "right")] for times, costs in traces]
    )


def expected_running_time(spent: np.ndarray, reached: np.ndarray) -> Any:
    """The time of all runs over the number that reach the target. The runs are along the last axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(reached.any(axis=-1), spent.sum(axis=-1) / reached.sum(axis=-1), np.inf)[()]


def gaps_by_budget(runs: pd.DataFrame, by: str) -> pd.DataFrame:
    """The mean gap of each configuration (a column) at each power of ten of the unit, and at the end.

    Only cells that every configuration has run count. A run that has ended keeps its last cost. The gap is
    missing while some run has no solution yet.
    """
    runs = shared_cells(with_traces(runs))
    if runs.empty or not runs[by].max() > 0:
        return pd.DataFrame()
    starts = runs[f"trace_{by}"].map(lambda times: times[0] if len(times) else np.inf)
    last = runs[by].max()
    first = min(max(1e-4, starts.groupby(runs["variant"]).max().min()), last)
    powers = 10.0 ** np.arange(np.ceil(np.log10(first)), np.log10(last / 1.1))
    budgets = np.append(powers, last)
    gaps = pd.DataFrame(
        percent_above(costs_at(runs, by, budgets), runs[["reference"]].to_numpy()), columns=budgets
    )
    variants = runs["variant"].to_numpy()
    means = gaps.groupby([variants, runs["cell"].to_numpy()], sort=False).mean().groupby(level=0, sort=False)
    return means.mean().mask(gaps.isna().groupby(variants, sort=False).any()).T


def _checked_unit(runs: pd.DataFrame, by: str | None) -> str:
    if by is None:
        return UNITS[0] if runs.loc[runs["cost"].notna(), UNITS[0]].notna().all() else UNITS[1]
    require_choice("unit", by, UNITS)
    if unknown := sorted(set(runs.loc[runs[by].isna() & runs["cost"].notna(), "variant"])):
        log.warning(
            "some runs of %s did not count their %s, so their rows are empty.", ", ".join(unknown), by
        )
    return by


def _require_valid(targets: Sequence[float], budget: float | None, gap_range: tuple[float, float]) -> None:
    if isinstance(targets, str | os.PathLike) or np.ndim(targets) != 1:
        raise InputError(f"targets must be a list of gaps in percent, such as [1, 5], not {targets!r}.")
    for target in targets:
        require_number("a target", target, 0, 1e12)
    if budget is not None:
        require_number("budget", budget, 1e-9, 1e18)
    if np.shape(gap_range) != (2,) or not 0 < gap_range[0] < gap_range[1] < np.inf:
        raise InputError(
            f"gap_range must be two rising gaps above 0, such as (0.01, 100), not {gap_range!r}."
        )


def _expected_time(runs: pd.DataFrame, by: str, goal: float, end: float) -> dict[str, float]:
    hits = times_to(runs, by, [goal] * len(runs))
    spent = np.minimum(hits, np.fmin(runs[by].to_numpy(), end))
    return {"successes": int((hits <= end).sum()), "ert": expected_running_time(spent, hits <= end)}


def _areas(runs: pd.DataFrame, by: str, end: float, gap_range: tuple[float, float]) -> list[float]:
    """Evaluations are whole, so a cost found with the t-th of them holds for the t-th too."""
    low, high = np.log10(gap_range)
    areas = []
    for times, costs, reference in zip(
        runs[f"trace_{by}"], runs["trace_cost"], runs["reference"], strict=True
    ):
        heights = (high - np.log10(np.clip(percent_above(costs, reference), *gap_range))) / (high - low)
        starts = np.clip(times - (by == "evaluations"), 0, end)
        areas.append(float(heights @ np.diff(starts, append=end)) / end)
    return areas
