"""`mtsp status DIR`: what is done, failed and missing. It changes nothing."""

import sys
import textwrap
import time
from collections import defaultdict
from datetime import timedelta
from pathlib import Path

import numpy as np

from mtsp.support.console import Exit, Parser, plural, run_command
from runners.campaign.hints import report_command
from runners.campaign.liveness import describe_jobs
from runners.execution import checkpoints
from runners.store import Contents, Folder, journal, read_results
from runners.store.labels import label_specs
from runners.store.run_counts import count_by_cell, counts_text
from runners.store.schema import FailureKind
from runners.store.study import effort, is_study, read_study, store_of

SHOWN_ERRORS = SHOWN_RUNS = 10
UNUSUAL = 3  # times the median of its finished runs, or its budget in seconds


def main() -> int:
    parser = Parser(
        prog="mtsp status",
        description="Count the done, failed and missing runs of each cell, also while a job runs.",
        epilog="Exit codes: 0 complete, 1 some runs failed, 2 bad input, 75 some runs are missing.",
    )
    parser.add_argument("folder", metavar="DIR", help="an output folder, or a results file")
    folder = parser.parse_args().folder
    if is_study(store := store_of(folder)):
        return _study_status(store, folder)
    stored = read_results([folder])
    counts = count_by_cell(stored, stored, stored.planned)
    print(counts_text(counts))
    _print_failures(stored)
    _print_running(store, stored)
    print("", *describe_jobs(store, stored), sep="\n")
    code = Exit.FAILED if any(count.failed for count in counts) else Exit.COMPLETE
    if not stored.has_finished(stored.planned):
        if not stored.has_finished(stored.latest_plan):
            _print_incomplete("runs what is failed or missing of its grid", stored)
        else:
            print("\nIncomplete, but the latest grid is done. What is left belongs to earlier grids or")
            print("revisions. Their own commands run it, and mtsp drop moves their runs aside.")
        return code or Exit.STOPPED
    print(f"\nComplete. Next: {report_command(folder)}")
    return code


def _study_status(store: Path, folder: str) -> Exit:
    """A study plans as it goes, and its failures are only losses."""
    study = read_study(store)
    stored = Folder(store).read().contents()
    print(f"Tuning {study['algorithm']}, as of its last round: {effort(study)}.")
    print(*study["findings"], sep="\n")
    _print_failures(stored)
    _print_running(store, stored)
    if not study["complete"]:
        _print_incomplete("goes on", stored)
        return Exit.STOPPED
    print(f"\nComplete. Next: {report_command(folder)}")
    return Exit.COMPLETE if study["ranking"] else Exit.FAILED


def _print_incomplete(effect: str, stored: Contents) -> None:
    print(f"\nIncomplete. The same command again {effect}. The latest was:")
    print(f"  {stored.launches[-1]['command'] if stored.launches else 'not recorded'}")


def _print_failures(stored: Contents) -> None:
    """Each distinct error once, with the traceback of one run."""
    failures = stored.open_failures
    labels = label_specs(stored)
    rows = defaultdict(list)
    for row, error in enumerate(failures.texts("error")):
        rows[error].append(row)
    for error, (first, *others) in sorted(rows.items(), key=lambda item: -len(item[1]))[:SHOWN_ERRORS]:
        label = labels[failures["spec"][first].decode()]
        host = failures["host"][first].decode()
        is_interrupted = failures["kind"][first].decode() == FailureKind.INTERRUPTED
        print(
            f"\n{plural(1 + len(others), 'run')} {'broke off:' if is_interrupted else 'failed with'} {error}"
        )
        run = failures["run"][first]
        rank = failures["rank"][first]
        print(f"  {label.configuration} on {label.cell}, run {run}, rank {rank} on {host}:")
        print(textwrap.indent(failures["traceback"][first].decode().rstrip(), "    "))
    if len(rows) > SHOWN_ERRORS:
        print(f"\nThe report lists {plural(len(rows) - SHOWN_ERRORS, 'other error')}.")


def _print_running(folder: Path, stored: Contents) -> None:
    """The runs that have been going longest, the unusual ones first."""
    labels = label_specs(stored)
    now = time.time()
    lines = []
    for entry in journal.entries(folder):
        if entry.spec in labels and entry.is_alive() and entry.run not in stored.done.get(entry.spec, ()):
            label = labels[entry.spec]
            elapsed = now - entry.since
            usual = _usual_seconds(stored, entry.spec)
            odd = usual is not None and elapsed > UNUSUAL * usual + 1
            place = (
                f"{label.configuration} on {label.cell}, run {entry.run}, rank {entry.rank} on {entry.host}"
            )
            remark = f": unusually long, as others take {usual:.3g} s. See guard.seconds." if odd else ""
            lines.append((odd, elapsed, f"  {timedelta(seconds=round(elapsed))}  {place}{remark}"))
    if lines:
        print(
            f"\nRunning now ({len(lines):,}):",
            *(line for *_, line in sorted(lines)[::-1][:SHOWN_RUNS]),
            sep="\n",
        )
    if saved := [name for name in checkpoints.present(folder) if name.endswith(".npz")]:
        print(f"\n{plural(len(saved), 'checkpoint')} to go on from.")


def _usual_seconds(stored: Contents, key: str) -> float | None:
    spec = stored.specs[key]
    runs = stored["runs"]
    if key in stored.done:
        return float(np.median(runs["seconds"][runs["spec"] == key.encode()]))
    return spec.budget.time_limit


if __name__ == "__main__":
    sys.exit(run_command(main))
