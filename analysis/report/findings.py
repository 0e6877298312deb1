"""What the runs show, in sentences."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from analysis.fairness import Fairness
from analysis.frame import shared_cells
from analysis.report.comparison_tables import runs_needed_text
from analysis.report.cost_tables import format_percent, record_runs
from analysis.report.coverage import LISTED, listed
from analysis.statistics.claims import check_claims
from analysis.statistics.pairwise import tally
from analysis.statistics.ranking import Ranking
from analysis.tables.published import against_published
from analysis.tables.summary import by_cell
from mtsp.reference.best_known import Catalogue, remark_in
from mtsp.support.console import format_cost, plural


def findings(
    runs: pd.DataFrame,
    fairness: Fairness,
    comparisons: pd.DataFrame,
    rankings: list[Ranking],
    of_control: list[str],
) -> list[str]:
    """The findings `of_control`, if there are any, take the place of those on the leading algorithm."""
    return [
        *_gaps(runs, fairness),
        *_other_metrics(runs),
        *_remarks(runs),
        *(of_control or _leaders(fairness, comparisons, rankings)),
        *_records(runs),
        *_paper(runs),
    ]


def _leaders(fairness: Fairness, comparisons: pd.DataFrame, rankings: list[Ranking]) -> Iterator[str]:
    has_sets = bool((fairness.outcomes["group"] != "").any())
    for group, ranking in zip(fairness.groups, rankings, strict=False):
        yield f"Among {listed(group)}: {ranking.statement}" if fairness.groups[1:] else ranking.statement
        yield from _duels(
            comparisons[comparisons[["first", "second"]].isin(group).all(axis=1)], has_sets=has_sets
        )


def _gaps(runs: pd.DataFrame, fairness: Fairness) -> Iterator[str]:
    """In the order of a ranking only if there may be one. A mean over survivors comes last."""
    counts = fairness.counts.groupby("variant").sum()
    shared = shared_cells(runs)
    known = runs["best_known"].notna()
    for own, against in (
        (known, "best known value"),
        (~known, "best found here, for want of a known value,"),
    ):
        if len(gaps := by_cell(shared[own[shared.index]], "gap").dropna(how="all")):
            ordered = gaps.mean() if fairness.groups[1:] else gaps.mean().sort_values()
            means = (
                f"{name} {format_percent(ordered[name])}%" + _survivors(*counts.loc[name])
                for name in sorted(ordered.index, key=fairness.failing.__contains__)
            )
            yield f"Mean gap to the {against} over {plural(len(gaps), 'cell')}: {listed(means)}."


def _survivors(solved: int, failed: int) -> str:
    return f" (over the {solved:,} of {solved + failed:,} runs that found a solution)" if failed else ""


def _other_metrics(runs: pd.DataFrame) -> Iterator[str]:
    catalogue = Catalogue()
    cells = defaultdict(list)
    for run in runs[runs["best_known"].isna()].drop_duplicates("cell").itertuples():
        for distance in catalogue.under_other_distances(run.problem):
            cells[run.metric, distance].append(run.cell)
    for (metric, distance), own in cells.items():
        yield (
            f"No best value is known for {listed(own)} with the {metric} distances used here, but one is "
            f"with {distance} distances. For gaps to it, run the grid with problem.distance={distance}"
        )


def _remarks(runs: pd.DataFrame) -> Iterator[str]:
    for run in runs.drop_duplicates("cell").itertuples():
        if remark := remark_in(run.best_known_source):
            yield f"The gap on {run.cell} is to {format_cost(run.best_known)}; {remark}."


def _duels(comparisons: pd.DataFrame, *, has_sets: bool) -> Iterator[str]:
    if comparisons.empty:
        return
    if (comparisons["verdict"] == "too few runs").all():
        yield f"There are too few runs for a test within any cell. {runs_needed_text(comparisons)}"
        return
    leader = comparisons["first"].iloc[0]
    behind = comparisons[comparisons["second"] == leader]
    turned = behind.assign(
        first=leader,
        second=behind["first"],
        verdict=behind["verdict"].replace({"win": "loss", "loss": "win"}),
    )
    own = pd.concat([comparisons[comparisons["first"] == leader], turned])
    scores = (
        f"{row.wins}/{row.ties}/{row.losses} against {row.second}"
        + (f" (and {row.untested} with too few runs)" if row.untested else "")
        for row in tally(own).itertuples()
    )
    basis = ", with each set as one cell" if has_sets else ""
    needed = f" {runs_needed_text(own)}" if (own["verdict"] == "too few runs").any() else ""
    yield (
        f"Cells that {leader} wins/ties/loses by a rank test, of those that both have run{basis}: "
        f"{listed(scores)}.{needed}"
    )


def _records(runs: pd.DataFrame) -> Iterator[str]:
    records = record_runs(runs)
    for run in records.head(LISTED).itertuples():
        values = f"{format_cost(run.cost)} against {format_cost(run.best_known)}"
        yield f"{run.variant} beats the best known value of {run.cell}: {values} (run id {run.id})."
    if len(records) > LISTED:
        yield f"new_best.json has all {len(records):,} cells whose best known value is beaten."


def _paper(runs: pd.DataFrame) -> Iterator[str]:
    table = against_published(runs).query("statistic == 'mean' and algorithm in ['apso', 'hapso']").dropna()
    for algorithm, own in table.groupby("algorithm"):
        deviation = own["deviation"]
        if len(own) == 1:
            cell = f"{own['instance'].item()} m={own['m'].item()}"
            size = f"{deviation.item():+.1f}%"
            yield f"On {cell}, {algorithm.upper()}'s mean differs from the published one by {size}."
            continue
        span = f"from {deviation.min():+.1f}% to {deviation.max():+.1f}%"
        size = f"{deviation.abs().mean():.1f}% on average over {len(own)} cells"
        yield f"{algorithm.upper()}'s means differ from the published ones by {size} ({span})."
    if len(table):
        for row in check_claims(runs).query("verdict != 'not tested'").itertuples():
            yield f"The claim that {row.claim} {row.verdict}. {row.evidence}"
