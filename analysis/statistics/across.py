"""Tests over data sets. The scores have a row a data set and a column a configuration; lower is better."""

import math
from itertools import permutations

import numpy as np
from scipy import stats

EXACT_UP_TO = 300_000  # arrangements
RESAMPLES = 9999
LARGE = 100  # data sets that are not all ties; from here on the approximations hold


def friedman_p(scores: np.ndarray) -> float:
    """Exact, or from seeded shuffles of each row, until there are rows enough for the chi-square."""
    ranks = stats.rankdata(scores[np.ptp(scores, axis=1) > 0], axis=1)
    rows, variants = ranks.shape
    if rows < 2:
        return 1.0
    if rows >= LARGE or rows * variants > 3000:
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
    if len(ranks) >= LARGE:
        return float(stats.wilcoxon(np.sign(differences) * ranks, method="asymptotic").pvalue), lean
    chances = np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    smaller = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller + 1].sum())), lean
