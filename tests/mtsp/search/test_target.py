"""A target ends a run, and changes nothing before that."""

from dataclasses import dataclass

import numpy as np
import pytest

import mtsp
from tests.support.commands import json_of, run

PROBLEM = mtsp.Problem(mtsp.read_instance("pr76"), 3, distance="rounded")


@dataclass
class Countdown(mtsp.Algorithm):
    """After k iterations its routes cost 2 * (4000 - k), on 2,000 cities that lie on a line."""

    def start(self, problem, rng, clock):
        return Counting(problem)


class Counting(mtsp.Search):
    def __init__(self, problem):
        self.problem = problem
        self.done = 0

    def advance(self, iterations):
        self.done += iterations

    def best_cost(self):
        return 2.0 * (2000 - self.done + 2000)

    def best_routes(self):
        near = 2000 - self.done
        return [[near], [city for city in range(1, 2001) if city != near]]


@pytest.mark.parametrize(("reached_at", "ended_at"), [(1, 1), (127, 127), (129, 130), (1025, 1040)])
def test_a_run_ends_within_a_64th_of_the_iteration_that_reaches_the_target(reached_at, ended_at):
    line = mtsp.Instance.from_coordinates([(x, 0) for x in range(2001)])
    problem = mtsp.Problem(line, 2, max_cities=None)
    result = mtsp.solve(problem, Countdown(), iterations=1500, target=2 * (4000 - reached_at))
    assert reached_at <= result.iterations <= ended_at
    assert result.cost == 2 * (4000 - result.iterations)


@pytest.mark.parametrize(
    ("algorithm", "budget"),
    [
        ("apso", {"iterations": 500}),
        ("ga", {"evaluations": 20_000}),
        ("aco", {"iterations": 60}),
        ("lns", {"iterations": 20_000}),
        ("island_apso", {"iterations": 900}),
        ("island_lns", {"iterations": 5000}),
        (mtsp.Chain(["apso", "lns"]), {"evaluations": 20_000}),
    ],
)
def test_up_to_the_target_the_run_is_the_one_without_it(algorithm, budget):
    whole = mtsp.solve(PROBLEM, algorithm, seed=2, **budget)
    point = len(whole.trace.cost) // 2
    cut = mtsp.solve(PROBLEM, algorithm, seed=2, target=whole.trace.cost[point], **budget)
    assert cut.cost <= whole.trace.cost[point] and cut.iterations <= 1.02 * whole.trace.iteration[
        point
    ] + 500 * ("island" in str(algorithm))
    assert cut.iterations < whole.iterations
    assert np.array_equal(cut.trace.cost[:point], whole.trace.cost[:point])
    unreached = mtsp.solve(PROBLEM, algorithm, seed=2, target=0, **budget)
    assert (unreached.routes, unreached.evaluations) == (whole.routes, whole.evaluations)


@pytest.mark.parametrize("topology", ["ring", "random", "complete"])
def test_a_team_of_any_size_ends_at_the_same_point(topology):
    settings = {"seed": 1, "iterations": 3000, "topology": topology}
    target = mtsp.solve(PROBLEM, "island_apso", **settings).trace.cost[-3]
    results = [mtsp.solve(PROBLEM, "island_apso", target=target, workers=n, **settings) for n in (1, 2, 3)]
    assert results[0].iterations < 3000
    assert len({(str(own.routes), own.iterations, own.evaluations) for own in results}) == 1


def test_a_target_ends_a_timed_run_and_alone_keeps_the_default_budget():
    assert mtsp.solve(PROBLEM, "lns", seconds=3600, target=200_000).cost <= 200_000
    assert mtsp.solve(PROBLEM, "hapso", target=0).iterations == 2000


@pytest.mark.parametrize("target", [-1, float("nan"), float("inf"), "low"])
def test_a_target_must_be_a_cost(target):
    with pytest.raises(mtsp.InputError, match="target"):
        mtsp.solve(PROBLEM, target=target)


def test_the_command_turns_a_gap_into_a_cost():
    report = json_of("mtsp", "solve", "berlin52", "-m", 2, "--target-gap", 5, "--seconds", 3600)
    assert report["target"] == pytest.approx(1.05 * report["best_known"]) and report["target_reached"]
    assert "is not reached" in run("mtsp", "solve", "berlin52", "-m", 2, "--target", 10, "--iterations", 9)
    assert "berlin52 m=9 has none" in run("mtsp", "solve", "berlin52", "-m", 9, "--target-gap", 1, code=2)
    front = ["--objective", "pareto", "--target-gap", 1]
    assert "a front has no gap" in run("mtsp", "solve", "berlin52", "-m", 2, *front, code=2)
