"""What the runs show, in sentences."""

from collections.abc import Iterator

import pandas as pd

from analysis.frame import shared_cells
from analysis.report.cost_tables import format_percent, record_runs
from analysis.statistics.claims import check_claims
from analysis.statistics.pairwise import tally
from analysis.statistics.ranking import Ranking
from analysis.tables.published import against_published
from analysis.tables.summary import by_cell
from mtsp.reference.best_known import remark_in
from mtsp.support.console import format_cost, plural
from runners.store.run_counts import RunCount

LISTED = 8


def findings(
    runs: pd.DataFrame, counts: list[RunCount], comparisons: pd.DataFrame, ranking: Ranking | None
) -> list[str]:
    if ranking is None:
        return [_extent(runs, counts)]
    return [
        _extent(runs, counts),
        *_gaps(runs),
        *_remarks(runs),
        ranking.statement,
        *_duels(comparisons),
        *_records(runs),
        *_paper(runs),
    ]


def _extent(runs: pd.DataFrame, counts: list[RunCount]) -> str:
    failed = sum(count.failed for count in counts)
    missing = sum(count.missing for count in counts)
    variants = plural(runs["variant"].nunique(), "algorithm")
    cells = plural(runs["cell"].nunique(), "cell")
    extent = f"{plural(len(runs), 'run')} of {variants} on {cells}"
    return (
        f"Incomplete: {extent} so far, with {failed:,} failed and {missing:,} missing."
        if failed or missing
        else f"{extent}; none is missing."
    )


def _gaps(runs: pd.DataFrame) -> Iterator[str]:
    shared = shared_cells(runs)
    known = runs["best_known"].notna()
    for own, against in (
        (known, "best known value"),
        (~known, "best found here, for want of a known value,"),
    ):
        if not len(gaps := by_cell(shared[own[shared.index]], "gap").dropna()):
            continue
        means = gaps.mean().sort_values()
        listed = ", ".join(f"{name} {format_percent(gap)}%" for name, gap in means.head(LISTED).items())
        end = ", …" if len(means) > LISTED else "."
        yield f"Mean gap to the {against} over {plural(len(gaps), 'cell')}: {listed}{end}"


def _remarks(runs: pd.DataFrame) -> Iterator[str]:
    for run in runs.drop_duplicates("cell").itertuples():
        if remark := remark_in(run.best_known_source):
            yield f"The gap on {run.cell} is to {format_cost(run.best_known)}; {remark}."


def _duels(comparisons: pd.DataFrame) -> Iterator[str]:
    totals = tally(comparisons)
    if len(totals) and not totals[["wins", "ties", "losses"]].to_numpy().any():
        yield "There are too few runs for a test within any cell."
    elif len(totals):
        leader = totals["first"].iloc[0]
        own = totals[totals["first"] == leader].head(LISTED)
        scores = ", ".join(
            f"{row.wins}/{row.ties}/{row.losses} against {row.second}" for row in own.itertuples()
        )
        yield f"Cells that {leader} wins/ties/loses by a rank test: {scores}."


def _records(runs: pd.DataFrame) -> Iterator[str]:
    for run in record_runs(runs).head(LISTED).itertuples():
        values = f"{format_cost(run.cost)} against {format_cost(run.best_known)}"
        yield f"{run.variant} beats the best known value of {run.cell}: {values} (run id {run.id})."


def _paper(runs: pd.DataFrame) -> Iterator[str]:
    table = against_published(runs).query("statistic == 'mean' and algorithm in ['apso', 'hapso']").dropna()
    for algorithm, own in table.groupby("algorithm"):
        deviation = own["deviation"]
        if len(own) == 1:
            yield f"{algorithm.upper()}'s mean differs from the published one by {deviation.item():+.1f}%."
            continue
        span = f"from {deviation.min():+.1f}% to {deviation.max():+.1f}%"
        size = f"{deviation.abs().mean():.1f}% on average"
        yield f"{algorithm.upper()}'s means differ from the published ones by {size} ({span})."
    if len(table):
        for row in check_claims(runs).query("verdict != 'not tested'").itertuples():
            yield f"The claim that {row.claim} {row.verdict}. {row.evidence}"
