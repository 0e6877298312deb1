"""Findings on whether the runs had the same computer at their disposal."""

from collections.abc import Iterator

import pandas as pd

from mtsp.support.console import plural
from runners.store import Contents

FAIR_SHARE = 0.8  # of a core
SHORTEST = 0.05  # seconds; on a shorter run one interruption decides the share


def effort_findings(runs: pd.DataFrame, stored: Contents) -> list[str]:
    return [*_starved(runs, stored), *_mixed_processors(runs)]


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
