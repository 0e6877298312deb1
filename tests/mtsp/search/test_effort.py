"""Budgets in evaluations and in processor time."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest

import mtsp
from mtsp.search.driver import follow, run
from mtsp.search.shared_tasks import SharedTasks
from mtsp.search.team import Team, TeamAlgorithm
from tests.support.commands import ENVIRONMENT

PROBLEM = mtsp.Problem(mtsp.read_instance("eil51"), 3)
COUNTING = ["apso", "hapso", "ga", "aco", "lns", "island_hapso", "island_lns"]
SPIN = "import time\nwhile time.process_time() < 0.1: pass"


@dataclass(frozen=True)
class Worker(mtsp.Algorithm):
    """Each iteration calls `work(problem, clock)`."""

    work: object

    def start(self, problem, rng, clock):
        return Working(problem, clock, self.work)


class Working(mtsp.Search):
    def __init__(self, problem, clock, work):
        self.step = lambda: work(problem, clock)
        self.routes = [problem.cities[r :: problem.m] for r in range(problem.m)]
        self.cost = problem.cost(self.routes)

    def advance(self, iterations):
        for _ in range(iterations):
            self.step()

    def best_cost(self):
        return self.cost

    def best_routes(self):
        return self.routes


@pytest.mark.parametrize("name", COUNTING)
@pytest.mark.parametrize("limit", [37, 1234])
def test_a_built_in_uses_exactly_its_evaluations_and_repeats(name, limit):
    first, second = (mtsp.solve(PROBLEM, name, evaluations=limit) for _ in range(2))
    assert first.evaluations == first.trace_evaluations[-1] == limit
    assert first.routes == second.routes
    assert first.trace_evaluations.tolist() == second.trace_evaluations.tolist()


def test_the_crossover_s_children_count_too():
    problem = mtsp.Problem(PROBLEM.instance, 3, objective="minmax")
    assert mtsp.solve(problem, evaluations=40_000).evaluations == 40_000


@pytest.mark.parametrize("particles", [7, 50])
def test_a_swarm_counts_each_start_and_each_move(particles):
    assert mtsp.solve(PROBLEM, "hapso", iterations=10, particles=particles).evaluations == 11 * particles


def test_a_user_s_search_is_charged_for_what_it_scores_and_reports():
    def work(problem, clock):
        problem.costs([problem.cities] * 3, [17, 17, 16])
        mtsp.operators.split(problem, problem.cities)
        clock.evaluations.add(2)

    result = mtsp.solve(PROBLEM, Worker(work), evaluations=51)
    assert (result.iterations, result.evaluations) == (10, 51)


def test_an_algorithm_that_cannot_count_refuses():
    with pytest.raises(mtsp.InputError, match="no evaluation"):
        mtsp.solve(PROBLEM, Worker(lambda *_: None), evaluations=5)
    pytest.importorskip("ortools")
    with pytest.raises(mtsp.InputError, match="evaluations"):
        mtsp.solve(PROBLEM, "ortools", evaluations=5)
    assert mtsp.solve(PROBLEM, "ortools", iterations=2).evaluations is None


def test_waiting_is_no_processor_time():
    result = mtsp.solve(PROBLEM, Worker(lambda *_: time.sleep(0.1)), iterations=4, cpu_seconds=0.2)
    assert result.iterations == 4 and result.cpu_seconds < 0.2 < result.seconds


def test_child_processes_count():
    child = Worker(lambda *_: subprocess.run([sys.executable, "-S", "-c", SPIN], check=True))
    result = mtsp.solve(PROBLEM, child, iterations=50, cpu_seconds=0.25)
    assert result.iterations in (2, 3, 4) and result.cpu_seconds >= 0.25


@pytest.mark.parametrize("name", ["hapso", "lns", "island_lns"])
def test_processor_time_ends_a_run(name):
    began = time.process_time()
    result = mtsp.solve(PROBLEM, name, cpu_seconds=0.1)
    assert 0.1 <= result.cpu_seconds <= time.process_time() - began


class Echo:
    """A team whose other members post what this one does, and so have used as much processor time."""

    ranks = tuple(range(50))

    def __init__(self, member):
        self.member = member
        self.cores = len(self.ranks)

    def send(self, member, message):
        self.reply = (2 * self.member - member) % len(self.ranks), message

    def receive(self):
        return [self.reply]


class OneLongStep(TeamAlgorithm):
    def team_size(self):
        return len(Echo.ranks)

    def lead(self, problem, rng, clock, team):
        return Working(problem, clock, lambda *_: self.follow(problem, rng, clock, team))

    def follow(self, problem, rng, clock, team):
        time.sleep(0.05)  # so that the clock looks at the time before the first exchange
        team.gather(None)
        while not clock.alarm[0]:
            pass


@pytest.mark.parametrize(("role", "member"), [(run, 0), (follow, 1)])
def test_the_alarm_ends_a_long_step_when_the_whole_team_has_used_its_processor_time(role, member):
    clock = mtsp.Clock(mtsp.Budget(cpu_seconds=20))
    role(PROBLEM, OneLongStep(), 1, clock, Team(Echo(member)))
    assert 20 <= clock.cpu_seconds < 60  # a clock that reckons with one member wakes up after hundreds


@pytest.mark.parametrize(("tasks", "at_work"), [(1, 1), (3, 3), (50, 50), (70, 50)])
def test_only_the_members_that_have_a_task_are_taken_to_use_processor_time(tasks, at_work):
    def task(_):
        before, began = clock.cpu_seconds, time.thread_time()
        while time.thread_time() < began + 0.1:
            pass
        return (clock.cpu_seconds - before) / (time.thread_time() - began)

    clock = mtsp.Clock(mtsp.Budget(cpu_seconds=20))
    ratios = SharedTasks(Team(Echo(0), clock), clock).on_all(SharedTasks.shared, task, range(tasks))
    assert ratios[0] == pytest.approx(at_work, rel=0.2)


POOLS = """
import functools, multiprocessing, sys, time
import mtsp
from tests.mtsp.search.test_effort import PROBLEM, Worker

def spin(_):
    began = time.process_time()
    while time.process_time() < began + 0.6:
        pass

context = multiprocessing.get_context("forkserver")
kept = functools.cache(context.Pool)

def work(*_):
    pool = kept(1) if sys.argv[1] == "kept" else context.Pool(1)
    pool.map(spin, [0])
    if sys.argv[1] != "kept":
        pool.close()
        pool.join()

if __name__ == "__main__":
    print(*(mtsp.solve(PROBLEM, Worker(work), iterations=1).cpu_seconds for _ in range(2)))
"""


@pytest.mark.parametrize("pool", ["new", "kept"])
def test_a_fork_server_s_pool_counts_in_every_run(tmp_path, pool):
    """Python 3.14 starts its pools from a fork server by default."""
    (tmp_path / "pools.py").write_text(POOLS)
    command = [sys.executable, tmp_path / "pools.py", pool]
    output = subprocess.run(
        command, env=os.environ | ENVIRONMENT, capture_output=True, text=True, check=True
    ).stdout
    assert min(map(float, output.split())) >= 0.55
