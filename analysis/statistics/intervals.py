"""Bootstrap intervals."""

import numpy as np
import pandas as pd
from scipy.stats import bootstrap

from analysis.fairness import KEYS

RESAMPLES = 2000


def bootstrap_means(runs: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """A seeded percentile interval, `low` to `high`, for the mean cost of each cell and configuration.

    A single run has no interval, so both ends are NaN.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    confidence
        The level of the interval, between 0 and 1.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> table = analysis.bootstrap_means(runs, confidence=0.9)
    >>> bool((table["low"] <= table["high"]).all())
    True
    """
    groups = runs.groupby(KEYS, sort=False)["cost"]
    rows = [(*key, costs.mean(), *_interval(costs.to_numpy(), confidence)) for key, costs in groups]
    return pd.DataFrame(rows, columns=[*KEYS, "mean", "low", "high"])


def _interval(costs: np.ndarray, confidence: float) -> tuple[float, float]:
    if len(costs) < 2:
        return np.nan, np.nan
    if np.ptp(costs) == 0:
        return costs[0], costs[0]
    batch = max(1, 2**22 // len(costs))
    result = bootstrap(
        (costs,),
        np.mean,
        n_resamples=RESAMPLES,
        batch=batch,
        confidence_level=confidence,
        method="percentile",
        rng=0,
    )
    return result.confidence_interval.low, result.confidence_interval.high
