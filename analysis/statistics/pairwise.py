"""Two configurations at a time, cell by cell."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, count
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.fairness import UNEQUAL, Fairness, relative_scores
from analysis.statistics import ALPHA
from analysis.statistics.p_values import rank_sum_p, signed_rank

ALL_PAIRS_UP_TO = 12  # configurations; past that, each is compared with the best alone
COLUMNS = ["cell", "first", "second", "a12", "p", "p_holm", "verdict"]
COUNTED_AS = {"win": "wins", "tie": "ties", "identical": "ties", "loss": "losses"}  # or else "untested"
COUNTS = "wins", "ties", "losses", "untested"

Rescore = Callable[[pd.DataFrame], pd.DataFrame]  # gives the outcomes of a pair in one cell other costs


def compare(runs: pd.DataFrame) -> pd.DataFrame:
    """Compare each pair of configurations in each cell by a two-sided Mann-Whitney U test.

    The test is exact for small samples, and Holm's correction covers a cell's pairs. `a12` is Vargha and
    Delaney's effect size: the chance that a run of `first` costs less than a run of `second`, with ties
    counting half. A failed run comes after all that have a solution. `verdict` is for `first`: win, tie,
    loss, identical, too few runs, or unequal effort.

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
    return compare_by(Fairness(runs))


def compare_by(fairness: Fairness, rescore: Rescore | None = None) -> pd.DataFrame:
    """By the costs, or by what `rescore` makes of each pair's outcomes."""
    ordered = list(fairness.order.mean().sort_values(kind="stable").index)  # so a pair's better one is first
    groups = [[variant for variant in ordered if variant in group] for group in map(set, fairness.groups)]
    has_all_pairs = len(ordered) <= ALL_PAIRS_UP_TO
    if has_all_pairs:
        pairs = list(combinations(ordered, 2))
    else:
        pairs = [(leader, other) for leader, *others in groups for other in others]
    foreseen = _cells_that_foresee(fairness, ordered[0]) if not has_all_pairs and len(groups) == 1 else set()
    tester = Tester(fairness, pairs, rescore)
    rows = []
    for cell, own in fairness.outcomes.groupby("row", sort=False):
        present = set(own["variant"])
        every_pair = sum(math.comb(len(present.intersection(group)), 2) for group in groups)
        family = None if has_all_pairs or cell in foreseen else every_pair
        rows += [(cell, *test) for test in tester.in_cell(own, family)]
    return pd.DataFrame(rows, columns=COLUMNS)


class _Test(NamedTuple):
    a12: float
    p: float
    lean: float  # positive if it favours the first
    orderings: float  # the lowest p that these samples could give is 2 divided by this
    is_identical: bool


class Tester:
    """Tests some pairs in one cell of a table after another.

    A test uses its pair's outcomes and no others.
    """

    def __init__(
        self, fairness: Fairness, pairs: list[tuple[str, str]], rescore: Rescore | None = None
    ) -> None:
        self._is_comparable = {pair: fairness.are_comparable(*pair) for pair in pairs}
        self._rescore = rescore

    def in_cell(
        self, outcomes: pd.DataFrame, family: int | None = None
    ) -> Iterator[tuple[str, str, float, float, float, str]]:
        """`COLUMNS` but for the cell, for each pair that has runs.

        `family` is by default the pairs tested.
        """
        costs = _costs_by_variant(outcomes)
        present = [(a, b) for a, b in self._is_comparable if a in costs and b in costs]
        is_set = (outcomes["cell"] != outcomes["row"]).any()
        tests = {}
        for a, b in filter(self._is_comparable.get, present):
            if is_set or self._rescore:
                pair = outcomes[outcomes["variant"].isin([a, b])]
                pair = self._rescore(pair) if self._rescore else pair
                costs |= _costs_by_variant(pair)
            tests[a, b] = _paired_test(pair, a, b) if is_set else _rank_sum_test(costs[a], costs[b])
        family = family or len(tests)
        adjusted = dict(zip(tests, holm([test.p for test in tests.values()], family), strict=True))
        for a, b in present:
            if test := tests.get((a, b)):
                yield a, b, test.a12, test.p, adjusted[a, b], _verdict(test, adjusted[a, b], family)
            else:
                yield a, b, np.nan, np.nan, np.nan, UNEQUAL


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
    outcomes = comparisons["verdict"].map(COUNTED_AS).fillna("untested")
    counted = comparisons.assign(**{name: outcomes == name for name in COUNTS})
    totals = dict.fromkeys(COUNTS, "sum") | {"a12": "median"}
    return counted.groupby(["first", "second"], sort=False).agg(totals).reset_index()


def holm(p_values: list[float], family: int | None = None) -> np.ndarray:
    """Holm's (1979) step-down adjustment, which SciPy lacks. The rest of a larger family counts as p = 1."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    factors = (family or len(order)) - np.arange(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * factors)
    return np.minimum(adjusted, 1.0)


def _cells_that_foresee(fairness: Fairness, control: str) -> set[str]:
    """The cells for which the other instances alone choose the same control.

    In any other, the control may lead by that cell's luck, so the correction must cover all its pairs.
    """
    table = fairness.order
    groups = table.groupby(fairness.outcomes.groupby("cell")["instance"].first())
    elsewhere = (table.sum() - groups.transform("sum")) / (table.count() - groups.transform("count"))
    return set(table.index[elsewhere[control] < elsewhere.drop(columns=control).min(axis=1)])


def _costs_by_variant(outcomes: pd.DataFrame) -> dict[str, np.ndarray]:
    costs = outcomes["cost"].fillna(np.inf).groupby(outcomes["variant"])
    return {name: _rounded(values.to_numpy()) for name, values in costs}


def _rounded(costs: np.ndarray) -> np.ndarray:
    """The same routes summed in another order differ in the last bits, and must tie."""
    fractions, exponents = np.frexp(costs)
    return np.ldexp(fractions.round(11), exponents)


def _rank_sum_test(first: np.ndarray, second: np.ndarray) -> _Test:
    fewer = min(len(first), len(second))
    orderings = math.comb(len(first) + len(second), min(fewer, 30))
    if (first == second[0]).all() and (second == second[0]).all():
        return _Test(0.5, 1.0, 0.0, orderings, fewer > 1)
    ordered = np.sort(second)
    beaten = (np.searchsorted(ordered, first, "left") + np.searchsorted(ordered, first, "right")).sum() / 2
    a12 = 1 - float(beaten) / (len(first) * len(second))
    return _Test(a12, rank_sum_p(first, second), a12 - 0.5, orderings, False)


def _paired_test(outcomes: pd.DataFrame, first: str, second: str) -> _Test:
    """Wilcoxon's, on the instances of a set.

    In place of A12 it has the share on which the first is better.
    """
    scores = relative_scores(outcomes)
    differences = (scores[second] - scores[first]).to_numpy()
    orderings = 2 ** min(len(scores), 60)
    if not differences.any():
        return _Test(0.5, 1.0, 0.0, orderings, len(scores) > 1)
    return _Test((1 + float(np.sign(differences).mean())) / 2, *signed_rank(differences), orderings, False)


def _verdict(test: _Test, p: float, family: int) -> str:
    if p < ALPHA:
        return "win" if test.lean > 0 else "loss"
    if test.is_identical:
        return "identical"
    could_differ = 2 * family / test.orderings < ALPHA  # if the samples did not overlap at all
    return "tie" if could_differ else "too few runs"
