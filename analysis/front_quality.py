"""The quality of fronts, by moocore's indicators, and what balance costs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.frame import percent_above
from mtsp.errors import InputError, require_whole

REFERENCE = 1.1  # of the hypervolume, in both scaled objectives
INDICATORS = ("hypervolume", "igd_plus", "epsilon")


def front_runs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["front"].map(len).astype(bool)]


def values_of(front: Sequence[tuple]) -> np.ndarray:
    """A row for each point: its total and its longest route."""
    return np.array([point[:2] for point in front], float)


def joint_front(runs: pd.DataFrame) -> np.ndarray:
    """The points that no point of these runs dominates, by rising total."""
    import moocore

    points = moocore.filter_dominated(np.vstack(list(map(values_of, runs["front"]))))
    return np.asarray(points[np.argsort(points[:, 0])])


def front_indicators(runs: pd.DataFrame) -> pd.DataFrame:
    """Give each run with a front its hypervolume, IGD+ and additive epsilon indicator.

    A cell's reference front is the joint front of all the runs given. Both objectives are scaled so that it
    spans 0 to 1, and the hypervolume's reference point is (1.1, 1.1). The values so change when runs are
    added. Where the joint front is one point, 1% of each of its values counts as the span.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Returns
    -------
    DataFrame
        Those runs, with the columns `hypervolume` (higher is better), `igd_plus` and `epsilon` (lower is
        better), `points`, and the reference point as `reference_total` and `reference_longest`.

    Examples
    --------
    >>> table = analysis.front_indicators(analysis.load("results/fronts"))
    >>> bool(table["hypervolume"].between(0, 1.22).all())
    True
    """
    import moocore

    parts = []
    for _, cell in required_fronts(runs).groupby("cell", sort=False):
        joint = joint_front(cell)
        ideal = joint.min(axis=0)
        span = np.ptp(joint, axis=0) if len(joint) > 1 else np.maximum(0.01 * ideal, 1e-12)
        reference = (joint - ideal) / span
        fronts = [(values_of(front) - ideal) / span for front in cell["front"]]
        parts.append(
            cell.assign(
                hypervolume=[moocore.hypervolume(front, ref=[REFERENCE] * 2) for front in fronts],
                igd_plus=[moocore.igd_plus(front, ref=reference) for front in fronts],
                epsilon=[moocore.epsilon_additive(front, ref=reference) for front in fronts],
                points=list(map(len, fronts)),
                reference_total=ideal[0] + REFERENCE * span[0],
                reference_longest=ideal[1] + REFERENCE * span[1],
            )
        )
    return pd.concat(parts)


def price_of_balance(runs: pd.DataFrame, steps: int = 4) -> pd.DataFrame:
    """What each step towards balance costs in total length, on each cell's joint front.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    steps
        The way from the longest route of the shortest solution to the least longest route is cut into so many
        equal steps. Each has the shortest solution that gets at least so far.

    Returns
    -------
    DataFrame
        A row for each cell and distinct point, with its `total` and `longest`, their changes from the
        shortest solution in percent, and the `price` of the step: the total added for each unit taken off the
        longest route.

    Examples
    --------
    >>> table = analysis.price_of_balance(analysis.load("results/fronts"))
    >>> bool((table["total_change"] >= 0).all())
    True
    """
    require_whole("steps", steps, 1, 10_000)
    tables = []
    for cell, own in required_fronts(runs).groupby("cell", sort=False):
        joint = joint_front(own)
        limits = np.linspace(joint[0, 1], joint[-1, 1], steps + 1)
        totals, longests = joint[np.unique(np.searchsorted(-joint[:, 1], -limits))].T
        changes = {
            "total_change": percent_above(totals, totals[0]),
            "longest_change": percent_above(longests, longests[0]),
        }
        price = np.append(np.nan, np.diff(totals) / -np.diff(longests))
        tables.append(
            pd.DataFrame({"cell": cell, "total": totals, "longest": longests, **changes, "price": price})
        )
    return pd.concat(tables, ignore_index=True)


def required_fronts(runs: pd.DataFrame) -> pd.DataFrame:
    if (own := front_runs(runs)).empty:
        raise InputError("none of these runs has a front. That needs problem.objective=pareto.")
    return own
