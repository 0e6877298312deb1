"""A run's result is its best valid solution within its budget, and its trace has each improvement."""

import random
from dataclasses import dataclass

import numpy as np
import pytest

import mtsp
from mtsp.search import run_loop
from mtsp.search.score import DENSE_POINTS
from tests.support.authors import Climber

PROBLEM = mtsp.Problem(mtsp.read_instance("eil51"), 3)
SIZES = [17, 17, 16]


@dataclass(frozen=True)
class Scripted(mtsp.Algorithm):
    """Each iteration calls `step(search)`. It claims its `routes`, which are at first a random solution."""

    step: object

    def start(self, problem, rng, clock):
        return Script(rng, clock, self.step)


class Script(mtsp.Search):
    def __init__(self, rng, clock, step):
        self.rng, self.clock, self.step = rng, clock, step
        self.routes = np.split(rng.permutation(PROBLEM.cities), [17, 34])

    def advance(self, iterations):
        for _ in range(iterations):
            self.step(self)

    def best_cost(self):
        return PROBLEM.cost(self.routes)

    def best_routes(self):
        return self.routes


def improvements(result):
    falls = np.diff(result.trace.cost, prepend=np.inf) < 0
    return list(zip(result.trace_evaluations[falls].tolist(), result.trace.cost[falls].tolist(), strict=True))


@pytest.mark.parametrize("limit", [1, 5, 333])
@pytest.mark.parametrize("moves", [7, 2000])
def test_a_long_iteration_gives_what_single_moves_give_at_the_same_evaluation(limit, moves):
    single, long = (mtsp.solve(PROBLEM, Climber(n), evaluations=limit, seed=3) for n in (1, moves))
    assert (long.routes, long.evaluations) == (single.routes, limit)
    assert improvements(long) == improvements(single)


@pytest.mark.parametrize("limit", [3, 150, 250])
def test_of_a_population_only_the_rows_within_the_budget_count(limit):
    scored = []

    def step(search):
        tours = search.rng.permuted(np.tile(PROBLEM.cities, (100, 1)), axis=1)
        costs = PROBLEM.costs(tours, SIZES)
        scored.extend(costs)
        search.routes = np.split(tours[costs.argmin()], [17, 34])

    result = mtsp.solve(PROBLEM, Scripted(step), evaluations=limit, seed=2)
    start = result.trace.cost[0]
    lowest = np.minimum.accumulate([start, *scored[:limit]])
    assert result.cost == min(scored[:limit]) == PROBLEM.cost(result.routes)
    assert improvements(result)[1:] == [
        (k, lowest[k]) for k in range(1, limit + 1) if lowest[k] < lowest[k - 1]
    ]


def test_a_search_that_counts_for_itself_is_cut_at_its_last_whole_iteration():
    cut, whole = (mtsp.solve(PROBLEM, Climber(50, reports=True), evaluations=n, seed=1) for n in (320, 301))
    assert cut.routes == whole.routes and cut.trace_evaluations[-2] == 301
    assert mtsp.solve(PROBLEM, Climber(50, reports=True), evaluations=351, seed=1).cost < cut.cost


def test_a_result_that_the_runner_cannot_place_shows_its_real_effort():
    result = mtsp.solve(PROBLEM, Climber(2000, reports=True), evaluations=5)
    assert result.trace_evaluations[result.trace.cost == result.cost][0] == result.evaluations == 2001


def test_a_solution_that_is_scored_after_the_time_limit_does_not_count():
    good = mtsp.solve(PROBLEM, "hapso", iterations=5).routes

    def step(search):
        while search.clock.elapsed < 0.7:
            PROBLEM.cost(search.routes)
        PROBLEM.cost(good)
        search.routes = good

    result = mtsp.solve(PROBLEM, Scripted(step), seconds=0.5)
    assert result.cost == result.trace.cost[0] > PROBLEM.cost(good)


def test_a_search_that_forgets_its_best_solution_still_gets_it():
    good = mtsp.solve(PROBLEM, "hapso", iterations=5).routes
    assert mtsp.solve(PROBLEM, Scripted(lambda _: PROBLEM.cost(good)), iterations=2).routes == good


def test_neither_another_problem_s_solution_nor_a_claim_enters_the_score():
    looser = mtsp.Problem(PROBLEM.instance, 3, max_cities=None)
    short = mtsp.solve(looser, "hapso", iterations=5).routes
    result = mtsp.solve(PROBLEM, Scripted(lambda s: (looser.cost(short), s.clock.note_cost(1))), iterations=3)
    assert len(set(result.trace.cost)) == 1 and result.evaluations == 3


def test_route_lengths_are_an_evaluation_and_a_count_cannot_be_taken_back():
    assert (
        mtsp.solve(PROBLEM, Scripted(lambda s: PROBLEM.route_lengths(s.routes)), evaluations=9).iterations
        == 9
    )
    with pytest.raises(ValueError, match="negative"):
        mtsp.solve(PROBLEM, Scripted(lambda search: search.clock.evaluations.add(-1)), iterations=1)


@pytest.mark.parametrize("name", ["apso", "hapso", "ga", "aco", "island_apso", "island_hapso"])
def test_each_point_is_at_the_first_evaluation_that_gives_its_cost(name):
    result = mtsp.solve(PROBLEM, name, evaluations=3000, seed=5)
    points = improvements(result)[1:]
    assert points
    for count, cost in points[:: 1 + len(points) // 6]:
        assert mtsp.solve(PROBLEM, name, evaluations=count, seed=5).cost == cost
        assert mtsp.solve(PROBLEM, name, evaluations=count - 1, seed=5).cost > cost


def test_a_chain_s_trace_begins_as_that_of_its_first_stage_and_goes_on_with_the_second():
    chain = mtsp.solve(PROBLEM, mtsp.Chain(["apso", "ga"]), evaluations=4000)
    alone = improvements(mtsp.solve(PROBLEM, "apso", evaluations=2000))
    assert improvements(chain)[: len(alone)] == alone and improvements(chain)[len(alone)][0] > 2000
    assert (np.diff(chain.trace.iteration) >= 0).all()


def test_a_trace_of_very_many_improvements_stays_small_and_close():
    line = mtsp.Problem(mtsp.Instance.from_coordinates(np.random.default_rng(0).random((3000, 2))), 1)
    result = mtsp.solve(line, Climber(100), evaluations=8000)
    counts = result.trace_evaluations[DENSE_POINTS:]
    assert (
        DENSE_POINTS < len(result.trace.cost) < DENSE_POINTS + 400 and (counts[1:] / counts[:-1]).max() < 1.03
    )


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
@pytest.mark.parametrize("name", ["hapso", "ga", "aco", "lns", "island_hapso", "island_lns", "chain"])
def test_the_counts_under_a_budget_in_evaluations_do_not_depend_on_the_slices(name, objective, monkeypatch):
    problem = mtsp.Problem(mtsp.read_instance("rat99"), 3, objective=objective)
    algorithm = mtsp.Chain(["hapso", "lns"]) if name == "chain" else name
    for limit in (77, 1234, 5555, 30_011):
        counts = []
        for seconds in (1e-5, 1.0):
            monkeypatch.setattr(run_loop, "SLICE_SECONDS", seconds)
            result = mtsp.solve(problem, algorithm, evaluations=limit)
            counts.append((result.iterations, result.trace.iteration.tolist(), improvements(result)))
        assert counts[0] == counts[1]


@pytest.mark.parametrize("source", ["random", "numpy", "numba"])
def test_the_seed_governs_the_global_generators_and_the_caller_s_draws_go_on(source):
    random.seed(1)
    np.random.seed(1)
    costs = [mtsp.solve(PROBLEM, Climber(source=source), iterations=20, seed=seed).cost for seed in (4, 5, 4)]
    assert costs[0] == costs[2] != costs[1]
    assert (random.random(), np.random.random()) == (
        random.Random(1).random(),
        np.random.RandomState(1).rand(),
    )


@pytest.mark.parametrize("operator", ["reverse", "compiled_reverse"])
def test_islands_whose_operator_draws_from_the_global_generators_are_the_same_on_any_threads(operator):
    settings = {"operators": f"tests.support.authors.{operator}", "iterations": 60, "two_opt": 0}
    one, three = (mtsp.solve(PROBLEM, "island_apso", workers=n, **settings) for n in (1, 3))
    assert one.routes == three.routes and improvements(one) == improvements(three)
