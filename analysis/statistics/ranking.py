"""All variants across cells, after Demšar (2006)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from analysis.frame import shared_cells
from analysis.statistics import ALPHA, state_p
from analysis.tables.summary import by_cell


@dataclass(frozen=True)
class Ranking:
    """`p` and `critical_difference` are None where `statement` says that no test applies."""

    mean_ranks: pd.Series  # best first
    cells: int
    statement: str
    p: float | None = None
    critical_difference: float | None = None


def rank_algorithms(runs: pd.DataFrame) -> Ranking:
    """Friedman's test on the cells' means with Nemenyi's post-hoc test; for two variants, Wilcoxon's."""
    means = by_cell(shared_cells(runs)).map(lambda mean: float(f"{mean:.12g}"))
    ranks = means.rank(axis=1).mean().sort_values(kind="stable")
    cells, variants = means.shape
    if runs["variant"].nunique() < 2:
        return Ranking(ranks, cells, "There is only one algorithm, so there is nothing to rank.")
    if cells < 2:
        return Ranking(
            ranks, cells, "A test across cells needs at least two cells that every algorithm has run."
        )
    if (means.nunique(axis=1) == 1).all():
        return Ranking(ranks, cells, f"The algorithms have the same mean in each of the {cells} cells.")
    if variants == 2:
        return _wilcoxon(means, ranks)
    p = float(stats.friedmanchisquare(*means.to_numpy().T).pvalue)
    q = stats.studentized_range.ppf(1 - ALPHA, variants, np.inf) / np.sqrt(2)
    difference = float(q * np.sqrt(variants * (variants + 1) / (6 * cells)))
    test = f"Friedman's test over {cells} cells, {state_p(p)}"
    if p >= ALPHA:
        return Ranking(ranks, cells, f"No difference among the algorithms is shown ({test}).", p, difference)
    close = list(ranks.index[1:][ranks.to_numpy()[1:] - ranks.iloc[0] <= difference])
    listed = ", ".join(close) if len(close) <= 6 else f"{len(close)} others"
    rivals = f"cannot tell it from {listed}" if close else "sets it apart from all the others"
    return Ranking(
        ranks, cells, f"{ranks.index[0]} ranks first ({test}). Nemenyi's test {rivals}.", p, difference
    )


def _wilcoxon(means: pd.DataFrame, ranks: pd.Series) -> Ranking:
    """On differences relative to each cell's scale, so that large instances do not outweigh small ones."""
    first, second = ranks.index
    differences = ((means[second] - means[first]) / means.mean(axis=1)).fillna(0)
    differences = differences[differences != 0]
    lead = f"{first} has the lower mean in {(differences > 0).sum()} of {len(means)} cells"
    if len(differences) < 6:  # the smallest p is then 2 / 2**5
        return Ranking(ranks, len(means), f"{lead}; Wilcoxon's signed-rank test needs six that differ.")
    p = float(stats.wilcoxon(differences).pvalue)
    verdict = "significant" if p < ALPHA else "not significant"
    return Ranking(
        ranks,
        len(means),
        f"{lead}; the difference is {verdict} (Wilcoxon's signed-rank test, {state_p(p)}).",
        p,
    )
