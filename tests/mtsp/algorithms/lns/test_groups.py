"""Groups of neighbouring routes."""

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.groups import Group, groups_of, merged
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.kernels.translate import routes_of, space_of, walk_of
from mtsp.kernels.walks import joined_walk, routes_in
from tests.support.routes import CALM, all_measured
from tests.support.variants import larger_variant


def random_solution(problem, rng, idle=0):
    routes = np.array_split(rng.permutation(problem.cities), problem.m - idle) + [np.zeros(0, int)] * idle
    return walk_of(problem, [routes[r] for r in rng.permutation(problem.m)]).astype(np.uint32)


def whole_of(problem, walk, least=0):
    """Each route's multiplier is its salesman's number."""
    return Group(np.arange(problem.m), walk, np.arange(problem.m, dtype=float), least)


def test_merging_the_groups_gives_the_solution_back_and_enough_salesmen_must_go():
    for seed in range(50):
        rng = np.random.default_rng(seed)
        m = int(rng.integers(2, 30))
        idle = int(rng.integers(m))
        least = int(rng.integers(1, m + 1))
        problem = mtsp.Problem(mtsp.Instance.from_coordinates(rng.random((70, 2))), m, max_cities=None)
        walk = random_solution(problem, rng, idle)
        count = int(rng.integers(1, 9))
        groups = groups_of(problem, whole_of(problem, walk, least), count, rng)
        assert [own.tolist() for own in merged(groups)] == [walk.tolist(), list(range(m))]
        assert all((group.multipliers == group.salesmen).all() for group in groups)
        assert len(groups) == min(count, m - idle) and sum(group.min_salesmen for group in groups) >= least


def test_the_routes_of_one_town_stay_together():
    towns = np.repeat([[0, 0], [900, 0]], 40, axis=0) + np.random.default_rng(0).random((80, 2))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(np.vstack([[450, 0], towns]), metric="real"), 8)
    walk = joined_walk(np.split(np.arange(1, 81), 8))
    for seed in range(20):
        groups = groups_of(problem, whole_of(problem, walk), 2, np.random.default_rng(seed))
        assert sorted(sorted(group.salesmen) for group in groups) == [[0, 1, 2, 3], [4, 5, 6, 7]]


@pytest.mark.parametrize("n", [60, 420])
def test_annealing_a_group_moves_its_own_cities_only_and_measures_them_as_the_check_does(n):
    for seed in range(16):
        problem = larger_variant(seed, n)
        rng = np.random.default_rng(seed)
        walk = random_solution(problem, rng)
        whole = Annealer(problem, space_of(problem), LnsParameters(), None, np.ones(1, np.uint64), CALM)
        groups = groups_of(problem, whole_of(problem, walk), 2, rng)
        walks = []
        lengths = np.zeros(problem.m)
        for group in groups:
            part = whole.for_group(group)
            part.soften_rules(part.edge)
            part.set_heat(part.edge, part.edge)
            part.k_opt(100)
            part.run(100)
            walks.append(part.present_walk())
            lengths[group.salesmen] = part._lengths()
            assert sorted(walks[-1]) == sorted(group.walk) and len(routes_in(walks[-1])) == len(
                group.salesmen
            )
        after, _ = merged([group._replace(walk=own) for group, own in zip(groups, walks, strict=True)])
        assert after.tolist() != walk.tolist()
        assert lengths == pytest.approx(
            [length for length, _ in all_measured(problem, routes_of(problem, after))]
        )
