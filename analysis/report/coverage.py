"""Which runs a report has, and which cells its statements across cells can rest on."""

import shlex
from collections.abc import Iterable, Iterator

import pandas as pd

from analysis.fairness import with_failures
from analysis.frame import shared_cells
from analysis.parallel.kinds import without_repeats
from mtsp.search.budget import reaches
from mtsp.support.console import plural
from runners.store.run_counts import RunCount

LISTED = 8  # names in one sentence


def coverage_findings(runs: pd.DataFrame, counts: list[RunCount]) -> list[str]:
    outcomes = with_failures(runs)
    return [
        _extent(runs, counts),
        *_without_runs(outcomes, counts),
        *_unshared(outcomes),
        *_targets(outcomes),
        *_repeats(runs),
    ]


def listed(names: Iterable[str], separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - LISTED:,} more" if len(names) > LISTED else ""
    return separator.join(names[:LISTED]) + more


def _extent(runs: pd.DataFrame, counts: list[RunCount]) -> str:
    failed = sum(count.failed for count in counts)
    missing = sum(count.missing for count in counts)
    variants = plural(runs["configuration"].nunique(), "algorithm")
    cells = plural(runs["cell"].nunique(), "cell")
    extent = f"{plural(len(runs), 'run')} of {variants} on {cells}"
    if failed or missing:
        return f"Incomplete: {extent} so far, with {failed:,} failed and {missing:,} missing."
    if len(shared_cells(runs)) < len(runs):
        return f"{extent}. Every planned run is done, but not every algorithm has run every cell."
    return f"{extent}; none is missing."


def _without_runs(runs: pd.DataFrame, counts: list[RunCount]) -> Iterator[str]:
    started = {count.configuration for count in counts if count.done or count.failed}
    absent = dict.fromkeys(count.configuration for count in counts if count.configuration not in started)
    if absent and len(runs):
        yield f"No run of {listed(absent)} has finished, so no table or finding includes it."


def _unshared(runs: pd.DataFrame) -> Iterator[str]:
    cells = list(runs["cell"].unique())
    done = runs.groupby("variant", sort=False)["cell"].agg(set)
    lacking = {name: [cell for cell in cells if cell not in own] for name, own in done.items()}
    if not (causes := [f"{name} lacks {listed(own)}" for name, own in lacking.items() if own]):
        return
    shared = shared_cells(runs)["cell"].nunique()
    whole = [name for name, own in lacking.items() if not own]
    remedy = "launch a grid with those algorithms and cells into the same folder"
    if runs["outdated"][~runs["variant"].isin(whole)].all():
        remedy = "leave out the older revisions: --latest"
    elif 0 < len(whole) <= 2 * LISTED:
        remedy += f", or report on the others alone: --algorithms {shlex.join(whole)}"
    yield (
        f"Mean gaps, ranks and tests across cells use only the cells that every algorithm has run: "
        f"{shared:,} of {len(cells):,}. {listed(causes, '; ')}. To use all cells, {remedy}"
    )


def _targets(runs: pd.DataFrame) -> Iterator[str]:
    if len(aimed := runs[runs["target_cost"].notna()]):
        reached = reaches(aimed["cost"], aimed["target_cost"]).groupby(aimed["variant"], sort=False)
        counts = listed(f"{name} {own.sum():,} of {len(own):,}" for name, own in reached)
        yield f"Runs that reached their target: {counts}."


def _repeats(runs: pd.DataFrame) -> Iterator[str]:
    if len(repeats := runs.loc[runs.index.difference(without_repeats(runs).index), "variant"].unique()):
        yield (
            f"The runs of {listed(repeats)} give the same results as on fewer cores, so the tables and "
            "figures of costs leave them out."
        )
