"""All configurations across cells, after Demšar (2006)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from analysis.fairness import Fairness, relative_scores
from analysis.statistics import ALPHA, state_p
from analysis.statistics.p_values import friedman_p, signed_rank
from mtsp.support.console import plural


@dataclass(frozen=True)
class Ranking:
    """`p` and `critical_difference` are None where `statement` says that no test applies.

    Where cells share an instance, `p_instances` is from the same test with each instance as one data set.
    """

    mean_ranks: pd.Series  # best first
    cells: int
    statement: str
    p: float | None = None
    critical_difference: float | None = None
    p_instances: float | None = None
    shares_instances: bool = False


def rank_algorithms(runs: pd.DataFrame) -> Ranking:
    """Rank the configurations across cells by Friedman's test on the means, with Nemenyi's post-hoc test.

    Two configurations are compared by Wilcoxon's signed-rank test. The result's `statement` says it in words.
    In a cell, fewer failed runs come before a lower mean. Without equal effort, nothing is ranked.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> "hapso" in analysis.rank_algorithms(runs).statement
    True
    """
    fairness = Fairness(runs)
    if len(fairness.groups) > 1:
        groups = "; ".join(", ".join(group) for group in fairness.groups)
        cause = (
            "There is no ranking, since only the algorithms within each of these groups had equal effort: "
            f"{groups}."
        )
        return Ranking(pd.Series(dtype=float), 0, f"{cause} Select the runs of one group.")
    return _ranked(fairness.outcomes, "the lower mean")


def rankings(fairness: Fairness, merit: str = "the lower mean") -> list[Ranking]:
    """One for each group of equal effort that has rivals, or for a lone configuration."""
    groups = [group for group in fairness.groups if len(group) > 1 or len(fairness.variants) == 1]
    return [_ranked(fairness.of(group), merit) for group in groups]


def _ranked(runs: pd.DataFrame, merit: str) -> Ranking:
    """By the column `cost`. `merit` says in words what a lower mean of it stands for."""
    relative = relative_scores(runs)
    ranks = relative.rank(axis=1).mean().dropna().sort_values(kind="stable")
    cells, variants = relative.shape
    if runs["cost"].isna().any():
        merit = f"fewer failed runs or else {merit}"
    if runs["variant"].nunique() < 2:
        return Ranking(ranks, cells, "There is only one algorithm, so there is nothing to rank.")
    if cells < 2:
        needed = "A test across cells needs at least two cells that every algorithm has run"
        return Ranking(ranks, cells, f"{needed}, and there is {'one' if cells else 'none'}.")
    if (relative.nunique(axis=1) == 1).all():
        return Ranking(ranks, cells, f"The algorithms have the same mean in each of the {cells} cells.")
    ranking = _wilcoxon(relative, ranks, merit) if variants == 2 else _friedman(relative, ranks)
    return _with_instances_as_units(
        ranking, relative.groupby(runs.groupby("cell")["instance"].first()).mean()
    )


def _friedman(scores: pd.DataFrame, ranks: pd.Series) -> Ranking:
    cells, variants = scores.shape
    p = friedman_p(scores.to_numpy())
    q = stats.studentized_range.ppf(1 - ALPHA, variants, np.inf) / np.sqrt(2)
    difference = float(q * np.sqrt(variants * (variants + 1) / (6 * cells)))
    test = f"Friedman's test over {cells} cells, {state_p(p)}"
    if p >= ALPHA:
        return Ranking(ranks, cells, f"No difference among the algorithms is shown ({test}).", p, difference)
    close = list(ranks.index[1:][ranks.to_numpy()[1:] - ranks.iloc[0] <= difference])
    listed = ", ".join(close) if len(close) <= 6 else f"{len(close)} others"
    rivals = f"cannot tell it from {listed}" if close else "sets it apart from all the others"
    level = list(ranks.index[1:][np.isclose(ranks.to_numpy()[1:], ranks.iloc[0])])
    first = f"{ranks.index[0]} ranks first" + (f", level with {', '.join(level)}" if level else "")
    return Ranking(ranks, cells, f"{first} ({test}). Nemenyi's test {rivals}.", p, difference)


def _wilcoxon(scores: pd.DataFrame, ranks: pd.Series, merit: str) -> Ranking:
    first, second = ranks.index
    differences = (scores[second] - scores[first]).to_numpy()
    cells = len(scores)
    lead = f"{first} has {merit} in {(differences > 0).sum()} of {cells} cells"
    if (differences == 0).any():
        lead += f", and the same as {second} in {(differences == 0).sum()}"
    if np.count_nonzero(differences) < 6:  # the smallest p is then 2 / 2**5
        return Ranking(ranks, cells, f"{lead}; Wilcoxon's signed-rank test needs six that differ.")
    p, lean = signed_rank(differences)
    verdict = "; the difference is significant" if p < ALPHA else "; the difference is not significant"
    if p < ALPHA and lean < 0:
        verdict = f", but {second} wins its cells by more, and the signed ranks favour {second} significantly"
    return Ranking(ranks, cells, f"{lead}{verdict} (Wilcoxon's signed-rank test, {state_p(p)}).", p)


def _with_instances_as_units(ranking: Ranking, scores: pd.DataFrame) -> Ranking:
    if ranking.p is None or len(scores) == ranking.cells:
        return ranking
    caveat = f"The cells come from {plural(len(scores), 'instance')} and are not independent"
    if len(scores) == 1:
        return replace(
            ranking,
            statement=f"{ranking.statement} {caveat}: this says nothing of other instances.",
            shares_instances=True,
        )
    table = scores.to_numpy()
    p = signed_rank(table[:, 0] - table[:, 1])[0] if table.shape[1] == 2 else friedman_p(table)
    scope = ", so a difference is shown on these instances only" if ranking.p < ALPHA <= p else ""
    statement = f"{ranking.statement} {caveat}. With each instance as one data set, {state_p(p)}{scope}."
    return replace(ranking, statement=statement, p_instances=p, shares_instances=True)
