"""One run again, in this process, so that a debugger can follow it."""

import faulthandler
import os
import sys
import traceback

import numpy as np

from mtsp.errors import InputError
from mtsp.model.check import checked_result_cost
from mtsp.model.problem import Problem
from mtsp.search import driver
from mtsp.search.budget import Budget, Clock
from mtsp.search.result import Result
from mtsp.support.console import Exit, format_cost
from runners.execution.batch import load_algorithm
from runners.replay.programs import Programs
from runners.store import Contents
from runners.store.labels import label_specs
from runners.store.rows import solutions_of
from runners.store.spec import Spec
from runners.store.table import ColumnTable

PROCESSORS = (
    "Great-circle distances differ in their last digit between processors with and without AVX-512, "
    "which can change the course of a search. Replay on the kind of processor that made the run."
)


def replay_one(stored: Contents, programs: Programs, beginning: str, number: int | None) -> Exit:
    row, failed = _select(stored, beginning, number)
    spec = stored.specs[row.texts("spec")[0]]
    number = int(row["run"][0])
    problem = Problem.from_key(stored.instances[spec.problem.digest], spec.problem)
    program = programs.for_spec(spec, any_revision=failed)
    if program.home:
        os.chdir(program.home)
        sys.path.insert(0, program.home)
    print(
        f"Replaying {row.texts('id')[0]}: {spec.title}, run {number}, seed {spec.seed(number)}.", flush=True
    )
    if failed:
        print(f"It failed with {row.texts('error')[0]}", flush=True)
    limits = {name: getattr(spec.budget, name) or np.inf for name in ("seconds", "cpu_seconds")}
    timed_out = not failed and any(row[name][0] >= limit for name, limit in limits.items())
    if not (failed or spec.budget.iterations or spec.budget.evaluations) and spec.budget.target is not None:
        timed_out = True  # the clock decided when the cost was compared with the target
    budget = (
        Budget(int(row["iterations"][0])) if timed_out and "command" not in spec.parameters else spec.budget
    )
    faulthandler.enable()  # a crash, too, then has its traceback
    try:
        result = driver.run(problem, load_algorithm(spec, program), spec.seed(number), Clock(budget))
    except (Exception, SystemExit):
        traceback.print_exc()
        return Exit.FAILED
    if failed:
        print(f"This time it ends, with a cost of {format_cost(result.cost)}. The next launch retries it.")
        return Exit.COMPLETE
    return _compare(result, row, problem, spec, programs.revision_note(spec))


def _compare(result: Result, row: ColumnTable, problem: Problem, spec: Spec, revision_note: str) -> Exit:
    solutions = solutions_of(row)[0]
    replayed = [point.routes for point in result.front] or [result.routes]
    cost = float(row["cost"][0])
    if replayed == solutions and np.isclose(result.cost, cost, rtol=1e-12, atol=0):
        print(f"It matches: the same routes, with a cost of {format_cost(cost)}.")
        return Exit.COMPLETE
    print(
        f"It differs: the stored cost is {format_cost(cost)} and the replayed one {format_cost(result.cost)}."
    )
    if revision_note:
        print(revision_note)
    if spec.budget.time_limit:
        rescored = format_cost(checked_result_cost(problem, solutions))
        print(f"The run depended on the clock. The stored routes are valid and cost {rescored}.")
    elif problem.metric == "great_circle":
        print(PROCESSORS)
    return Exit.FAILED


def _select(stored: Contents, beginning: str, number: int | None) -> tuple[ColumnTable, bool]:
    """The one run or open failure that matches, and whether it is a failure."""
    tables = [stored["runs"], stored.open_failures]
    found = []
    for table in tables:
        matches = np.char.startswith(table["id"], beginning.encode(errors="replace"))
        found.append(
            table.take(np.flatnonzero(matches if number is None else matches & (table["run"] == number)))
        )
    if (count := sum(map(len, found))) == 1:
        return found[bool(len(found[1]))], bool(len(found[1]))
    labels = label_specs(stored)
    lines = []
    for table, remark in zip(found if count else tables, ("", "  failed"), strict=True):
        some = table.take(np.arange(min(len(table), 8)))
        for run_id, spec, run in zip(some.texts("id"), some.texts("spec"), some["run"], strict=True):
            lines.append(
                f"\n  {run_id}  {labels[spec].cell}  {labels[spec].configuration}  run {run}{remark}"
            )
    raise InputError(f"{count:,} stored runs match, and one is needed. Add --all, or an id:{''.join(lines)}")
