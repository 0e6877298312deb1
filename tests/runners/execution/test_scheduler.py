import heapq
import os
import random
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtsp.search.budget import Budget
from runners.execution.scheduler import Scheduler
from runners.plan import Job
from runners.process.environment import Launcher, detect_launcher, limit_thread_pools


def job(name, runs, seconds, team_size=1, timed=False):
    spec = SimpleNamespace(
        cores=0, target=name, budget=Budget(seconds=seconds) if timed else Budget(iterations=1)
    )
    return Job(spec, None, range(runs), seconds, team_size)


def test_short_runs_are_batched_once_timed_and_long_ones_never():
    scheduler = Scheduler([job("short", 10_000, 0.001), job("long", 2, 1.0)], 2, has_teams=True)
    sizes = []
    while scheduler:
        assignment = scheduler.assign(1)
        scheduler.observe(assignment.job, assignment.job.seconds)
        sizes.append((assignment.job.spec.target, len(assignment.runs)))
    assert sizes[:4] == [("long", 1), ("short", 1), ("long", 1), ("short", 45)] and sizes[-1] == ("short", 1)


def played_out(jobs, workers):
    """Each run in the order of its start, and the time at which the last one ends."""
    scheduler = Scheduler(jobs, workers, has_teams=False)
    free_at = [0.0] * workers
    order = []
    while scheduler:
        own, runs, _ = scheduler.assign(1)
        order += [(own.spec.target, run) for run in runs]
        heapq.heapreplace(free_at, free_at[0] + own.seconds * len(runs))
    return order, max(free_at)


def test_every_cell_has_its_first_runs_before_any_has_later_ones():
    order, _ = played_out([job(cell, 20, 1.0 + cell) for cell in range(15)], 4)
    assert [run for _, run in order[:120]] == [run for run in range(8) for _ in range(15)]


@pytest.mark.parametrize("seed", range(20))
def test_taking_turns_keeps_the_workers_as_busy_as_the_longest_first(seed):
    rng = random.Random(seed)
    jobs = [job(cell, 10, 10 ** rng.uniform(0, 3)) for cell in range(rng.randint(2, 30))]
    workers = rng.choice([2, 8, 64])
    free_at = [0.0] * workers
    for seconds in sorted((own.seconds for own in jobs for _ in own.runs), reverse=True):
        heapq.heapreplace(free_at, free_at[0] + seconds)
    assert played_out(jobs, workers)[1] <= 1.03 * max(free_at)


def test_ranks_too_few_for_a_timed_team_take_other_runs_or_wait():
    scheduler = Scheduler([job("team", 2, 1.0, 10, timed=True), job("single", 1, 1.0)], 8, has_teams=True)
    assert scheduler.assign(8)[1:] == ([0], 5)
    assert scheduler.assign(3).job.spec.target == "single"
    assert scheduler.assign(2) is None
    assert scheduler.assign(7)[1:] == ([1], 5) and not scheduler


SHAPES = st.tuples(st.integers(1, 60), st.floats(1e-4, 2), st.integers(1, 9), st.booleans())


@given(st.lists(SHAPES, min_size=1, max_size=5), st.randoms(use_true_random=True))
def test_every_run_is_done_exactly_once_by_a_team_that_fits(shapes, rng):
    scheduler = Scheduler([job(i, *shape) for i, shape in enumerate(shapes)], 8, has_teams=True)
    done = []
    timed_teams = {}
    while scheduler:
        idle = rng.randint(1, 8)
        if not (assignment := scheduler.assign(idle)):
            assert idle < 8
            continue
        own, runs, team_size = assignment
        assert 1 <= team_size <= min(idle, own.team_size)
        if own.spec.budget.seconds:
            assert timed_teams.setdefault(own.spec.target, team_size) == team_size
        kept = rng.randint(1, len(runs))
        scheduler.observe(own, 1e-4)
        scheduler.add(own, runs[kept:])
        done += [(own.spec.target, run) for run in runs[:kept]]
    assert sorted(done) == [(i, run) for i, shape in enumerate(shapes) for run in range(shape[0])]


@pytest.mark.parametrize(
    ("variables", "launcher"),
    [
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, None),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}, Launcher(4, 2)),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}, None),
        (
            {"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0", "PMI_SIZE": "8", "PMI_RANK": "5"},
            Launcher(8, 5),
        ),
    ],
)
def test_the_launcher_is_read_from_the_right_variables(monkeypatch, variables, launcher):
    monkeypatch.setattr(os, "environ", variables)
    assert detect_launcher() == launcher


@pytest.mark.parametrize(
    ("variables", "threads"),
    [({}, "1"), ({"OMP_NUM_THREADS": "4"}, "4"), ({"OPENBLAS_NUM_THREADS": "3"}, "3")],
)
def test_thread_pools_are_one_a_rank_unless_the_user_says(monkeypatch, variables, threads):
    monkeypatch.setattr(os, "environ", dict(variables))
    limit_thread_pools()
    assert os.environ["OPENBLAS_NUM_THREADS"] == threads


@pytest.mark.parametrize(("threads", "variables"), [("1", {"NCPUS": "64"}), ("64", {"NCPUS": "1"})])
def test_the_threads_that_pbs_sets_for_every_rank_are_not_the_user_s(monkeypatch, threads, variables):
    monkeypatch.setattr(os, "environ", {"PBS_JOBID": "7.server", "OMP_NUM_THREADS": "64"} | variables)
    limit_thread_pools()
    assert os.environ["OPENBLAS_NUM_THREADS"] == os.environ["OMP_NUM_THREADS"] == threads
