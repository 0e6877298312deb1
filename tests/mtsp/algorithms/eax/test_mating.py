"""Edge assembly crossover: a child measures what it was scored."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from mtsp.algorithms.eax.fitness import Softness
from mtsp.algorithms.eax.mating import Matings, mate, new_mating_arrays
from mtsp.algorithms.eax.population import new_population
from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import routes_of, space_of, walk_of
from tests.support.routes import CALM, all_measured
from tests.support.variants import mixed_problems, scattered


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
        rules = rules_of(problem)
        population = new_population(space, rules, np.array([random_walk(rng, n, m) for _ in range(5)]))
        for _ in range(40):
            pair = rng.permutation(5)[None, :2]
            outcome = np.zeros((1, 4), int)
            before = population.walks.copy()
            mate(
                space,
                population,
                arrays,
                Matings(pair.copy(), 3, blocks, False, Softness(np.inf), stream, CALM, outcome),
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


@pytest.mark.parametrize("directed", [False, True])
def test_a_variant_s_child_measures_exactly_what_it_was_scored(directed):
    replaced = 0
    for seed, problem in enumerate(mixed_problems(40)):
        rng = np.random.default_rng(seed)
        space = space_of(problem)
        cuts = np.arange(1, problem.m) * problem.city_count // problem.m
        walks = [walk_of(problem, np.split(rng.permutation(problem.cities), cuts)) for _ in range(5)]
        population = new_population(space, rules_of(problem)._replace(variant=True), np.array(walks))
        arrays = new_mating_arrays(len(problem.instance), problem.m)
        stream = np.array([seed], np.uint64)
        for turn in range(20):
            pair = rng.permutation(5)[None, :2].copy()
            outcome = np.zeros((1, 4), int)
            mother = pair[0, 0]
            before = population.cities[mother].copy()
            matings = Matings(pair, 3, bool(turn % 2), directed, Softness(50.0), stream, CALM, outcome)
            mate(space, population, arrays, matings)
            routes = routes_of(problem, population.walks[mother])
            lengths, warps = np.transpose(all_measured(problem, routes))
            assert sorted(np.concatenate(routes)) == problem.cities
            assert population.lengths[mother] == pytest.approx(lengths)
            assert population.warps[mother] == pytest.approx(warps, abs=1e-4)
            if outcome[0, 2]:
                assert arrays.child.measures == pytest.approx(lengths) or population.rules.waits
                replaced += 1
            else:
                assert (population.cities[mother] == before).all()
    assert replaced > 600
