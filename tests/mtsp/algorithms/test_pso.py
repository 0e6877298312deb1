"""APSO and HAPSO against the paper's tables and against the plain rendering."""

import csv

import numpy as np
import pytest

import mtsp
from analysis.statistics.paper import PUBLISHED
from benchmarks import plain_pso
from mtsp.algorithms.pso.relink import exchange, new_path, relink
from mtsp.algorithms.pso.swarm import new_swarm, route_sizes
from mtsp.kernels.translate import space_of
from tests.support.problems import random_problem

BERLIN = mtsp.read_instance("berlin52")
TABLE_2 = [
    [48, 35, 33, 45, 24, 11, 27, 28, 1, 6, 41],
    [25, 46, 13, 51, 12, 26, 14, 23, 47, 36, 34],
    [31, 42, 32, 10, 50, 3, 5, 4, 37, 39, 38],
    [21, 30, 17, 16, 2, 40, 7, 8, 9, 18, 44],
    [43, 15, 49, 19, 22, 29, 20],
]
TABLE_3 = [  # the first five cities of the source, of steps 1 to 4, and of the target
    [48, 35, 33, 45, 24],
    [48, 33, 35, 45, 24],
    [33, 48, 35, 45, 24],
    [33, 48, 35, 24, 45],
    [33, 48, 24, 35, 45],
    [33, 24, 48, 35, 45],
]


def walk_of(routes):
    return np.array([city for route in routes for city in (0, *route)] + [0], np.uint16)


def table_3_routes(step):
    return [TABLE_3[step] + TABLE_2[0][5:], *TABLE_2[1:]]


@pytest.fixture(scope="module")
def called():
    """The inner kernels, made callable from Python."""
    from numba import njit

    return {kernel.__name__: njit(kernel.py_func) for kernel in (relink, exchange)}


def test_table_2_is_a_solution_with_the_sizes_of_our_particles():
    problem = mtsp.Problem(BERLIN, 5)
    assert problem.cost(TABLE_2) > 0
    assert list(map(len, mtsp.solve(problem, "apso", iterations=5).routes)) == list(map(len, TABLE_2))


def test_table_3_is_the_path_of_the_plain_rendering():
    walk = walk_of(table_3_routes(0))
    target = walk_of(table_3_routes(5))
    assert [walk[1:6].tolist() for _ in plain_pso.relink_steps.py_func(walk, target)] == TABLE_3[1:]


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_table_3_each_step_becomes_pbest_when_it_is_the_best(step, called):
    wanted = walk_of(table_3_routes(step))
    weights = np.full((52, 52), 10)
    weights[wanted[:-1], wanted[1:]] = weights[wanted[1:], wanted[:-1]] = 1
    problem = mtsp.Problem(mtsp.Instance.from_matrix(weights), 5)
    swarm = new_swarm(problem, 1, np.zeros(1, np.uint64))
    source = table_3_routes(0)
    swarm.walks[0] = walk_of(source)
    swarm.lengths[0] = problem.route_lengths(source)
    swarm.bests[:] = walk_of(table_3_routes(5))
    swarm.best_costs[:] = problem.cost(table_3_routes(5))
    called["relink"](space_of(problem), swarm, 0, new_path(swarm), np.zeros(1, np.uint8))
    assert swarm.bests.tolist() == [wanted.tolist()] * 2
    assert swarm.walks[0].tolist() == walk_of(source).tolist()


def test_table_4_swap(called):
    problem = mtsp.Problem(BERLIN, 5)
    walk = walk_of(TABLE_2)
    after = [
        [48, 35, 33, 36, 24, 11, 27, 28, 1, 6, 41],
        [25, 46, 13, 51, 12, 26, 14, 23, 47, 45, 34],
        *TABLE_2[2:],
    ]
    changes = called["exchange"](space_of(problem), walk, walk.tolist().index(45), walk.tolist().index(36))
    assert walk.tolist() == walk_of(after).tolist()
    assert (
        list(changes)
        == np.subtract(problem.route_lengths(after), problem.route_lengths(TABLE_2))[:2].tolist()
    )


def test_route_sizes_where_the_paper_is_silent():
    assert route_sizes(mtsp.Problem(BERLIN, 20)).tolist() == [3] * 15 + [2] + [1] * 4
    assert route_sizes(mtsp.Problem(BERLIN, 4, max_cities=None)).tolist() == [13, 13, 13, 12]
    assert route_sizes(mtsp.Problem(BERLIN, 3, max_cities=30, min_cities=8)).tolist() == [30, 13, 8]


@pytest.mark.parametrize("algorithm", ["apso", "hapso"])
def test_the_tuned_kernels_give_the_plain_rendering_s_routes(algorithm):
    problems = [random_problem(seed, symmetric=True, whole=True) for seed in range(80)]
    problems += [mtsp.Problem(mtsp.read_instance("bier127"), m) for m in (1, 3)]
    for seed, problem in enumerate(problems):
        ours = mtsp.solve(problem, algorithm, seed=seed, iterations=60, particles=6)
        assert ours.routes == plain_pso.solve(problem, algorithm, seed, 60, 6), seed


@pytest.mark.parametrize("cities", [400, 1100], ids=["neighbour lists", "no matrix"])
def test_long_routes_give_the_plain_rendering_s_routes(cities):
    points = np.random.default_rng(cities).normal(0, 300, (cities, 2))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points), 2, distance="rounded")
    assert mtsp.solve(problem, "hapso", iterations=12, particles=2).routes == plain_pso.solve(
        problem, "hapso", 0, 12, 2
    )


def test_the_means_are_near_the_published_ones():
    deviations = {"apso": [], "hapso": []}
    for row in csv.DictReader(PUBLISHED.read_text().splitlines()):
        problem = mtsp.Problem(mtsp.read_instance(row["instance"]), int(row["m"]), distance="rounded")
        means = {
            name: np.mean([mtsp.solve(problem, name, seed=s).cost for s in range(3)]) for name in deviations
        }
        assert means["hapso"] < means["apso"]
        for name, mean in means.items():
            deviations[name].append(100 * (mean / float(row[f"{name}_mean"]) - 1))
    apso = np.abs(deviations["apso"])
    hapso = np.array(deviations["hapso"])
    assert apso.mean() <= 3 and apso.max() <= 6
    assert np.abs(hapso).mean() <= 7 and hapso.max() <= 3
