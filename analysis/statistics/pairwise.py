"""Two configurations at a time, cell by cell."""

import math
from collections.abc import Iterator
from itertools import combinations, count

import numpy as np
import pandas as pd

from analysis.statistics import ALPHA
from analysis.statistics.ranksum import rank_sum_p

ALL_PAIRS_UP_TO = 12  # configurations; past that, each is compared with the best alone
COLUMNS = ["cell", "first", "second", "a12", "p", "p_holm", "verdict"]
VERDICTS = {"win": "wins", "tie": "ties", "identical": "ties", "loss": "losses", "too few runs": "untested"}


def compare(runs: pd.DataFrame) -> pd.DataFrame:
    """Compare each pair of configurations in each cell by a two-sided Mann-Whitney U test.

    The test is exact for small samples, and Holm's correction covers a cell's pairs. `a12` is Vargha and
    Delaney's effect size: the chance that a run of `first` costs less than a run of `second`, with ties
    counting half. `verdict` is for `first`: win, tie, loss, identical or too few runs.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> set(analysis.compare(runs)["verdict"])
    {'win'}
    """
    ranks = runs.groupby(["cell", "variant"], sort=False)["cost"].mean().groupby("cell").rank()
    pairs = _pairs(ranks)
    rows = []
    foreseen = _cells_that_foresee(runs, ranks, pairs[0][0]) if pairs else set()
    for cell, group in runs.groupby("cell", sort=False):
        family = None if cell in foreseen else math.comb(group["variant"].nunique(), 2)
        rows += [(cell, *test) for test in tests_in_cell(group, pairs, family)]
    return pd.DataFrame(rows, columns=COLUMNS)


def tests_in_cell(
    runs: pd.DataFrame, pairs: list[tuple[str, str]], family: int | None = None
) -> Iterator[tuple[str, str, float, float, float, str]]:
    """`COLUMNS` but for the cell, for each pair that has runs. `family` is by default the number of those."""
    costs = {name: _rounded(values.to_numpy()) for name, values in runs.groupby("variant")["cost"]}
    present = [(a, b) for a, b in pairs if a in costs and b in costs]
    tests = [_test(costs[a], costs[b]) for a, b in present]
    family = family or len(present)
    for (a, b), (a12, p), adjusted in zip(present, tests, holm([p for _, p in tests], family), strict=True):
        yield a, b, a12, p, adjusted, _verdict(costs[a], costs[b], a12, adjusted, family)


def win_tie_loss(runs: pd.DataFrame) -> pd.DataFrame:
    """For each pair of configurations, count the cells that `first` wins, ties and loses, and give the median
    A12.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.win_tie_loss(runs)[["first", "wins"]].values.tolist()
    [['hapso', 4]]
    """
    return tally(compare(runs))


def runs_needed(configurations: int) -> int:
    """The fewest runs of each with which a pair can differ significantly, in a cell of so many."""
    pairs = math.comb(configurations, 2)
    return next(runs for runs in count(2) if 2 * pairs / math.comb(2 * runs, runs) < ALPHA)


def tally(comparisons: pd.DataFrame) -> pd.DataFrame:
    outcomes = comparisons["verdict"].map(VERDICTS)
    counted = comparisons.assign(**{name: outcomes == name for name in dict.fromkeys(VERDICTS.values())})
    totals = dict.fromkeys(VERDICTS.values(), "sum") | {"a12": "median"}
    return counted.groupby(["first", "second"], sort=False).agg(totals).reset_index()


def holm(p_values: list[float], family: int | None = None) -> np.ndarray:
    """Holm's (1979) step-down adjustment, which SciPy lacks. The rest of a larger family counts as p = 1."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    factors = (family or len(order)) - np.arange(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * factors)
    return np.minimum(adjusted, 1.0)


def _pairs(ranks: pd.Series) -> list[tuple[str, str]]:
    """The better configuration of each pair comes first."""
    ordered = list(ranks.groupby("variant", sort=False).mean().sort_values(kind="stable").index)
    if len(ordered) <= ALL_PAIRS_UP_TO:
        return list(combinations(ordered, 2))
    return [(ordered[0], other) for other in ordered[1:]]


def _cells_that_foresee(runs: pd.DataFrame, ranks: pd.Series, control: str) -> set[str]:
    """The cells for which the other instances alone choose the same control.

    In any other, the control may lead by that cell's luck, so the correction must cover all its pairs.
    """
    table = ranks.unstack("variant")
    groups = table.groupby(runs.groupby("cell")["instance"].first())
    elsewhere = (table.sum() - groups.transform("sum")) / (table.count() - groups.transform("count"))
    return set(table.index[elsewhere[control] < elsewhere.drop(columns=control).min(axis=1)])


def _rounded(costs: np.ndarray) -> np.ndarray:
    """The same routes summed in another order differ in the last bits, and must tie."""
    fractions, exponents = np.frexp(costs)
    return np.ldexp(fractions.round(11), exponents)


def _test(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    if np.ptp(np.concatenate([first, second])) == 0:
        return 0.5, 1.0
    ordered = np.sort(second)
    beaten = (np.searchsorted(ordered, first, "left") + np.searchsorted(ordered, first, "right")).sum() / 2
    pairs = len(first) * len(second)
    return float(pairs - beaten) / pairs, rank_sum_p(first, second)


def _verdict(first: np.ndarray, second: np.ndarray, a12: float, p: float, family: int) -> str:
    if p < ALPHA:
        return "win" if a12 > 0.5 else "loss"
    if min(len(first), len(second)) > 1 and np.ptp(np.concatenate([first, second])) == 0:
        return "identical"
    orderings = math.comb(len(first) + len(second), min(len(first), len(second), 30))
    return "too few runs" if 2 * family / orderings >= ALPHA else "tie"  # not even a clean split would do
