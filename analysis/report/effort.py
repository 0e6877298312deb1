"""What the runs used, and what a report says of runs that failed or did not have equal effort."""

import shlex
from collections.abc import Iterator

import pandas as pd

from analysis.fairness import KEYS, OVERRULED, SHORTEST_SECONDS, Fairness
from analysis.report.costs import WIDE_VARIANTS
from analysis.report.results import Results, Section, Verdict
from analysis.sets import with_sets_as_cells
from analysis.speedup_measures import on_cores_axis
from analysis.tables.cells import EFFORTS, CellStatistics
from analysis.tables.shaped import ShapedTable
from analysis.tables.table import ReportTable
from mtsp.search.budget import LIMITS
from mtsp.support.console import listed, plural
from runners.store import Contents
from runners.store.effort import Ending
from runners.store.labels import has_several_limits
from runners.table_choices import TableChoices

FAIR_SHARE = 0.7  # of its cores; a team also waits for its slowest member, which is no fault of the machine


def effort(results: Results) -> Section:
    runs = results.every_run
    cells = results.pooled if len(runs) == len(results.runs) else CellStatistics(with_sets_as_cells(runs))
    choices = TableChoices(values=list(EFFORTS))
    if len(cells.fairness.variants) > WIDE_VARIANTS:
        choices = TableChoices(KEYS, [], list(EFFORTS), rename={"variant": "algorithm"})
    caption = (
        "The mean evaluations and processor time of a run. Processor time is summed over a run's threads, "
        "ranks and child processes. A dash means that some run could not count it."
    )
    note = f"Processor: {listed(filter(None, runs['processor'].unique()), '; ') or 'unknown'}."
    yield ReportTable("effort", "Effort", caption, ShapedTable(cells, choices).columns(), note)
    yield from map(Verdict, fairness_findings(results.fairness, results.stored))
    runs = results.runs
    yield from busy_machine_findings(
        runs[(runs["ended_by"] == Ending.SECONDS) & (runs["variant"] == runs["configuration"])]
    )


def fairness_findings(fairness: Fairness, stored: Contents) -> Iterator[str]:
    if fairness.failing:
        counts = fairness.counts.groupby("variant").sum().loc[fairness.failing]
        failed = listed(
            f"{failed:,} of {solved + failed:,} of {name}" for name, solved, failed in counts.itertuples()
        )
        yield f"Runs that ended without a solution: {failed}. Every test and rank puts them after all others."
    if _differs_beside_cores(fairness):
        groups = listed(
            (f"{listed(group)} ({_effort_text(fairness.of(group))})" for group in fairness.effort_groups),
            "; ",
        )
        if fairness.is_overruled:
            yield f"{OVERRULED} Equal effort holds only within each of these groups: {groups}."
        else:
            yield (
                f"There is no verdict between these, since they did not have equal effort: {groups}. "
                f"{_remedy(fairness.outcomes, stored)} To compare them as they are, report with "
                "--unequal-effort."
            )
    elif not fairness.are_times_comparable and fairness.outcomes["computing_power"].nunique() > 1:
        powers = listed(fairness.outcomes["computing_power"].dropna().unique(), "; ")
        yield f"The runs had different computing power ({powers}), so there is no verdict on their times."


def busy_machine_findings(runs: pd.DataFrame) -> Iterator[str]:
    """On runs whose seconds matter, such as those that a limit in seconds has ended."""
    timed = runs[runs["seconds"] >= SHORTEST_SECONDS]
    shares = timed["cpu_seconds"] / timed["seconds"] / timed["cores"]
    if len(short := timed[shares < FAIR_SHARE]):
        counts = listed(f"{count} of {name}" for name, count in short["variant"].value_counts().items())
        yield (
            f"{plural(len(short), 'run')} used less than {FAIR_SHARE:.0%} of their cores' time ({counts}; "
            f"the least was {shares.min():.0%}). They waited, or shared their cores with other work. "
            "budget.cpu_seconds gives every run the same processor time."
        )


def _differs_beside_cores(fairness: Fairness) -> bool:
    """On the axis `cores` the effort differs on purpose, and the speed-up table compares the runs."""
    variants = fairness.outcomes.drop_duplicates("variant")
    cores = on_cores_axis(variants).set_index("variant")["cores"]
    groups = [set(cores.reindex(group, fill_value=1)) for group in fairness.effort_groups]
    return sum(map(len, groups)) > len(set().union(*groups))


def _effort_text(outcomes: pd.DataFrame) -> str:
    """The budget of a group, and whatever else tells why it stands apart."""
    runs = outcomes[outcomes["cost"].notna()]
    parts = [listed(outcomes["budget"].unique(), " and ")]
    if len(runs):
        is_counted = runs["evaluations"].notna().all()
        parts.append(
            f"{runs['evaluations'].mean():,.0f} evaluations a run"
            if is_counted
            else "evaluations not counted"
        )
    endings = runs["ended_by"].value_counts()
    if Ending.OVERRUN in endings:
        parts.append(f"{plural(endings.pop(Ending.OVERRUN), 'result')} found past the budget")
    if any(map(has_several_limits, outcomes["limits"].unique())):
        parts += [f"{plural(count, 'run')} ended by {ending}" for ending, count in endings.items()]
    if len(timed := runs[runs["ended_by"].isin([Ending.SECONDS, Ending.CPU_SECONDS])]):
        busy = timed["cpu_seconds"].sum() / timed["seconds"].sum()
        parts.append(f"{busy:.1f} busy cores of {listed(timed['computing_power'].unique(), ' and ')}")
    return ", ".join(parts)


def _remedy(outcomes: pd.DataFrame, stored: Contents) -> str:
    """The overrides that give every configuration one and the same limit, and no other."""
    runs = outcomes[outcomes["cost"].notna()]
    if len(late := runs[runs["ended_by"] == Ending.OVERRUN]):
        return (
            f"Give {listed(late['variant'].unique())} a budget that is long beside its start and each of its "
            "iterations, or make it watch clock.expired."
        )
    means = runs.groupby("variant")[["evaluations", "cpu_seconds"]].mean().max()
    if runs["evaluations"].notna().all():
        chosen = "evaluations"
        overrides = [f"budget.evaluations={means['evaluations']:.0f}"]
    else:
        chosen = "cpu_seconds"
        overrides = [f"budget.cpu_seconds={max(0.1, means.fillna(runs['seconds'].max())['cpu_seconds']):.2g}"]
    configs = [launch["config"] for launch in stored.launches]
    overrides += [
        f"budget.{name}=null"
        for name in (*LIMITS, "target", "target_gap")
        if name != chosen and any(config.get("budget", {}).get(name) is not None for config in configs)
    ]
    entries = stored.latest_config.get("algorithm", {})
    overrides += [
        f"algorithm.{name}.budget.{limit}=null"
        for name in outcomes["algorithm"].unique()
        for limit, stated in entries.get(name, {}).get("budget", {}).items()
        if stated is not None
    ]
    machine = ""
    if chosen == "cpu_seconds" and runs["processor"].nunique() > 1:
        machine = ", on one kind of processor"
    return f"For a fair study, run the grid with {shlex.join(overrides)}{machine}."
