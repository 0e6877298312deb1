"""The p-value of the Mann-Whitney U test, valid with few runs and with ties.

SciPy's exact method assumes no ties, its normal one needs large samples, and `permutation_test` takes too
long for the thousands of pairs of a report. So the rank sum's distribution is counted here.
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.stats import mannwhitneyu

EXACT_WORK = 3e7  # additions; enough for 40 runs against 40
LARGE = 30  # runs; with this many that are not all the same, the normal approximation holds


def rank_sum_p(first: np.ndarray, second: np.ndarray) -> float:
    """Two-sided: twice the share of the ways to split the runs that are at least as one-sided."""
    fewer, more = sorted((first, second), key=len)
    values, ties = np.unique(np.concatenate([fewer, more]), return_counts=True)
    ranks = 2 * np.cumsum(ties) - ties + 1  # doubled, so that a midrank is whole
    observed = ranks[np.searchsorted(values, fewer)].sum()
    n = len(fewer)
    total = ties.sum()
    if 2.0 * (n * total) ** 2 <= EXACT_WORK:
        chances = _distribution(tuple(np.repeat(ranks, ties).tolist()), n)
        return min(1.0, 2 * float(min(chances[: observed + 1].sum(), chances[observed:].sum())))
    if n * (1 - ties.max() / total) >= LARGE:
        return float(
            mannwhitneyu(
                *(np.searchsorted(values, own) for own in (first, second)), method="asymptotic"
            ).pvalue
        )
    rng = np.random.default_rng(0)
    method: Literal["count", "marginals"] = "count" if len(ties) > n else "marginals"
    sums = np.concatenate([rng.multivariate_hypergeometric(ties, n, 1000, method) @ ranks for _ in range(20)])
    return min(1.0, 2 * (1 + min((sums <= observed).sum(), (sums >= observed).sum())) / (1 + len(sums)))


@lru_cache(maxsize=256)
def _distribution(ranks: tuple[int, ...], n: int) -> np.ndarray:
    """The chance of each sum of n of these ascending ranks."""
    ways = np.zeros((n + 1, sum(ranks[-n:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return ways[n] / ways[n].sum()
