"""The campaign of a tuning study: plan, go through its rounds, write the winner, and merge."""

import logging
import shlex
import sys
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mtsp.errors import InputError
from mtsp.support.console import plural
from runners.campaign import summary
from runners.campaign.launch import Campaign, CampaignSettings, check_launch, merge
from runners.config.schema import GridConfig, TuneConfig
from runners.execution.protocol import Cluster, Outcome
from runners.plan.continuity import StoredCode, reconcile
from runners.plan.unused_settings import idle_entries
from runners.process.stop import Stop, Stopped
from runners.store import Contents, Folder, StoreError
from runners.store.folder import Snapshot
from runners.store.labels import values_text
from runners.store.study import FOLDER, RECORD, Study, effort, is_study, read_study, store_of, write_study
from runners.tune import winner
from runners.tune.candidates import require_optuna
from runners.tune.cells import Cell, split_cells
from runners.tune.evaluator import Evaluator
from runners.tune.study import StudyPlan, StudyRun
from runners.tune.tuned_algorithm import TRAINING, TunedAlgorithm

LISTED_INSTANCES = 8

log = logging.getLogger(__name__)


def run_study(resolved: dict[str, Any], cluster: Cluster, stop: Stop) -> Outcome:
    tune = TuneConfig.parse(resolved)
    config = GridConfig.parse(resolved)
    store = Folder(config.output_dir / FOLDER)
    try:
        plan, snapshot = stop.await_result(lambda: _prepare(config, tune, store, cluster))
    except Stopped as cause:
        return summary.stopped_early(cause)
    if config.dry_run:
        _print_needs(plan, config, store)
        return Outcome()
    store.set_aside(snapshot)
    _begin(plan.blank_record(), store)
    command = shlex.join(["python", "-m", "runners.tune", *sys.argv[1:]])
    with Campaign(
        CampaignSettings.of(replace(config, algorithms=[tune.algorithm]), resolved, store, command),
        cluster,
        stop,
    ) as campaign:
        evaluator = Evaluator(campaign, snapshot, check_code=config.check_code)
        outcome = campaign.outcome
        try:
            _run_rounds(plan, evaluator, outcome, store)
        except Stopped:
            outcome.stopped = outcome.stopped or stop.cause
        except StoreError as error:
            outcome.stopped = "a failed write"
            outcome.fault = str(error)
    if not (outcome.stopped or outcome.fault):
        merge(store, list(evaluator.jobs.values()), outcome, stop)
    return _end(outcome, store)


def _prepare(
    config: GridConfig, tune: TuneConfig, store: Folder, cluster: Cluster
) -> tuple[StudyPlan, Snapshot]:
    require_optuna()
    check_launch(config, cluster)
    if config.shard.count > 1:
        raise InputError("each step of a study needs all of the last, so it cannot be cut into shards.")
    if config.cores:
        raise InputError("a study compares costs, and takes no axis of cores. Set cores=null.")
    tuned = TunedAlgorithm(config, tune)
    if config.budget.has_target or tuned.entry.budget.has_target:
        raise InputError("a study compares costs, which a target would make alike. Give it limits only.")
    plan = StudyPlan(
        tuned, *split_cells(replace(config, algorithms=[]), tune.test_instances), tune, config.seed
    )
    snapshot = store.read()
    stored = snapshot.contents()
    tuned.stored_code = StoredCode(stored)
    jobs = plan.default_jobs()
    tuned.check_space(plan.training[0])
    if is_study(config.output_dir):
        raise InputError(f"{config.output_dir} is a study's store. Set output_dir to the folder above it.")
    if any(spec.base_seed < TRAINING for spec in stored.specs.values()):
        raise InputError(f"{store.path} holds a grid's runs. Choose another output_dir.")
    for sentence in idle_entries(config, {tuned.entry.name}):
        log.warning("%s", sentence)
    for key in filter(config.is_chosen, ("runs", "algorithms")):
        log.warning("%s has no effect on tuning, which takes tune.runs and tune.algorithm.", key)
    reconcile(jobs, stored)  # for its warnings
    summary.print_files(jobs)
    summary.print_embedded(jobs)
    summary.print_budgets(jobs)
    print(f"Tuning {tuned.entry.name} within {plural(tune.runs, 'run')}:")
    for name, dimension in tuned.space.items():
        print(f"  {values_text({name: tuned.defaults[name]})}, against {dimension}")
    print(f"Training on {_listed(plan.training)}. Testing on {_listed(plan.test)}.", flush=True)
    return plan, snapshot


def _begin(blank: Study, store: Folder) -> None:
    """What another study has left must not pass for this one's."""
    with suppress(InputError):
        if read_study(store.path)["id"] == blank["id"]:
            return
    winner.keep_aside(store, store.path / RECORD)
    winner.replace_file(store, None)
    write_study(store.path, blank)


def _run_rounds(plan: StudyPlan, evaluator: Evaluator, outcome: Outcome, store: Folder) -> None:
    if plan.tune.retry:
        evaluator.forget_failures()
    shown = 0
    for record in StudyRun(plan, evaluator).records():
        if (new := outcome.saved + outcome.failed) > shown and not record["complete"]:
            shown = new
            winner.replace_file(store, None)
            write_study(store.path, record)
            print(_standing(record), flush=True)
    if record["ranking"]:
        _write_winner(plan, record, store)
    else:
        evaluator.forget_failures()  # the cause may well be outside the parameters
        winner.replace_file(store, None)
    write_study(store.path, record)
    print(*record["findings"], sep="\n")


def _write_winner(plan: StudyPlan, record: Study, store: Folder) -> None:
    values = record["configurations"][record["ranking"][0]]["values"]
    origin = f"{record['algorithm']}, with {', '.join(values)} tuned. A run's budget was {record['budget']}."
    winner.replace_file(store, winner.algorithm_file(plan.tuned, values, [origin, record["findings"][0]]))
    print(f"\nThe winner of {plural(len(record['configurations']), 'configuration')}: {values_text(values)}")


def _end(outcome: Outcome, store: Folder) -> Outcome:
    folder = store.path.parent
    source = folder if store_of(folder) == store.path else store.path
    best = folder / winner.FILE
    outcome.failed = int(not best.exists())  # a configuration that fails has only lost
    if outcome.stopped or outcome.fault:
        summary.print_stop(outcome, plural(outcome.saved, "run"))
    elif not outcome.failed:
        ran = f"Finished {plural(outcome.saved, 'run')}" if outcome.saved else "Nothing to do"
        print(f"\n{ran}. The winner is in {best}, as a file for conf/algorithm/.")
    summary.print_next_step(outcome, source)
    summary.tell_batch_script(outcome, source)
    return outcome


def _standing(record: Study) -> str:
    state = effort(record)
    if not record["ranking"]:
        return f"{state}: all have failed."
    leader = record["ranking"][0]
    return f"{state}; #{leader} leads: {values_text(record['configurations'][leader]['values'])}"


def _listed(cells: list[Cell]) -> str:
    names = sorted({cell.instance for cell in cells})
    shown = ", ".join(names) if len(names) <= LISTED_INSTANCES else plural(len(names), "instance")
    return f"{shown} ({plural(len(cells), 'cell')})"


def _print_needs(plan: StudyPlan, config: GridConfig, store: Folder) -> None:
    """As if every run took as long as one of the defaults."""
    jobs = plan.default_jobs()
    jobs = [replace(job, runs=range(index, plan.tune.runs, len(jobs))) for index, job in enumerate(jobs)]
    summary.print_needs(jobs, jobs, Contents({}), store.path, config.workers)
