"""One launch from start to end, as rank 0 sees it: plan, read the store, execute, merge, report."""

import os
import sys
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from mtsp.console import Exit, plural
from runners import summary
from runners.config.arguments import parse_arguments
from runners.config.schema import GridConfig
from runners.execution.coordinator import Coordinator, Outcome
from runners.execution.protocol import Cluster
from runners.manifest import is_recorded, manifest, new_launch
from runners.plan import Job, count_runs, outstanding, plan_grid
from runners.progress import Progress
from runners.stop import Stop, Stopped
from runners.store import Folder, StoreError
from runners.store.writer import Writer


class Campaign(NamedTuple):
    config: GridConfig
    resolved: dict[str, Any]
    jobs: list[Job]
    missing: list[Job]
    recorded: bool  # the store already names this plan as its latest


def run_campaign(argv: list[str], cluster: Cluster, stop: Stop) -> int:
    began, arguments = time.monotonic(), parse_arguments(argv)
    try:
        campaign = stop.await_result(lambda: _prepare(arguments))
    except Stopped as cause:
        print(f"Stopped by {cause} before any run.", flush=True)
        return Exit.STOPPED
    if campaign is None:
        return Exit.COMPLETE
    folder = Folder(campaign.config.output_dir)
    outcome = _execute(campaign, folder, cluster, stop)
    if not (outcome.stopped or outcome.fault):
        outcome = _merge(folder, outcome, stop)
    summary.print_outcome(outcome, count_runs(campaign.missing), folder.path, time.monotonic() - began)
    _tell_batch_script(outcome, folder.path)
    return outcome.code


def _prepare(arguments: Namespace) -> Campaign | None:
    """None if the user only asked to look."""
    from runners.config.compose import compose_config

    resolved = compose_config(arguments.overrides, arguments.config_dir)
    config = GridConfig.parse(resolved)
    if arguments.cfg:
        summary.print_config(resolved)
        return None
    jobs = plan_grid(config)
    folder = Folder(config.output_dir)
    snapshot = folder.read()
    stored = snapshot.contents()
    missing = outstanding(jobs, stored.done, config.shard)
    if config.dry_run:
        summary.print_plan(jobs, missing, stored, folder.path)
        return None
    folder.set_aside(snapshot)
    return Campaign(config, resolved, jobs, missing, is_recorded(jobs, stored))


def _execute(campaign: Campaign, folder: Folder, cluster: Cluster, stop: Stop) -> Outcome:
    to_run, workers = count_runs(campaign.missing), cluster.workers(campaign.config.workers)
    if not to_run and campaign.recorded:
        return Outcome()
    launch = new_launch(campaign.resolved, workers, cluster.description)
    folder.write_part(manifest(campaign.jobs, launch), launch["id"])
    if not to_run:
        return Outcome()
    planned, crew = plural(count_runs(campaign.jobs), "run"), plural(workers, cluster.noun)
    print(f"{campaign.config.name}: {planned}, {to_run:,} to do on {crew}.", flush=True)
    with cluster.start(min(workers, to_run)) as hub, Progress(campaign.missing) as progress:
        writer = Writer(folder, launch["id"])
        return Coordinator(hub, campaign.missing, writer, progress, stop, launch["id"]).run()


def _merge(folder: Folder, outcome: Outcome, stop: Stop) -> Outcome:
    try:
        stop.await_result(folder.merge)
    except Stopped as cause:
        outcome.stopped = str(cause)
    except StoreError as error:
        outcome.stopped, outcome.fault = "a failed merge", str(error)
    return outcome


def _tell_batch_script(outcome: Outcome, folder: Path) -> None:
    """Launchers do not pass exit codes on reliably after a signal, so slurm/launch.sh asks for a file."""
    sys.stdout.flush()
    if path := os.environ.get("MTSP_OUTCOME_FILE"):
        with suppress(OSError):
            Path(path).write_text(f"{outcome.code:d} {outcome.saved} {folder}\n")
