"""Edge assembly crossover, and `lns` with a population, alone and as islands."""

import threading
from collections import Counter
from itertools import combinations, pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import mtsp
from benchmarks.rules import RESTATEMENTS, restated
from mtsp.algorithms.eax.mating import Matings, mate, new_mating_arrays
from mtsp.algorithms.eax.population import new_population
from mtsp.algorithms.eax.rules import rules_for
from mtsp.algorithms.lns import Lns
from mtsp.algorithms.lns.breeding import Breeding
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.candidates import HEAD, with_far_neighbours
from mtsp.algorithms.lns.geometry import is_sparse
from mtsp.algorithms.lns.parameters import SECONDS_PER_ITERATION
from mtsp.algorithms.lns.route_crossover import route_crossover
from mtsp.kernels.translate import routes_of, space_of, walk_of
from mtsp.model.check import distances_and_durations
from tests.support.commands import json_of, run
from tests.support.puppets import SinkingIslands

CALM = np.zeros(1, np.uint8)


def scattered(seed, n, m, objective):
    """With ties and coinciding cities for every other seed."""
    points = np.random.default_rng(seed).integers(0, 1000 if seed % 2 else 9, (n, 2))
    return mtsp.Problem(mtsp.Instance.from_coordinates(points), m, objective=objective, max_cities=None)


def random_walk(rng, n, m):
    cuts = 1 + np.sort(rng.choice(n - 2, m - 1, replace=False))
    return np.insert(1 + rng.permutation(n - 1), [0, *cuts, n - 1], 0)


def edges_of(walk):
    return Counter(map(frozenset, pairwise(walk.tolist())))


@pytest.mark.parametrize("blocks", [False, True])
def test_a_child_is_a_solution_that_is_shorter_and_exactly_as_long_as_it_was_scored(blocks):
    replaced = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(12, 60))
        m = int(rng.integers(1, 6))
        problem = scattered(seed, n, m, "minsum")
        arrays = new_mating_arrays(n, m)
        space = space_of(problem)
        stream = np.array([seed], np.uint64)
        rules = rules_for(problem, variant=False, minmax=False)
        population = new_population(space, rules, np.array([random_walk(rng, n, m) for _ in range(5)]))
        for _ in range(40):
            pair = rng.permutation(5)[None, :2]
            outcome = np.zeros((1, 4), int)
            before = population.walks.copy()
            mate(
                space,
                population,
                arrays,
                Matings(pair.copy(), 3, blocks, False, np.inf, stream, CALM, outcome),
            )
            mother, father = pair[0]
            assert outcome[0, 0] == (edges_of(before[mother]) - edges_of(before[father])).total()
            old, new = (
                problem.cost(routes_of(problem, walks[mother])) for walks in (before, population.walks)
            )
            if outcome[0, 2]:
                assert old > new == pytest.approx(arrays.child.lengths[:m].sum())
            else:
                assert (before == population.walks).all()
            replaced += outcome[0, 2]
        for kept, rebuilt in zip(
            population[:-1], new_population(space, rules, population.walks), strict=False
        ):
            assert (kept == rebuilt).all()
    assert replaced > 800


def larger_variant(seed, n):
    """A mix of variants with too many cities to enumerate. Its windows are loose or tight."""
    rng = np.random.default_rng(seed)
    m = int(rng.integers(2, 5))
    points = rng.integers(0, 1000, (n, 2))
    times = {"service": rng.integers(0, 30, n)}
    if seed % 3:
        opens = rng.integers(0, 12 * n if seed % 3 == 1 else 50, n)
        times["windows"] = np.column_stack([opens, opens + 300 * n])
    instance = mtsp.Instance.from_coordinates(points, **times)
    if seed % 2:
        real = np.linalg.norm(points[:, None] - points, axis=2)
        instance = mtsp.Instance.from_matrix(real * rng.uniform(1, 1.5, (n, n)), **times)
    settings = {"objective": str(rng.choice(["minsum", "minmax"])), "depots": rng.integers(1, 4, m).tolist()}
    settings |= [{"open": True}, {"ends": rng.integers(1, 6, m).tolist()}, {}][rng.integers(3)]
    if rng.random() < 0.6:
        settings |= {"measure": "duration", "speeds": rng.choice([1, 1.5, 2], m).tolist()}
    return mtsp.Problem(instance, m, **settings)


@pytest.mark.parametrize("directed", [False, True])
def test_a_variant_s_child_measures_exactly_what_it_was_scored(directed):
    replaced = 0
    for seed in range(48):
        problem = larger_variant(seed, n := 20 + seed)
        problem.max_cities = None
        rng = np.random.default_rng(seed)
        space = space_of(problem)
        cuts = np.arange(1, problem.m) * problem.city_count // problem.m
        walks = [walk_of(problem, np.split(rng.permutation(problem.cities), cuts)) for _ in range(5)]
        rules = rules_for(problem, variant=True, minmax=problem.objective == "minmax")
        population = new_population(space, rules, np.array(walks))
        arrays = new_mating_arrays(n, problem.m)
        stream = np.array([seed], np.uint64)
        for turn in range(30):
            pair = rng.permutation(5)[None, :2].copy()
            outcome = np.zeros((1, 4), int)
            mate(
                space,
                population,
                arrays,
                Matings(pair, 3, bool(turn % 2), directed, 50.0, stream, CALM, outcome),
            )
            routes = routes_of(problem, population.walks[pair[0, 0]])
            distances, durations = distances_and_durations(problem, routes)
            assert sorted(np.concatenate(routes)) == problem.cities
            if outcome[0, 2]:
                assert arrays.child.lengths[: problem.m] == pytest.approx(distances)
                replaced += 1
            if not population.warps[pair[0, 0]].any():
                lengths = durations if problem.measure == "duration" else distances
                assert population.lengths[pair[0, 0]] == pytest.approx(lengths)
    assert replaced > 600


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
    assert isinstance(resumed, Breeding) and whole.best_walk().tolist() == resumed.best_walk().tolist()
    assert resumed.best_cost() == pytest.approx(problem.cost(resumed.best_routes()), rel=1e-9)


def test_neighbour_lists_lead_out_of_a_cluster_to_the_nearest_city_beyond():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.random((600, 2)), rng.random((600, 2)) + np.array([50, 0])])
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric="real"), 1)
    space = with_far_neighbours(space_of(problem), CALM)
    across = problem.matrix[:600, 600:]
    left, right = np.unravel_index(across.argmin(), across.shape)
    assert 600 + right in space.near[left, :HEAD] and 600 + right not in space_of(problem).near[left]
    assert space.near_distance == pytest.approx(np.take_along_axis(problem.matrix, space.near.astype(int), 1))
    assert (np.diff(space.near_distance[:, :HEAD]) >= 0).all()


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


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_breeding_finds_the_optimum(objective):
    for seed in range(10):
        problem = scattered(seed, 14, 1 + seed % 3 % 2, objective)
        assert isinstance(
            Lns().start(problem, np.random.default_rng(), mtsp.Clock(mtsp.Budget(20_000))), Breeding
        )
        assert mtsp.solve(problem, iterations=20_000).cost == pytest.approx(held_karp(problem))


@pytest.mark.parametrize("kind", RESTATEMENTS)
def test_a_small_minmax_variant_is_bred_to_the_optimum_of_the_problem_that_it_restates(kind):
    for seed in range(4):
        points = np.random.default_rng(seed).random((14, 2))
        best = held_karp(restated(points, 2, "plain", 0))
        problem = restated(points, 2, kind, best)
        if kind == "cap":
            problem.max_cities = 11
        assert isinstance(
            Lns().start(problem, np.random.default_rng(), mtsp.Clock(mtsp.Budget(10_000))), Breeding
        )
        assert mtsp.solve(problem, iterations=10_000).cost == pytest.approx(best)


@pytest.mark.parametrize(("forbidden", "expected"), [(0.0, False), (0.05, False), (0.5, True)])
def test_only_many_forbidden_short_edges_make_a_problem_sparse(forbidden, expected):
    rng = np.random.default_rng(0)
    points = rng.random((100, 2))
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    closed = np.triu(rng.random(matrix.shape) < forbidden, 1)
    for far_too in (False, True):
        matrix[closed | closed.T | (far_too & (matrix > 0.5))] = np.inf
        problem = mtsp.Problem(mtsp.Instance.from_matrix(matrix), 3)
        assert is_sparse(problem, space_of(problem)) == expected


def test_the_time_for_setting_up_does_not_count_in_the_pace():
    clock = SimpleNamespace(budget=mtsp.Budget(seconds=10), islands=1, time_share=0.2)
    budget_share = BudgetShare(clock, 1)
    budget_share.iterations_left(0)
    clock.time_share = 0.3
    assert budget_share.iterations_left(1000) == pytest.approx(7000)


def test_an_annealing_that_would_outlast_the_time_cools_evenly_and_leaves_time_for_breeding():
    """Here an iteration takes three times as long as `lns` expects."""
    clock = mtsp.Clock(mtsp.Budget(seconds=1.0))
    clock = SimpleNamespace(
        budget=clock.budget, alarm=clock.alarm, evaluations=clock.evaluations, islands=1, time_share=0.0
    )
    search = Lns().start(scattered(1, 420, 9, "minmax"), np.random.default_rng(0), clock)
    temperatures = []
    while search._stage()[1] != 2:
        clock.time_share += search.advance(300) * 3 * SECONDS_PER_ITERATION
        temperatures.append(search._annealer._temperature)
    coolings = -np.diff(np.log(temperatures[1:-2]))
    assert coolings.max() < 2 * np.median(coolings) and 0.4 < clock.time_share < 0.7


@pytest.mark.parametrize(
    ("n", "m", "objective"), [(420, 1, "minsum"), (420, 3, "minmax"), (420, 9, "minmax")]
)
def test_a_breeding_run_goes_on_exactly_from_any_point(n, m, objective):
    problem = scattered(1, n, m, objective)
    whole, resumed = (run_in_parts(problem, 160 * n, size) for size in (160 * n, 977))
    assert whole.best_cost() == resumed.best_cost()
    assert whole.best_walk().tolist() == resumed.best_walk().tolist()


def test_lns_solves_a_clustered_instance(tsplib):
    problem = mtsp.Problem(mtsp.read_instance("p654", folder=tsplib), 1)
    assert mtsp.solve(problem, iterations=300_000).cost <= 34643 * 1.001


def test_a_graft_has_each_city_once_and_routes_of_the_donor_at_their_own_depots():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        m = int(rng.integers(2, 7))
        stock = random_walk(rng, 20, m)
        donor = random_walk(rng, 20, m)
        depots = rng.integers(0, 2, m).tolist()
        child = route_crossover(stock, donor, depots, rng)
        assert sorted(child) == sorted(stock) and child[0] == child[-1] == 0
        ours, theirs = (np.split(walk, np.flatnonzero(walk == 0)[1:-1]) for walk in (child, donor))
        assert any(
            [city for city in ours[r] if city and city in theirs[s]] == [city for city in theirs[s] if city]
            for r in range(m)
            for s in range(m)
            if depots[r] == depots[s]
        )


@pytest.mark.parametrize("settings", [{"objective": "minmax"}, {}, {"depots": [1, 1, 9], "open": True}])
def test_islands_give_the_same_routes_on_any_number_of_cores(settings):
    problem = mtsp.Problem(mtsp.read_instance("eil51"), 3, distance="real", **settings)
    one, two, three = (
        mtsp.solve(problem, "island_lns", islands=3, iterations=16_000, workers=k) for k in (1, 2, 5)
    )
    assert one.routes == two.routes == three.routes and len(set(three.details["island_rank"])) == 3
    assert (
        len(one.details["migration_cost"])
        and (one.details["migration_source"] != one.details["migration_target"]).all()
    )
    assert one.details["migration_cost"].tolist() == three.details["migration_cost"].tolist()


@pytest.mark.parametrize("m", [3, 9])
def test_islands_that_share_their_work_in_progress_do_too(m):
    problem = scattered(1, 420, m, "minmax")
    one, two = (mtsp.solve(problem, "island_lns", islands=2, iterations=70_000, workers=k) for k in (1, 2))
    assert one.routes == two.routes and one.cost < mtsp.solve(problem, iterations=2000).cost


def test_workers_make_lns_an_island_model_and_are_refused_where_they_would_idle():
    report = json_of("mtsp", "solve", "eil51", "-m", 3, "--workers", 2, "--iterations", 9000)
    islands = mtsp.solve(
        mtsp.Problem(mtsp.read_instance("eil51"), 3), "island_lns", islands=2, iterations=9000
    )
    assert (report["algorithm"], report["routes"]) == ("island_lns", islands.routes)
    assert "uses one core" in run(
        "mtsp", "solve", "eil51", "-m", 3, "--workers", 2, "--algorithm", "ga", code=2
    )


@pytest.mark.parametrize("member", [0, 1])
def test_an_error_on_any_core_ends_them_all(member):
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError, match="the island sank"):
        mtsp.solve(
            mtsp.Problem(mtsp.read_instance("eil51"), 3), SinkingIslands(member=member), seed=2, workers=3
        )
    assert threading.active_count() <= before
