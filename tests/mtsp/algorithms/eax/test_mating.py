"""Edge assembly crossover: a child measures what it was scored."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.eax.mating import CHILDREN, DIFFERING, TAKEN, Matings, new_mating_arrays, offspring_of
from mtsp.algorithms.eax.population import (
    Softness,
    forget,
    new_individual,
    new_population,
    relink,
    unfold_individual,
)
from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import routes_of, space_of, walk_of
from tests.support.routes import CALM, all_measured
from tests.support.variants import mixed_problems, scattered


def random_walk(rng, n, m):
    cuts = 1 + np.sort(rng.choice(n - 2, m - 1, replace=False))
    return np.insert(1 + rng.permutation(n - 1), [0, *cuts, n - 1], 0)


def edges_of(walk):
    return Counter(map(frozenset, pairwise(walk.tolist())))


def walks_in(space, population):
    individual = new_individual(len(space.near), population.rules, space.depots)
    walks = []
    for row in range(len(population.links)):
        unfold_individual(space, population, row, individual)
        walks.append(individual.walk.copy())
    return walks


def mate_once(space, population, arrays, rng, *settings):
    """Returns the mother's and the father's row, and the offspring, which has taken the mother's place."""
    pair = rng.permutation(len(population.links))[None, :2].copy()
    matings = Matings(pair, rng.integers(2**64, size=1, dtype=np.uint64), *settings)
    offspring = offspring_of(space, population, arrays, matings, CALM)
    population.routes[pair[:, 0]] = offspring.routes
    relink(population, offspring.changes)
    return *pair[0], offspring


@pytest.mark.parametrize("blocks", [False, True])
@pytest.mark.parametrize("cycles", [1, 4])
def test_a_child_is_a_solution_that_is_shorter_and_exactly_as_long_as_it_was_scored(blocks, cycles):
    taken = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(12, 60 * cycles))
        m = int(rng.integers(1, 6))
        problem = scattered(seed, n, m, "minsum")
        space = space_of(problem)
        rules = rules_of(problem)
        arrays = new_mating_arrays(space, rules)
        after = [random_walk(rng, n, m) for _ in range(5)]
        population = new_population(space, rules, after)
        for _ in range(40):
            settings = cycles, 3, blocks, False, Softness(np.inf)
            mother, father, offspring = mate_once(space, population, arrays, rng, *settings)
            before, after = after, walks_in(space, population)
            counts = offspring.counts[0]
            assert counts[DIFFERING] == (edges_of(before[mother]) - edges_of(before[father])).total()
            old, new = (problem.cost(routes_of(problem, walks[mother])) for walks in (before, after))
            assert new == pytest.approx(offspring.routes["length"].sum())
            assert new < old if counts[TAKEN] else (before[mother] == after[mother]).all()
            taken.append(counts[TAKEN])
        rebuilt = new_population(space, rules, after)
        assert (population.links == rebuilt.links).all() and (population.edges == rebuilt.edges).all()
        forget(space, population, np.arange(5))
        assert not population.edges.any()
    assert np.count_nonzero(taken) > 500 and max(taken) == cycles


@pytest.mark.parametrize("directed", [False, True])
def test_a_variant_s_child_measures_exactly_what_it_was_scored(directed):
    taken = []
    for seed, problem in enumerate(mixed_problems(40)):
        rng = np.random.default_rng(seed)
        space = space_of(problem)
        cuts = np.arange(1, problem.m) * problem.city_count // problem.m
        walks = [walk_of(problem, np.split(rng.permutation(problem.cities), cuts)) for _ in range(5)]
        rules = rules_of(problem)._replace(variant=True)
        population = new_population(space, rules, walks)
        arrays = new_mating_arrays(space, rules)
        for turn in range(20):
            settings = 1 + turn % 3, 3, bool(turn % 2), directed, Softness(50.0)
            mother, _, offspring = mate_once(space, population, arrays, rng, *settings)
            routes = routes_of(problem, walks_in(space, population)[mother])
            lengths, warps = np.transpose(all_measured(problem, routes))
            (scored,) = offspring.routes
            assert sorted(np.concatenate(routes)) == problem.cities
            assert scored["length"] == pytest.approx(lengths)
            assert scored["warp"] == pytest.approx(warps, abs=1e-4)
            assert scored["size"].tolist() == list(map(len, routes))
            taken.append(offspring.counts[0, TAKEN])
    assert np.count_nonzero(taken) > 600 and max(taken) == 3


def test_the_changes_grow_with_the_edges_that_change_and_not_with_the_cities():
    """The parents differ by one reversal, which the father has right."""
    n = 5000
    angles = 2 * np.pi * np.arange(n) / n
    circle = mtsp.Instance.from_coordinates(np.column_stack([np.cos(angles), np.sin(angles)]), metric="real")
    problem = mtsp.Problem(circle, 1)
    space = space_of(problem)
    father = np.append(np.arange(n), 0)
    mother = np.r_[father[:1000], father[3999:999:-1], father[4000:]]
    population = new_population(space, rules_of(problem), [mother, father])
    matings = Matings(np.array([[0, 1]]), np.zeros(1, np.uint64), 20, 20, False, False, Softness(np.inf))
    offspring = offspring_of(space, population, new_mating_arrays(space, rules_of(problem)), matings, CALM)
    assert sorted(offspring.changes[:, 1]) == [999, 1000, 3999, 4000]
    relink(population, offspring.changes)
    assert (population.links[0] == population.links[1]).all()


def test_an_alarm_within_a_mating_ends_it_before_the_next_child():
    """The alarm is a byte of the first cycle's length, so the mating itself sets it by finding that cycle."""
    rng = np.random.default_rng(0)
    problem = scattered(0, 60, 3, "minsum")
    space = space_of(problem)
    population = new_population(space, rules_of(problem), [random_walk(rng, 60, 3) for _ in range(2)])
    matings = Matings(np.array([[0, 1]]), np.zeros(1, np.uint64), 1, 3, True, False, Softness(np.inf))
    arrays = new_mating_arrays(space, rules_of(problem))
    ended, whole = (
        offspring_of(space, population, arrays, matings, alarm).counts[0]
        for alarm in (arrays.cycles.bounds[1:2].view(np.uint8)[:1], CALM)
    )
    assert ended[DIFFERING] == whole[DIFFERING] > 0
    assert ended[CHILDREN] == ended[TAKEN] == 0 < whole[CHILDREN]
