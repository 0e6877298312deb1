"""What the runs used, and whether they had the same computer at their disposal."""

from collections.abc import Iterator

import pandas as pd

from analysis.report.cost_tables import WIDE_VARIANTS, index_columns
from analysis.report.coverage import listed
from analysis.tables.summary import paper_index, summarise
from analysis.tables.table import Column, ReportTable
from mtsp.support.console import plural
from runners.store import Contents

EFFORTS = {"evaluations": ("evaluations", "{:,.0f}".format), "cpu_seconds": ("CPU s", "{:.3f}".format)}
FAIR_SHARE = 0.8  # of a core
OVERRUN = 1.25, 0.2  # a run is named if it takes so many times its budget, plus so many seconds
SHORTEST = 0.05  # seconds; on a shorter run one interruption decides the share


def effort_table(runs: pd.DataFrame) -> ReportTable:
    values = runs[list(EFFORTS)].groupby([runs["cell"], runs["variant"]], sort=False)
    means = values.mean().where(values.count().eq(values.size(), axis=0)).reset_index()
    index = paper_index(summarise(runs))
    if means["variant"].nunique() > WIDE_VARIANTS:
        columns = [Column("cell", means["cell"].tolist()), Column("algorithm", means["variant"].tolist())]
        columns += [Column(title, means[name].tolist(), show) for name, (title, show) in EFFORTS.items()]
    else:
        columns = index_columns(index) + [
            Column(title, own.set_index("cell")[name].reindex(index.index).tolist(), show, variant)
            for variant, own in means.groupby("variant", sort=False)
            for name, (title, show) in EFFORTS.items()
        ]
    caption = (
        "The mean evaluations and processor time of a run. Processor time is summed over a run's threads, "
        "ranks and child processes. A dash means that some run could not count it."
    )
    processors = [name for name in runs["processor"].unique() if name]
    return ReportTable(
        "effort", "Effort", caption, columns, f"Processor: {listed(processors, '; ') or 'unknown'}."
    )


def effort_findings(runs: pd.DataFrame, stored: Contents) -> list[str]:
    return [*_starved(runs, stored), *_overruns(runs, stored), *_mixed_processors(runs)]


def _starved(runs: pd.DataFrame, stored: Contents) -> Iterator[str]:
    limits = runs["spec"].map({key: spec.budget.seconds for key, spec in stored.specs.items()}).astype(float)
    timed = runs[limits.notna() & runs["cpu_seconds"].notna() & (runs["seconds"] >= SHORTEST)]
    shares = timed["cpu_seconds"] / timed["seconds"]
    if len(starved := timed[shares < FAIR_SHARE]):
        counts = ", ".join(f"{count} of {name}" for name, count in starved["variant"].value_counts().items())
        yield (
            f"Of {plural(len(timed), 'run')} under a budget in seconds, {len(starved):,} got less than "
            f"{FAIR_SHARE:.0%} of a core ({counts}; the least was {shares.min():.0%}). A run that waits, or "
            "shares its core, does less work. budget.cpu_seconds gives every run the same processor time."
        )


def _overruns(runs: pd.DataFrame, stored: Contents) -> Iterator[str]:
    """Some solvers cannot be stopped while they set up."""
    for unit in ("seconds", "cpu_seconds"):
        limits = (
            runs["spec"].map({key: getattr(s.budget, unit) for key, s in stored.specs.items()}).astype(float)
        )
        if len(late := runs[runs[unit] > OVERRUN[0] * limits + OVERRUN[1]]):
            counts = ", ".join(f"{count} of {name}" for name, count in late["variant"].value_counts().items())
            yield (
                f"{plural(len(late), 'run')} went past the budget in {unit} ({counts}), by up to "
                f"{(late[unit] / limits).max():.1f} times. That gives them more time than their rivals had."
            )


def _mixed_processors(runs: pd.DataFrame) -> Iterator[str]:
    known = runs[runs["processor"] != ""]
    mixed = known[known.groupby("cell")["processor"].transform("nunique") > 1]
    if len(mixed):
        counts = mixed["processor"].value_counts()
        models = "; ".join(f"{name}, {plural(count, 'run')}" for name, count in counts.items())
        yield (
            f"The runs of {plural(mixed['cell'].nunique(), 'cell')} mix processor models ({models}). Their "
            "times, and their costs under a budget in seconds or processor time, are not comparable."
        )
