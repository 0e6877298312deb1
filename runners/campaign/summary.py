"""What a campaign prints."""

import json
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml

from mtsp.plugins import HASH_ONLY
from mtsp.support.console import complain, plural
from runners.campaign.hints import report_command, status_command
from runners.execution.protocol import Outcome
from runners.plan import Job, count_runs, needs
from runners.store import Contents
from runners.store.labels import has_several_limits, stopping_text
from runners.store.run_counts import count_by_cell, counts_text

LISTED_FILES = 20
LISTED_COUNTS = 60  # in a terminal, more lines would push the summary off the screen
SCRIPT_RANKS = 8  # what the batch scripts ask for


def print_config(resolved: dict[str, Any]) -> None:
    print(yaml.safe_dump(json.loads(json.dumps(resolved)), sort_keys=False, allow_unicode=True), end="")


def print_files(jobs: list[Job]) -> None:
    """How each of the user's own files was read."""
    lines = dict.fromkeys(
        f"{job.spec.group or job.spec.instance}: {len(job.instance):,} cities"
        + ("" if job.spec.group else f", depot {_depots(job)}")
        + f", read as {job.form}"
        for job in {
            (job.spec.problem.digest, job.spec.problem.depot): job for job in jobs if job.form
        }.values()
    )
    for line in list(lines)[:LISTED_FILES]:
        print(line)
    if len(lines) > LISTED_FILES:
        print(f"... and {len(lines) - LISTED_FILES:,} more files; mtsp show FILE tells of each.")


def print_embedded(jobs: list[Job]) -> None:
    """The user's files that go into the store, and so to whoever gets it."""
    names = {name for job in {id(job.sources): job for job in jobs}.values() for name in job.sources}
    if embedded := sorted(name for name in names if not name.endswith(HASH_ONLY)):
        print(f"Kept with the results: {', '.join(embedded)}")


def _depots(job: Job) -> str:
    key = job.spec.problem
    return " ".join(job.instance.labels[depot] for depot in dict.fromkeys(key.depots or [key.depot]))


def print_budgets(jobs: list[Job]) -> None:
    """Every limit that is in force, whichever layer of the config has set it."""
    names = defaultdict[str, dict[str, None]](dict)
    for job in jobs:
        first = ", whichever comes first" if has_several_limits(job.spec.budget) else ""
        names[stopping_text(job.spec) + first][job.spec.name] = None
    for budget, own in names.items():
        print(f"Budget of {', '.join(own)}: {budget}.", flush=True)


def print_plan(
    jobs: list[Job], missing: list[Job], stored: Contents, folder: Path, workers: int | None
) -> None:
    plan = SimpleNamespace(
        specs={job.spec.id: job.spec for job in jobs},
        instances={job.spec.problem.digest: job.instance for job in jobs},
    )
    planned = {job.spec.id: len(job.runs) for job in jobs}
    print_budgets(jobs)
    print_needs(jobs, missing, stored, folder, workers)
    counts = count_by_cell(stored, plan, planned)
    if len(counts) <= LISTED_COUNTS or not sys.stdout.isatty():
        print(f"\n{counts_text(counts)}")
    else:
        print(f"To list its {len(counts):,} cells and algorithms, send the output to a file or a pager.")


def print_needs(
    jobs: list[Job], missing: list[Job], stored: Contents, folder: Path, workers: int | None
) -> None:
    seconds = needs.core_seconds(missing)
    share = f"{count_runs(missing):,} of {plural(count_runs(jobs), 'run')}"
    work = f"{seconds / 3600:,.1f} core-hours" if seconds > 3600 else f"{seconds:,.0f} core-seconds"
    print(f"\nDry run: {share} to do, roughly {work}, into {folder}.")
    ranks = max([workers or SCRIPT_RANKS, *(job.spec.cores for job in missing)])
    rank, first = needs.megabytes(jobs, stored.size)
    hours, minutes = divmod(needs.minutes(missing, ranks), 60)
    print(f"Memory: about {rank:,} MB a rank, and {first:,} MB on rank 0.")
    whole_cores = " --threads-per-core=1" if any(job.spec.cores for job in missing) else ""
    print(
        f"Ask for: sbatch --ntasks={ranks}{whole_cores} --mem-per-cpu={first}M --time={hours}:{minutes:02}:00"
    )


def stopped_early(cause: Exception) -> Outcome:
    print(f"Stopped by {cause} before any run.", flush=True)
    return Outcome(stopped=str(cause))


def print_stop(outcome: Outcome, saved: str) -> None:
    """Of a launch that a stop request or a fault has ended. `saved` says how many runs it has stored."""
    if outcome.fault:
        complain(outcome.fault)
    cause = f" by {outcome.stopped}" if outcome.stopped else ""
    also = f", and {plural(outcome.checkpoints, 'checkpoint')}" if outcome.checkpoints else ""
    print(f"Stopped{cause}: {saved} saved{also}. The same command resumes.")


def print_next_step(outcome: Outcome, folder: Path) -> None:
    print(f"Next: {status_command(folder) if outcome.code else report_command(folder)}")


def print_outcome(
    outcome: Outcome, to_run: int, folder: Path, seconds: float, too_large: Sequence[Job] = ()
) -> None:
    where = folder if any((folder / "parts").glob("*.h5")) else folder / "results.h5"
    if outcome.stopped or outcome.fault:
        print_stop(outcome, f"{outcome.saved:,} of {plural(to_run, 'run')}")
    elif to_run:
        print(f"Finished {plural(outcome.saved, 'run')} in {seconds:.1f} s: {where}")
    elif not too_large:
        print(f"Nothing to do: every run is in {folder / 'results.h5'}")
    if outcome.failed:
        print(f"{plural(outcome.failed, 'run')} failed. The first: {outcome.first_error}")
        print("The next launch retries them, unless they found no solution within a limit in time.")
    if too_large:
        _print_too_large(too_large)
    print_next_step(outcome, folder)


def _print_too_large(jobs: Sequence[Job]) -> None:
    counts = Counter[str]()
    for job in jobs:
        counts[f"{job.spec.name} cores={job.spec.cores}"] += len(job.runs)
    listed = ", ".join(f"{count:,} of {name}" for name, count in counts.items())
    most = max(job.spec.cores for job in jobs)
    print(f"Not done, since this launch has too few cores: {plural(counts.total(), 'run')} ({listed}).")
    print(f"The same command does them on {most} cores, as with sbatch --ntasks={most} or mpirun -n {most}.")


def note_other_teams(jobs: list[Job]) -> None:
    """For a user who launches a finished grid again on more ranks, to see how much faster it is."""
    if any(job.team_size > 1 and not job.spec.cores for job in jobs):
        print(
            "An island run is the same run on any number of ranks. To time it on several, add cores=[1,2,4]."
        )


def tell_batch_script(outcome: Outcome, folder: Path) -> None:
    """Launchers do not pass exit codes on reliably after a signal, so slurm/launch.sh asks for a file."""
    sys.stdout.flush()
    if path := os.environ.get("MTSP_OUTCOME_FILE"):
        with suppress(OSError):
            Path(path).write_text(f"{outcome.code:d} {outcome.saved + outcome.checkpoints} {folder}\n")
