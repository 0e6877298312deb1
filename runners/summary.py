"""What `runners.grid` prints."""

import shlex
from pathlib import Path
from typing import Any

import yaml

from mtsp.console import complain, plural
from runners.census import census_text, take_census
from runners.execution.coordinator import Outcome
from runners.plan import Job, count_runs
from runners.store import Contents


def print_config(resolved: dict[str, Any]) -> None:
    print(yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True), end="")


def print_plan(jobs: list[Job], missing: list[Job], stored: Contents, folder: Path) -> None:
    specs, planned = {job.spec.id: job.spec for job in jobs}, {job.spec.id: len(job.runs) for job in jobs}
    print(census_text(take_census(stored, specs, planned)))
    seconds = sum(job.seconds * len(job.runs) for job in missing)
    share = f"{count_runs(missing):,} of {plural(count_runs(jobs), 'run')}"
    work = f"{seconds / 3600:,.1f} core-hours" if seconds > 3600 else f"{seconds:,.0f} core-seconds"
    print(f"\nDry run: {share} to do, roughly {work}, into {folder}.")


def print_outcome(outcome: Outcome, to_run: int, folder: Path, seconds: float) -> None:
    path = shlex.quote(str(folder))
    if outcome.fault:
        complain(outcome.fault)
    if outcome.stopped or outcome.fault:
        cause = f" by {outcome.stopped}" if outcome.stopped else ""
        print(
            f"Stopped{cause}: {outcome.saved:,} of {plural(to_run, 'run')} saved. The same command resumes."
        )
    elif to_run:
        print(f"Finished {plural(outcome.saved, 'run')} in {seconds:.1f} s: {folder / 'results.h5'}")
    else:
        print(f"Nothing to do: every run is in {folder / 'results.h5'}")
    if outcome.failed:
        print(f"{plural(outcome.failed, 'run')} failed and will be retried. The first: {outcome.first_error}")
    print(f"Next: python -m {'runners.status' if outcome.code else 'analysis'} {path}")
