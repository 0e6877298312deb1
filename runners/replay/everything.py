"""Every stored run checked, and run again as a campaign of its own."""

import math
import shlex
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mtsp.errors import InvalidSolution
from mtsp.model.check import checked_result_cost
from mtsp.model.problem import Problem
from mtsp.search.budget import Budget
from mtsp.support.console import Exit, format_cost, plural
from runners.campaign.grid import GridPlan, run_plan
from runners.campaign.launch import CampaignSettings
from runners.execution.protocol import Cluster, Policy
from runners.plan import Job, Program, outstanding
from runners.process.stop import Stop
from runners.replay.one import PROCESSORS
from runners.replay.programs import Programs, Unrepeatable
from runners.store import Contents, Folder
from runners.store.rows import solutions_of
from runners.store.spec import Spec
from runners.store.table import ColumnTable

LISTED = 10


class ReplayPlan(NamedTuple):
    jobs: list[Job]
    repeatable: set[str]  # the ids of the runs that did not depend on the clock
    obstacles: Counter[str]  # runs by the reason why they cannot be done again
    revision_note: Callable[[Spec], str]


def plan_replay(stored: Contents, programs: Programs, whole: bool, cores: int) -> ReplayPlan:
    """With `whole`, every planned run is done and kept; otherwise only the stored ones that can repeat.

    `cores` is the most that one run can get. A smaller team gives the same routes, but not the same time.
    """
    plan = ReplayPlan([], set(), Counter(), programs.revision_note)
    runs = stored["runs"]
    known = dict[tuple[str, str], Program | str]()
    rows: dict[str, list[int]] = {key: [] for key in stored.specs}
    for row, key in enumerate(runs.texts("spec")):
        rows.setdefault(key, []).append(row)
    for key, spec in stored.specs.items():
        own = np.array(rows[key], int)
        timeless = own[reached_count(runs, own, spec.budget)] if spec.budget.time_limit else own
        numbers = (
            {*range(stored.planned[key]), *runs["run"][own].tolist()}
            if whole
            else runs["run"][timeless].tolist()
        )
        if not numbers:
            continue
        if (configuration := (spec.revision, repr([spec.target, spec.parameters]))) not in known:
            try:
                known[configuration] = programs.for_spec(spec)
            except Unrepeatable as error:
                known[configuration] = str(error)
        if isinstance(program := known[configuration], str):
            plan.obstacles[program] += len(numbers)
            continue
        if whole and spec.cores > cores:
            cause = f"their times need cores={spec.cores}. Without --output they run on fewer."
            plan.obstacles[cause] += len(numbers)
            continue
        seconds = float(runs["seconds"][own].mean() if len(own) else 1) + 1e-4
        instance = stored.instances[spec.problem.digest]
        plan.jobs.append(
            Job(spec, instance, sorted(numbers), seconds, spec.cores or 1, program, programs.sources(spec))
        )
        plan.repeatable.update(run_id.decode() for run_id in runs["id"][timeless].tolist())
    return plan


def replay_all(
    stored: Contents, plan: ReplayPlan, folder: Path, workers: int | None, cluster: Cluster, stop: Stop
) -> Exit:
    faults = list(_wrongly_scored(stored))
    print(
        f"Checked the routes and cost of {plural(len(stored['runs']), 'run')}: {len(faults):,} wrong.",
        flush=True,
    )
    if plan.jobs:
        missing = outstanding(plan.jobs, Folder(folder).read().contents().done)
        config = stored.latest_config
        command = shlex.join(["python", "-m", "runners.replay", *sys.argv[1:]])
        settings = CampaignSettings("Replay", config, Policy(folder, checkpoint=300), workers, command)
        outcome = run_plan(GridPlan(settings, plan.jobs, missing), cluster, stop)
        if outcome.stopped or outcome.fault:
            print(f"Stopped by {outcome.stopped or outcome.fault}")
            return outcome.code
        differing = list(_differing(stored, Folder(folder).read().contents(), plan.repeatable))
        print(f"Ran {plural(again := len(plan.repeatable), 'run')} again: {again - len(differing):,} match.")
        if any(spec.problem.metric == "great_circle" for spec, _ in differing):
            print(PROCESSORS)
        faults += [f"{fault}. {plan.revision_note(spec)}".rstrip() for spec, fault in differing]
    for cause, count in plan.obstacles.items():
        print(f"{plural(count, 'run')} could not be done again: {cause}")
    if timed := sum(
        map(len, (stored.done.get(key, ()) for key, spec in stored.specs.items() if spec.budget.time_limit))
    ):
        print(
            f"{plural(timed, 'run')} had a budget in seconds. A run that the clock ended cannot repeat, "
            "so its routes are only checked."
        )
    for fault in faults[:LISTED]:
        print(f"  {fault}")
    print(
        "It differs." if faults else "Not all could be verified." if plan.obstacles else "Everything matches."
    )
    return Exit.FAILED if faults or plan.obstacles else Exit.COMPLETE


def _wrongly_scored(stored: Contents) -> Iterator[str]:
    runs = stored["runs"]
    for digest, instance in stored.instances.items():
        if instance.digest != digest:
            yield f"the numbers of {instance.name} are not those that its runs were made on"
    for run_id, key, cost, solutions in zip(
        runs.texts("id"), runs.texts("spec"), runs["cost"], solutions_of(runs), strict=True
    ):
        spec = stored.specs[key]
        try:
            found = checked_result_cost(
                Problem.from_key(stored.instances[spec.problem.digest], spec.problem), solutions
            )
        except InvalidSolution as error:
            yield f"{run_id}, {spec.title}: {error}"
        else:
            if not math.isclose(found, cost, rel_tol=1e-9):
                yield f"{run_id}, {spec.title}: its routes cost {format_cost(found)}, not {format_cost(cost)}"


def _differing(stored: Contents, replayed: Contents, ids: set[str]) -> Iterator[tuple[Spec, str]]:
    first, second = (
        dict(zip(c["runs"].texts("id"), solutions_of(c["runs"]), strict=True)) for c in (stored, replayed)
    )
    errors = dict(zip(replayed["failures"].texts("id"), replayed["failures"].texts("error"), strict=True))
    for run_id, key in zip(stored["runs"].texts("id"), stored["runs"].texts("spec"), strict=True):
        if run_id in ids and first[run_id] != second.get(run_id):
            cause = "other routes" if run_id in second else errors.get(run_id, "no result")
            yield stored.specs[key], f"{run_id}, {stored.specs[key].title}: {cause}"


def reached_count(runs: ColumnTable, rows: np.ndarray, budget: Budget) -> np.ndarray:
    """Which of these runs ended at their limit on iterations or evaluations, and so not by the clock."""
    by_iterations = runs["iterations"][rows] == budget.iterations
    return np.asarray(by_iterations | (runs["evaluations"][rows] >= (budget.evaluations or np.inf)))
