"""Two plain ways to use p cores, or their time, that a parallel algorithm should beat.

Both are taken from stored runs on one core, and both get as much processor time as the parallel run.
"""

import math

import numpy as np
import pandas as pd

from mtsp.search.budget import LIMITS
from runners.store.spec import for_cores

TRACES = {"iterations": "trace_iteration", "evaluations": "trace_evaluations", "seconds": "trace_seconds"}
# A shorter run of these is the beginning of a longer one. `lns` plans for its budget, so its runs are not.
BLIND_TO_BUDGET = ("island_apso", "island_hapso")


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
            cut = _costs_at(runs, TRACES[unit], limit)
    return cut


def _costs_at(runs: pd.DataFrame, trace: str, limit: float) -> np.ndarray:
    """Each run's last traced cost within the limit, or nothing if some run has none."""
    ends = [np.searchsorted(steps, limit, "right") for steps in runs[trace]]
    return np.array(
        [costs[end - 1] for costs, end in zip(runs["trace_cost"], ends, strict=True) if all(ends)]
    )


def _chances_of_being_first(size: int, count: int) -> np.ndarray:
    """For each place in an order of `size` items: the share of the subsets of `count` that it leads."""
    subsets = math.comb(size, count)
    return np.array([math.comb(size - 1 - place, count - 1) / subsets for place in range(size)])
