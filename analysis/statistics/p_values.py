"""P-values that are valid with few runs and with ties.

SciPy's exact methods assume no ties, its approximations need large samples, and `permutation_test` takes too
long for the thousands of pairs of a report. So the distributions are counted here.
"""

import math
from functools import lru_cache
from itertools import permutations
from typing import Literal

import numpy as np
from scipy import stats
from scipy.stats import mannwhitneyu

EXACT_WORK = 3e7  # additions; enough for 40 runs against 40
MANY_RUNS = 30  # runs; with this many that are not all the same, the normal approximation holds
EXACT_UP_TO = 300_000  # arrangements
RESAMPLES = 9999
MANY_DATA_SETS = 100  # data sets that are not all ties; from here on the approximations hold


def rank_sum_p(first: np.ndarray, second: np.ndarray) -> float:
    """Mann and Whitney's, two-sided: twice the share of the ways to split the runs at least as unevenly."""
    fewer, more = sorted((first, second), key=len)
    values, ties = np.unique(np.concatenate([fewer, more]), return_counts=True)
    ranks = 2 * np.cumsum(ties) - ties + 1  # doubled, so that a midrank is whole
    observed = ranks[np.searchsorted(values, fewer)].sum()
    n = len(fewer)
    total = ties.sum()
    if 2.0 * (n * total) ** 2 <= EXACT_WORK:
        chances = _distribution(tuple(np.repeat(ranks, ties).tolist()), n)
        return min(1.0, 2 * float(min(chances[: observed + 1].sum(), chances[observed:].sum())))
    if n * (1 - ties.max() / total) >= MANY_RUNS:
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


def friedman_p(scores: np.ndarray) -> float:
    """A row of `scores` is a data set. Exact, or from seeded shuffles, until the chi-square holds."""
    ranks = stats.rankdata(scores[np.ptp(scores, axis=1) > 0], axis=1)
    rows, variants = ranks.shape
    if rows < 2:
        return 1.0
    if rows >= MANY_DATA_SETS or rows * variants > 3000:
        return float(stats.friedmanchisquare(*ranks.T).pvalue)
    exact = variants < 10 and math.factorial(variants) ** (rows - 1) <= EXACT_UP_TO
    sums = ranks[:1]  # the first row may stay: only relative order matters
    rng = np.random.default_rng(0)
    for row in ranks[1:]:
        if exact:
            sums = (sums[:, None] + np.array(list(permutations(row)))).reshape(-1, variants)
        else:
            sums = sums + rng.permuted(np.tile(row, (RESAMPLES, 1)), axis=1)
    extreme = int(((sums**2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum()).sum())
    return extreme / len(sums) if exact else (extreme + 1) / (RESAMPLES + 1)


def signed_rank(differences: np.ndarray) -> tuple[float, float]:
    """Wilcoxon's two-sided p, exact with ties too, and the sum of the signed ranks. Zeros are left out."""
    differences = differences[differences != 0]
    ranks = (2 * stats.rankdata([float(f"{size:.10g}") for size in np.abs(differences)])).astype(int)
    lean = float(np.sign(differences) @ ranks) / 2
    if len(ranks) >= MANY_DATA_SETS:
        return float(stats.wilcoxon(np.sign(differences) * ranks, method="asymptotic").pvalue), lean
    chances = np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    smaller = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum())), lean
