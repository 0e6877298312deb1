"""Two variants at a time, cell by cell."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from analysis.statistics import ALPHA

ALL_PAIRS_UP_TO = 12  # variants; past that, each is compared with the best alone
COLUMNS = ["cell", "first", "second", "a12", "p", "p_holm", "verdict"]
VERDICTS = {"win": "wins", "tie": "ties", "identical": "ties", "loss": "losses", "too few runs": "untested"}


def compare(runs: pd.DataFrame) -> pd.DataFrame:
    """Two-sided Mann-Whitney U tests, with Holm's correction over the pairs of each cell.

    `a12` is Vargha and Delaney's effect size: the chance that a run of `first` costs less than one of
    `second`, ties counting half. `verdict` is for `first`: win, tie, loss, identical or too few runs.
    """
    pairs, rows = _pairs(runs), []
    for cell, group in runs.groupby("cell", sort=False):
        costs = {name: _rounded(values.to_numpy()) for name, values in group.groupby("variant")["cost"]}
        present = [(a, b) for a, b in pairs if a in costs and b in costs]
        tests = [_test(costs[a], costs[b]) for a, b in present]
        for (a, b), (a12, p), adjusted in zip(present, tests, holm([p for _, p in tests]), strict=True):
            rows.append(
                (cell, a, b, a12, p, adjusted, _verdict(costs[a], costs[b], a12, adjusted, len(present)))
            )
    return pd.DataFrame(rows, columns=COLUMNS)


def win_tie_loss(runs: pd.DataFrame) -> pd.DataFrame:
    """For each pair of variants, the cells that `first` wins, ties and loses, and the median A12."""
    return tally(compare(runs))


def tally(comparisons: pd.DataFrame) -> pd.DataFrame:
    outcomes = comparisons["verdict"].map(VERDICTS)
    counted = comparisons.assign(**{name: outcomes == name for name in dict.fromkeys(VERDICTS.values())})
    totals = dict.fromkeys(VERDICTS.values(), "sum") | {"a12": "median"}
    return counted.groupby(["first", "second"], sort=False).agg(totals).reset_index()


def holm(p_values: list[float]) -> np.ndarray:
    """Holm's (1979) step-down adjustment, which SciPy lacks."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def _pairs(runs: pd.DataFrame) -> list[tuple[str, str]]:
    """The better variant of each pair comes first."""
    ranks = runs.groupby(["cell", "variant"], sort=False)["cost"].mean().groupby("cell").rank()
    ordered = list(ranks.groupby("variant", sort=False).mean().sort_values(kind="stable").index)
    return (
        list(combinations(ordered, 2))
        if len(ordered) <= ALL_PAIRS_UP_TO
        else [(ordered[0], b) for b in ordered[1:]]
    )


def _rounded(costs: np.ndarray) -> np.ndarray:
    """The same routes summed in another order differ in the last bits, and must tie."""
    fractions, exponents = np.frexp(costs)
    return np.ldexp(fractions.round(11), exponents)


def _test(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    if np.ptp(np.concatenate([first, second])) == 0:
        return 0.5, 1.0
    result = mannwhitneyu(second, first)
    return float(result.statistic) / (len(first) * len(second)), float(result.pvalue)


def _verdict(first: np.ndarray, second: np.ndarray, a12: float, p: float, family: int) -> str:
    if p < ALPHA:
        return "win" if a12 > 0.5 else "loss"
    if min(len(first), len(second)) > 1 and np.ptp(np.concatenate([first, second])) == 0:
        return "identical"
    orderings = math.comb(len(first) + len(second), min(len(first), len(second), 30))
    return "too few runs" if 2 * family / orderings >= ALPHA else "tie"  # not even a clean split would do
