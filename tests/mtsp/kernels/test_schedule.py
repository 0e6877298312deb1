"""Heads and tails of routes, against a plain walk through the windows."""

import numba
import numpy as np
import pytest

from mtsp.kernels.rules import rules_of
from mtsp.kernels.schedule import appended, joined, prepended, route_end, route_start
from mtsp.kernels.translate import depot_first, forbidden_length
from tests.support.routes import all_measured, random_routes
from tests.support.variants import mixed_problems


@numba.njit
def joined_at(salesman, stops, travel, cut):
    head = route_start(salesman.leaves)
    for place in range(cut):
        head = appended(head, travel[place], stops[place])
    tail = route_end(salesman.due)
    for place in range(len(stops) - 1, cut - 1, -1):
        tail = prepended(stops[place], travel[place + 1], tail)
    return joined(salesman.leaves, head, travel[cut], tail)


def test_a_route_has_the_same_warp_and_duration_wherever_its_head_and_tail_meet():
    late = punctual = 0
    for seed, problem in enumerate(mixed_problems(150)):
        if problem.instance.windows is None:
            continue
        rules = rules_of(problem)
        numbers = np.argsort(depot_first(problem))
        routes = random_routes(problem, np.random.default_rng(seed))
        for r, (route, twin) in enumerate(zip(routes, all_measured(problem, routes), strict=True)):
            legs = problem.distances([problem.depots[r], *route], [*route, problem.ends[r]])
            travel = np.minimum(legs, forbidden_length(problem)) / problem.speeds[r]
            travel[-1] *= not problem.open
            for cut in range(len(route) + 1 if len(route) else 0):
                warp, duration = joined_at(rules.salesmen[r], rules.stops[numbers[route]], travel, cut)
                assert warp == pytest.approx(twin.warp, abs=1e-4) and (warp > 0) == (twin.warp > 1e-9)
                assert not rules.waits or duration == pytest.approx(twin.length)
                late += warp > 0
                punctual += warp == 0
    assert min(late, punctual) > 100
