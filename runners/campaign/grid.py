"""The campaign of a grid: plan, read the store, run what is missing, merge, and print a summary."""

import logging
import os
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mtsp.errors import InputError
from mtsp.support.console import plural
from runners.campaign import summary
from runners.campaign.launch import Campaign, CampaignSettings, check_launch, merge
from runners.campaign.manifest import is_recorded
from runners.config.schema import GridConfig
from runners.execution.protocol import Cluster, Outcome
from runners.plan import Job, count_runs, outstanding, plan_grid
from runners.plan.continuity import fatal, reconcile
from runners.plan.probes import plan_probes
from runners.process.environment import batch_job
from runners.process.stop import Stop, Stopped
from runners.store import Contents, Folder
from runners.store.drops import dropped_during
from runners.store.study import is_study

MERGED_RUNS = 200_000  # after more, a world of several coordinators does not wait while one rank merges

log = logging.getLogger(__name__)


class GridPlan(NamedTuple):
    settings: CampaignSettings
    jobs: list[Job]
    missing: list[Job]
    recorded: bool = False  # the store already names this plan as its latest
    too_large: Sequence[Job] = ()  # missing too, but they need more cores than the launch has
    probes: Sequence[Job] = ()


def run_grid(
    sweep: list[dict[str, Any]], cluster: Cluster, stop: Stop, command: str | None = None
) -> Outcome:
    """`sweep` has the configs that share an output folder. `command` is by default that of `runners.grid`."""
    began = time.monotonic()
    folder = Path(str(sweep[0]["output_dir"])).expanduser()
    try:
        plan = stop.await_result(lambda: _prepare(sweep, cluster, command))
    except Stopped as cause:
        return summary.stopped_early(cause)
    if plan is None:
        return Outcome()
    outcome = run_plan(plan, cluster, stop)
    if not plan.missing and not plan.too_large:
        summary.note_other_teams(plan.jobs)
    outcome.too_large = count_runs(list(plan.too_large))
    summary.print_outcome(outcome, count_runs(plan.missing), folder, time.monotonic() - began, plan.too_large)
    summary.tell_batch_script(outcome, folder)
    return outcome


def run_plan(plan: GridPlan, cluster: Cluster, stop: Stop) -> Outcome:
    """Do what is missing, and merge."""
    folder = Folder(plan.settings.policy.folder)
    to_run = count_runs(plan.missing)
    if not to_run and plan.recorded:
        return merge(folder, plan.jobs, Outcome(), stop)
    with Campaign(plan.settings, cluster, stop) as campaign:
        if to_run:
            workers = plural(campaign.workers, cluster.noun)
            planned = plural(count_runs(plan.jobs), "run")
            print(f"{plan.settings.name}: {planned}, {to_run:,} to do on {workers}.")
            summary.print_budgets(plan.jobs)
            useful = sum(len(job.runs) * (job.spec.cores or 1) for job in plan.missing)
            campaign.start_workers(useful, max(job.team_size for job in plan.missing))
            campaign.require_unchanged_code(plan.probes)
        campaign.record_plan(plan.jobs)
        if to_run:
            campaign.record_fatal(plan.missing, fatal(campaign.dead_entries), "goes last")
            campaign.run(plan.missing)
    outcome = campaign.outcome
    if outcome.given_up:
        _move_late_runs_aside(folder, set(outcome.given_up))
    if outcome.stopped or outcome.fault or (campaign.has_sub_coordinators and to_run > MERGED_RUNS):
        return outcome
    return merge(folder, plan.jobs, outcome, stop)


def _move_late_runs_aside(folder: Folder, specs: set[str]) -> None:
    """Those that ended between a drop and the moment when the job learnt of it."""
    if len(late := folder.read().every_copy()["runs"].among("spec", specs)):
        folder.write_part(Contents({"runs": late}), time.strftime("%Y%m%d-%H%M%S"), folder.dropped)
    print(
        f"Gave up {plural(len(specs), 'cell')} of what was dropped meanwhile. A new launch would run it "
        "again."
    )


def _is_requeued() -> bool:
    return os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def _warn_of_changing_folder(config: GridConfig, stored: Contents) -> None:
    """As where a batch script builds the folder's name from the date, or from a task's own id."""
    own_id = os.environ.get("SLURM_JOB_ID", "")
    if _is_requeued() and not len(stored["specs"]):
        log.warning(
            "this job was requeued, but %s has no results. If output_dir changes from launch to launch, the "
            "earlier runs are in another folder: give a fixed name, or one with ${now:...}.",
            config.output_dir,
        )
    is_own = own_id and own_id != os.environ.get("SLURM_ARRAY_JOB_ID")
    if config.shard.count > 1 and is_own and own_id in re.findall(r"\d+", str(config.output_dir)):
        log.warning(
            "output_dir holds this task's own SLURM_JOB_ID, so each shard gets another folder. The tasks of "
            "an array share SLURM_ARRAY_JOB_ID."
        )


def _prepare(sweep: list[dict[str, Any]], cluster: Cluster, command: str | None) -> GridPlan | None:
    """None after a dry run."""
    config, *others = map(GridConfig.parse, sweep)
    check_launch(config, cluster)
    largest_team, real_cores = (1, 1) if config.debug else cluster.team_limits(config.workers)
    most_cores = config.workers or summary.SCRIPT_RANKS if config.dry_run else real_cores
    planned = [job for one in (config, *others) for job in plan_grid(one, most_cores)]
    folder = Folder(config.output_dir)
    if is_study(folder.path):
        raise InputError(f"{folder.path} holds a tuning study's runs. Choose another output_dir.")
    snapshot = folder.read()
    stored = snapshot.contents()
    jobs = list({job.spec.id: job for job in reconcile(planned, stored)}.values())
    if (job_id := batch_job()) and (_is_requeued() or config.shard.count > 1):
        dropped = dropped_during(job_id, folder)  # the job stays without them, whichever launch it is in
        jobs = [job for job in jobs if job.spec.id not in dropped]
    missing = outstanding(jobs, stored.finished, config.shard)
    summary.print_files(jobs)
    summary.print_embedded(jobs)
    _warn_of_changing_folder(config, stored)
    if config.dry_run:
        summary.print_plan(jobs, missing, stored, folder.path, config.workers)
        return None
    folder.set_aside(snapshot)
    settings = CampaignSettings.of(config, sweep[0], folder, command)
    settings = settings._replace(planned_after=stored.last_planned_at)
    fitting = [job for job in missing if job.spec.cores <= largest_team]
    if crowded := sorted({job.spec.cores for job in fitting if job.spec.cores > real_cores}):
        log.warning(
            "this launch has only %s, so its runs with cores=%s get no speed-up in a report.",
            plural(real_cores, "physical core"),
            crowded,
        )
    too_large = [job for job in missing if job.spec.cores > largest_team]
    probes = plan_probes(fitting, stored) if config.check_code else []
    latest = stored.latest_config
    has_same_report = (latest.get("tables", {}), latest.get("published")) == (config.tables, config.published)
    return GridPlan(settings, jobs, fitting, has_same_report and is_recorded(jobs, stored), too_large, probes)
