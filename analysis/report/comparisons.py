"""The report on the statistical tests: of every pair, or against a control."""

from collections.abc import Iterator

import pandas as pd

from analysis.fairness import UNEQUAL, relative_scores
from analysis.report.results import Results, Section, Verdict, numbered
from analysis.statistics import ALPHA, state_p
from analysis.statistics.control import across_cells, variant_named
from analysis.statistics.pairwise import COUNTS, compare_by, runs_needed, tally
from analysis.statistics.ranking import Ranking
from analysis.tables.cells import objective_note
from analysis.tables.quoted import QUOTED_NOTE
from analysis.tables.shaped import SIGNS, ShapedTable, runs_text
from analysis.tables.table import Column, ReportTable, columns_of, decimals
from mtsp.support.console import listed, plural
from runners.table_choices import TableChoices

METHOD = (
    "Two-sided Mann-Whitney U tests at the 5% level, exact for small samples, with Holm's correction over "
    "the pairs of each cell. "
    "A12 is the chance that a run of the first {merit} than a run of the second. A failed run comes after "
    "all that have a solution."
)
CONTROL = (
    "Mean ± standard deviation of the cost over {runs}, with the lowest mean of a row marked. Each algorithm "
    "is compared with {control} by a two-sided Mann-Whitney U test at the 5% level, with Holm's correction "
    "over the row. The mean rank covers the {cells} that every algorithm has run, and Wilcoxon's signed-rank "
    "test against {control} those that both have run."
)
FEWEST_CELLS = 6  # with five, the smallest p of the signed-rank test is 2 / 2**5


def tests(results: Results) -> Section:
    """The findings on a control take the place of those on the leading algorithm."""
    fairness = results.fairness
    comparisons = compare_by(results.pooled.fairness)
    yield from comparison_tables(comparisons, results.rankings)
    for group, ranking in zip(fairness.groups, [] if results.control else results.rankings, strict=False):
        yield f"Among {listed(group)}: {ranking.statement}" if fairness.groups[1:] else ranking.statement
        own = comparisons[comparisons[["first", "second"]].isin(group).all(axis=1)]
        yield from map(Verdict, _duels(own, has_sets=results.has_sets))


def control(results: Results) -> Section:
    """The main table of a journal article, with the control in the last of our columns."""
    if results.control is None:
        return
    cells = results.with_quoted
    fairness = cells.fairness
    name = variant_named(fairness.outcomes, results.control)
    order = [*(variant for variant in cells.ours["variant"].unique() if variant != name), name]
    shaped = ShapedTable(cells, TableChoices(values=["mean_std"], order=order, control=name), in_full=True)
    table = shaped.entries[shaped.entries["quoted"].isna()]
    ranked = relative_scores(fairness.of(fairness.group_of(name))).index
    instances = fairness.outcomes.groupby("cell")["instance"].first()[ranked]
    runs = table["runs"] + table["failed"].where(table["cell"].isin(fairness.outcomes["cell"]), 0)
    caption = CONTROL.format(runs=runs_text(runs), control=name, cells=plural(len(ranked), "cell"))
    if results.has_sets:
        caption += (
            " For a set, the cost of a run is its mean over the instances, and the sign is from Wilcoxon's "
            "test on its instances."
        )
    if instances.nunique() < len(ranked):
        caption += " Cells of one instance are not independent, so that test speaks of these instances only."
    notes = [SIGNS] if cells.quoted is None else [SIGNS, QUOTED_NOTE]
    if (table["verdict"] == "too few runs").any():
        notes.append("?: too few runs for a test.")
    note = " ".join([*notes, objective_note(cells.runs)])
    yield ReportTable("control", f"Against {name}", caption, shaped.columns(), note)
    yield from _on_control(table, name, across_cells(fairness, name), instances)


def comparison_tables(
    comparisons: pd.DataFrame, rankings: list[Ranking], merit: str = "costs less"
) -> Iterator[ReportTable]:
    """Of the pairs that may be compared. The ranks of each further group of equal effort are numbered."""
    if (comparisons := comparisons[comparisons["verdict"] != UNEQUAL]).empty:
        return
    totals = tally(comparisons)
    method = f"{METHOD.format(merit=merit)} {_runs_needed(comparisons)}"
    caption = (
        "How many cells the first algorithm wins, ties and loses against the second, of those that both have "
        f"run. An untested cell has too few runs. {method}"
    )
    columns = columns_of(totals, "first", "second", *COUNTS, a12="median A12")
    yield ReportTable("win_tie_loss", "Wins, ties and losses", caption, columns)
    for number, ranking in enumerate(rankings, 1):
        if len(ranks := ranking.mean_ranks):
            columns = [Column("algorithm", ranks.index), Column("mean rank", ranks, decimals(2))]
            yield ReportTable(numbered("ranks", number), "Mean ranks", ranking.statement, columns)
    titles = {"a12": "A12", "p": "p", "p_holm": "p (Holm)", "verdict": "verdict"}
    columns = columns_of(comparisons, "cell", "first", "second", show=None, **titles)
    yield ReportTable("tests", "The test of each cell", method, columns)


def _runs_needed(comparisons: pd.DataFrame) -> str:
    """For the cell with the most configurations."""
    names = comparisons.melt("cell", ["first", "second"])
    most = int(names.groupby("cell")["value"].nunique().max())
    return f"With {most} algorithms in a cell, a test needs at least {runs_needed(most)} runs of each."


def _duels(comparisons: pd.DataFrame, *, has_sets: bool) -> Iterator[str]:
    if comparisons.empty:
        return
    if (comparisons["verdict"] == "too few runs").all():
        yield f"There are too few runs for a test within any cell. {_runs_needed(comparisons)}"
        return
    leader = comparisons["first"].iloc[0]
    behind = comparisons[comparisons["second"] == leader].rename(
        columns={"first": "second", "second": "first"}
    )
    turned = behind.replace({"verdict": {"win": "loss", "loss": "win"}})
    own = pd.concat([comparisons[comparisons["first"] == leader], turned])
    scores = (_score(*row) for row in tally(own)[[*COUNTS, "second"]].to_numpy())
    basis = ", with each set as one cell" if has_sets else ""
    needed = f" {_runs_needed(own)}" if (own["verdict"] == "too few runs").any() else ""
    yield (
        f"Cells that {leader} wins/ties/loses by a rank test, of those that both have run{basis}: "
        f"{listed(scores)}.{needed}"
    )


def _on_control(
    table: pd.DataFrame, control: str, across: pd.DataFrame, instances: pd.Series
) -> Iterator[str]:
    """`instances` has that of each cell that the mean ranks cover."""
    compared = across.dropna(subset="cells")
    if compared.empty:
        return
    rivals = table[table["variant"].isin(compared.index)].drop_duplicates("variant").dropna(subset="wins")
    scores = listed(
        _score(*row) for row in rivals[["losses", "ties", "wins", "untested", "variant"]].to_numpy()
    )
    yield Verdict(f"Cells that {control} wins/ties/loses by a rank test, of those both have run: {scores}.")
    if (most := int(compared["cells"].max())) < FEWEST_CELLS:
        shared = f"{most} {'has' if most == 1 else 'have'} runs of both algorithms"
        yield f"Wilcoxon's signed-rank test needs {FEWEST_CELLS} cells to show a difference, and {shared}."
        return
    if len(ranks := across["mean_rank"].dropna()):
        yield (
            f"Over the {plural(len(instances), 'cell')} that every algorithm has run, {control} has a mean "
            f"rank of {ranks[control]:.2f}, which is place {int(ranks.rank(method='min')[control])} of "
            f"{len(ranks)}."
        )
    verdicts = []
    for name, p, lean in compared[["wilcoxon_p_holm", "lean"]].dropna().itertuples():
        relation = "not shown to differ from" if p >= ALPHA else "better than" if lean > 0 else "worse than"
        verdicts.append(f"{relation} {name} ({state_p(p)})")
    finding = f"By Wilcoxon's signed-rank test with Holm's correction, {control} is {listed(verdicts, '; ')}."
    if instances.nunique() < len(instances):
        finding += (
            f" The cells come from {plural(instances.nunique(), 'instance')}, so this speaks of those only."
        )
    yield finding


def _score(wins: int, ties: int, losses: int, untested: int, rival: str) -> str:
    text = f"{wins}/{ties}/{losses} against {rival}"
    return f"{text} (and {untested} with too few runs)" if untested else text
