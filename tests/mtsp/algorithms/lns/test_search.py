"""Whole searches of `lns`: optima, budgets and checkpoints."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

import mtsp
from benchmarks.problems import RESTATEMENTS, restated
from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.lns import Lns
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.parameters import SECONDS_PER_ITERATION
from mtsp.algorithms.lns.phases import Breeding
from mtsp.algorithms.lns.search import LnsSearch
from tests.support.variants import larger_variant, scattered, stacker_crane


def run_in_parts(problem, total, size):
    """Each part of `size` iterations is done by a new search, from the state that the last one saved."""
    search = None
    for done in range(0, total, size):
        state = search and {name: np.array(array) for name, array in search.save_state().items()}
        search = Lns().start(problem, np.random.default_rng(3), mtsp.Clock(mtsp.Budget(total)))
        if state:
            search.load_state(state)
        search.advance(min(size, total - done))
    return search


@pytest.mark.parametrize(("seed", "n"), [(0, 410), (1, 410), (5, 410), (0, 60), (3, 60), (4, 60)])
def test_a_variant_is_bred_to_a_valid_result_and_goes_on_exactly_from_any_point(seed, n):
    problem = larger_variant(seed, n)
    if n < 400:
        problem.objective = "minmax"
    total = 155 * 410 if n > 400 else 400 * n
    whole, resumed = (run_in_parts(problem, total, size) for size in (total, 9770))
    assert whole.best_walk().tolist() == resumed.best_walk().tolist()
    assert resumed.best_cost() == pytest.approx(problem.cost(resumed.best_routes()), rel=1e-9)


def held_karp(problem):
    """The optimum with up to two salesmen, from the shortest route through every set of cities."""
    d = problem.matrix
    n = len(problem.instance) - 1
    paths = np.full((1 << n, n), np.inf)
    paths[1 << np.arange(n), np.arange(n)] = d[0, 1:]
    for size in range(1, n):
        sets = np.array([sum(1 << city for city in own) for own in combinations(range(n), size)])
        for city in range(n):
            without = sets[sets >> city & 1 == 0]
            paths[without | 1 << city, city] = (paths[without] + d[1:, 1 + city]).min(axis=1)
    routes = (paths + d[1:, 0]).min(axis=1)
    join = np.add if problem.objective == "minsum" else np.maximum
    return routes[-1] if problem.m == 1 else join(routes, routes[::-1]).min()


@pytest.fixture
def generations(monkeypatch):
    """Small problems count as large, so that they are bred. The list gets an item for each generation."""
    bred = []
    usual = Generations.breed
    monkeypatch.setattr(Generations, "breed", lambda *given: bred.append(1) or usual(*given))
    monkeypatch.setattr("mtsp.algorithms.lns.parameters.SMALL", 0)
    return bred


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_breeding_finds_the_optimum(objective, generations):
    for seed in range(10):
        problem = scattered(seed, 14, 1 + seed % 3 % 2, objective)
        Lns().prepare(problem)
        generations.clear()
        assert mtsp.solve(problem, iterations=20_000).cost == pytest.approx(held_karp(problem))
        assert generations


@pytest.mark.parametrize("kind", RESTATEMENTS)
def test_a_small_minmax_variant_is_bred_to_the_optimum_of_the_problem_that_it_restates(kind, generations):
    for seed in range(4):
        points = np.random.default_rng(seed).random((14, 2))
        best = held_karp(restated(points, 2, "plain", 0))
        problem = restated(points, 2, kind, best)
        if kind == "cap":
            problem.max_cities = 11
        Lns().prepare(problem)
        generations.clear()
        assert mtsp.solve(problem, iterations=10_000).cost == pytest.approx(
            best, rel=1e-4
        )  # the smooth maximum
        assert generations


def test_an_annealing_that_would_outlast_the_time_cools_evenly_and_leaves_time_for_breeding():
    """Here an iteration takes three times as long as `lns` expects."""
    clock = mtsp.Clock(mtsp.Budget(seconds=1.0))
    clock = SimpleNamespace(
        budget=clock.budget, alarm=clock.alarm, evaluations=clock.evaluations, islands=1, time_share=0.0
    )
    search = Lns().start(scattered(1, 420, 9, "minmax"), np.random.default_rng(0), clock)
    temperatures = []
    while len(search._shared.attempt.phases) != 2:
        clock.time_share += search.advance(300) * 3 * SECONDS_PER_ITERATION
        if len(search._shared.attempt.phases) == 3:
            temperatures.append(search._annealer.controls.temperature)
    coolings = -np.diff(np.log(temperatures[1:-2]))
    assert coolings.max() < 2 * np.median(coolings) and 0.4 < clock.time_share < 0.8


@pytest.mark.parametrize(
    ("n", "m", "objective"), [(420, 1, "minsum"), (420, 3, "minmax"), (420, 9, "minmax"), (420, 9, "minsum")]
)
def test_a_breeding_run_goes_on_exactly_from_any_point(n, m, objective):
    problem = scattered(1, n, m, objective)
    whole, resumed = (run_in_parts(problem, 160 * n, size) for size in (160 * n, 977))
    assert whole.best_cost() == resumed.best_cost()
    assert whole.best_walk().tolist() == resumed.best_walk().tolist()


def test_lns_solves_a_clustered_instance(tsplib):
    problem = mtsp.Problem(mtsp.read_instance("p654", folder=tsplib), 1)
    assert mtsp.solve(problem, iterations=300_000).cost <= 34643 * 1.001


@pytest.mark.parametrize("optimism", [1, 2.5, 5])
def test_the_individuals_are_bred_to_the_end_although_the_first_guess_of_the_pace_is_too_high(
    monkeypatch, optimism
):
    problem = scattered(0, 600, 3, "minmax")
    total = 200 * 600
    share = BudgetShare(mtsp.Clock(mtsp.Budget(total)))
    share.expected *= optimism
    endings = []
    usual = Breeding.step

    def step(breeding):
        if not (work := usual(breeding)):
            endings.append((len(breeding.generations._population.links), breeding.generations.is_done))
        return work

    monkeypatch.setattr(Breeding, "step", step)
    LnsSearch(problem, np.random.default_rng(1), share, Lns()).advance(total)
    individuals, is_done = endings[0]
    assert 14 <= individuals <= 22 and is_done


def non_metric(seed, n, kind):
    if kind == "crane":
        return stacker_crane(seed, n)
    matrix = np.random.default_rng(seed).integers(1, 1000, (n, n)).astype(float)
    np.fill_diagonal(matrix, 0)
    return np.minimum(matrix, matrix.T) if kind == "symmetric" else matrix


def cost_on(matrix, m, objective, iterations, **settings):
    problem = mtsp.Problem(
        mtsp.Instance.from_matrix(matrix), m, objective=objective, max_cities=None, **settings
    )
    return problem, mtsp.solve(problem, iterations=iterations).cost


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
@pytest.mark.parametrize("kind", ["symmetric", "asymmetric", "crane"])
def test_the_optimum_of_a_small_non_metric_problem_is_found(kind, objective):
    for seed in range(6):
        problem, cost = cost_on(non_metric(seed, 13, kind), 2, objective, 15_000)
        assert cost == pytest.approx(held_karp(problem))


@pytest.mark.parametrize("kind", ["symmetric", "asymmetric", "crane"])
def test_the_relations_between_problems_hold_where_distances_are_not_metric(kind):
    matrix = non_metric(0, 80, kind)
    order = np.append(0, 1 + np.random.default_rng(1).permutation(79))
    _, usual = cost_on(matrix, 3, "minsum", 150_000)
    for other in (1000 * matrix, matrix[np.ix_(order, order)]):
        assert cost_on(other, 3, "minsum", 150_000)[1] / other.mean() == pytest.approx(
            usual / matrix.mean(), rel=0.01
        )
    assert cost_on(matrix, 3, "minsum", 400_000)[1] <= 1.005 * usual
    assert cost_on(matrix, 8, "minsum", 150_000, min_cities=0)[1] <= 1.01 * usual


@pytest.mark.parametrize("seed", range(3))
def test_full_routes_begin_where_the_tour_passes_from_one_town_to_the_next(seed):
    rng = np.random.default_rng(seed)
    centres = 1000 * np.exp(2j * np.pi * (np.arange(5) + rng.random()) / 5)
    towns = np.repeat(np.column_stack([centres.real, centres.imag]), 20, axis=0) + 30 * rng.random((100, 2))
    problem = mtsp.Problem(
        mtsp.Instance.from_coordinates(np.vstack([[0, 0], towns]), metric="real"), 5, max_cities=20
    )
    routes = mtsp.solve(problem, evaluations=1).routes
    assert sorted(map(sorted, routes)) == np.arange(1, 101).reshape(5, 20).tolist()
