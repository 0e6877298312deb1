"""What must hold for every built-in algorithm."""

import dataclasses
import pickle

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.islands.topologies import TOPOLOGIES
from mtsp.bounds.trips import minmax_bound
from mtsp.errors import Interrupted
from mtsp.model.metrics import METRICS
from mtsp.reference.best_known import Catalogue
from mtsp.search import driver, registry
from tests.support.problems import optimum, random_problem

ITERATIONS = {
    "apso": 25,
    "hapso": 25,
    "island_apso": 25,
    "island_hapso": 25,
    "ga": 25,
    "aco": 25,
    "lns": 3000,
    "island_lns": 1000,
}
DIRECTED = ("ga", "aco", "lns", "island_lns")
EIL51 = mtsp.read_instance("eil51")
every_algorithm = pytest.mark.parametrize("name", ITERATIONS)


@every_algorithm
def test_any_problem_gets_a_valid_solution_and_a_falling_trace(name):
    for seed in range(30 if name == "island_lns" else 120):
        problem = random_problem(seed, symmetric=name not in DIRECTED)
        result = mtsp.solve(problem, name, seed=seed, iterations=ITERATIONS[name])
        assert result.cost == problem.cost(result.routes) == result.trace.cost[-1]
        assert (np.diff(result.trace.cost) <= 0).all() and (np.diff(result.trace.iteration) >= 0).all()
        assert (np.diff(result.trace_evaluations) >= 0).all() and (np.diff(result.trace.seconds) >= 0).all()


@pytest.mark.parametrize("name", DIRECTED[:3])
def test_tiny_problems_are_solved_to_optimality(name):
    problems = [random_problem(seed, largest=7) for seed in range(100)]
    costs = [mtsp.solve(problem, name, iterations=8 * ITERATIONS[name]).cost for problem in problems]
    misses = sum(
        cost != pytest.approx(optimum(problem)) for cost, problem in zip(costs, problems, strict=True)
    )
    assert misses <= (
        8 if name == "aco" else 0
    )  # an ant grows the shortest route, which cannot reach every solution


@every_algorithm
@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_results_do_not_depend_on_the_slices(name, objective):
    problem = mtsp.Problem(EIL51, 3, objective=objective, distance="real")
    total = 4 * ITERATIONS[name]
    algorithm = registry.resolve(name, {})
    outcomes = []
    algorithm.prepare(problem)
    for slices in ([total], [1] * total, [7, total - 20, 13]):
        search = algorithm.start(problem, np.random.default_rng(5), mtsp.Clock(mtsp.Budget(total)))
        for size in slices:
            search.advance(size)
        outcomes.append(
            pickle.dumps((search.best_cost(), list(map(list, search.best_routes())), search.details()))
        )
    assert len(set(outcomes)) == 1


@pytest.mark.parametrize("name", sorted(set(ITERATIONS) - set(DIRECTED)))
def test_asymmetric_distances_are_refused_where_2_opt_is_essential(name):
    problem = mtsp.Problem(mtsp.Instance.from_matrix([[0, 1, 2], [3, 0, 4], [5, 6, 0]]), 1)
    with pytest.raises(mtsp.InputError, match="asymmetric"):
        mtsp.solve(problem, name)


@every_algorithm
def test_a_spent_budget_still_gives_a_valid_solution(name):
    instance = mtsp.Instance.from_coordinates(np.random.default_rng(0).random((4000, 2)))
    for problem, budget in (
        (mtsp.Problem(instance, 7), {"seconds": 0.001}),
        (mtsp.Problem(EIL51, 3), {"iterations": 0}),
    ):
        result = mtsp.solve(problem, name, **budget)
        assert (result.iterations, result.cost) == (0, problem.cost(result.routes))


@pytest.mark.parametrize("metric", METRICS)
def test_without_a_matrix_the_kernels_agree_with_the_check(metric):
    """The driver raises if the solver's cost differs from the recomputed one."""
    points = np.random.default_rng(1).uniform(-80, 80, (1100, 2 if metric in ("geo", "great_circle") else 3))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric=metric), 3, depot=9)
    result = mtsp.solve(problem, "lns", iterations=2000)
    assert result.cost < result.trace.cost[0]
    assert "matrix" not in vars(problem)


def test_an_interrupted_run_has_no_result():
    clock = mtsp.Clock(mtsp.Budget(10**9))
    clock.interrupt()
    with pytest.raises(Interrupted):
        driver.run(mtsp.Problem(EIL51, 2), registry.resolve("hapso", {}), 0, clock)


@pytest.mark.parametrize(
    ("name", "settings", "allowed"),
    [
        ("berlin52", {"m": 4}, 0.2),
        ("eil76", {"m": 5, "min_cities": 12, "max_cities": 17, "distance": "real"}, 0.5),
        ("rat99", {"m": 3, "objective": "minmax", "distance": "real"}, 0.5),
    ],
)
def test_lns_comes_close_to_the_best_known(name, settings, allowed):
    problem = mtsp.Problem(mtsp.read_instance(name), **settings)
    best = Catalogue().find(problem.key, len(problem.instance))
    assert mtsp.solve(problem, iterations=200_000).cost <= best.cost * (1 + allowed / 100)


def test_lns_solves_asymmetric_tsplib_instances(tsplib):
    for name, best in (("br17", 39), ("ftv33", 1286), ("ft53", 6905)):
        assert (
            mtsp.solve(mtsp.Problem(mtsp.read_instance(name, folder=tsplib), 1), iterations=200_000).cost
            == best
        )


def test_a_generous_time_limit_does_not_change_an_lns_run():
    problem = mtsp.Problem(EIL51, 3, distance="real")
    first, second = (mtsp.solve(problem, iterations=30_000, seconds=limit) for limit in (None, 3600))
    assert first.trace.cost.tolist() == second.trace.cost.tolist() and first.routes == second.routes


def test_lns_stops_at_the_minmax_bound():
    result = mtsp.solve(mtsp.Problem(EIL51, 10, objective="minmax", distance="real"), iterations=10**6)
    assert result.cost == pytest.approx(112.07, abs=0.005)
    assert result.iterations < 10**5


def test_the_minmax_bound_holds_where_a_detour_is_shorter():
    shortcut = mtsp.Instance.from_matrix([[0, 1, 50, 1], [1, 0, 1, 9], [50, 1, 0, 1], [1, 9, 1, 0]])
    assert minmax_bound(mtsp.Problem(shortcut, 1, objective="minmax")) == 4
    for problem in (random_problem(seed, largest=6) for seed in range(100)):
        assert problem.objective == "minsum" or minmax_bound(problem) <= optimum(problem) + 1e-9


def test_topologies_name_each_island_s_source():
    def sources(name, costs=(5, 3, 9, 4)):
        return list(TOPOLOGIES[name](len(costs), np.array(costs), np.random.default_rng(0)))

    assert [sources(name) for name in ("ring", "complete", "self", "none")] == [
        [3, 0, 1, 2],
        [1, 3, 1, 1],
        [0, 1, 2, 3],
        [],
    ]
    assert sorted(sources("random")) == [0, 1, 2, 3] and all(np.array(sources("random")) != range(4))
    assert sources("complete", [7]) == sources("ring", [7]) == sources("random", [7]) == [0]


def test_a_migrant_steers_the_swarm_that_it_enters():
    problem = mtsp.Problem(EIL51, 3)

    def mean(**parameters):
        return np.mean(
            [mtsp.solve(problem, "island_apso", seed=s, iterations=300, **parameters).cost for s in range(5)]
        )

    assert mean(topology="ring") < 0.9 * mean(topology="none")
    assert mean(topology="ring", replace=0) == mean(topology="none")


def test_the_default_islands_take_no_more_steps_than_hapso():
    islands = registry.resolve("island_hapso", {})
    hapso = registry.resolve("hapso", {})
    assert islands.islands * islands.particles * islands.default_budget.iterations <= 100_000
    assert hapso.particles * hapso.default_budget.iterations == 100_000


@every_algorithm
def test_every_parameter_refuses_nonsense(name):
    for field in dataclasses.fields(registry.resolve(name, {})):
        for value in (-1, "many", float("nan"), *[None] * (field.default is not None)):
            with pytest.raises(mtsp.InputError, match=field.name):
                registry.resolve(name, {field.name: value})


@pytest.mark.parametrize("name", ["apso", "hapso", "island_hapso", "ga", "aco"])
def test_those_that_number_the_cities_in_16_bits_refuse_more(name):
    instance = mtsp.Instance.from_coordinates(np.random.default_rng(0).random((50_001, 2)), metric="real")
    with pytest.raises(mtsp.InputError, match=r"takes at most 50,000 cities.* Use lns"):
        mtsp.solve(mtsp.Problem(instance, 2), name)
