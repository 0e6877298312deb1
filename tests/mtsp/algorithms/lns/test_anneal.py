"""One iteration of ruin and recreate at a time, on random mixes of all variants."""

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.kernels.translate import routes_of, space_of, valid_cost
from tests.support.routes import (
    CALM,
    all_measured,
    present_price,
    present_routes,
    random_annealer,
    rounding_of,
)
from tests.support.variants import cost_or_infinity, mixed_problems


def assert_books_are_right(problem, annealer):
    """The sums from which an iteration predicts its change."""
    routes = present_routes(problem, annealer)
    lengths, warps = np.transpose(all_measured(problem, routes))
    books = annealer._solution.routes
    assert sorted(np.concatenate(routes)) == problem.cities
    assert books["size"].tolist() == list(map(len, routes))
    assert annealer._lengths() == pytest.approx(lengths, rel=1e-8, abs=1e-9)
    assert books["warp"] == pytest.approx(warps, rel=1e-7, abs=1e-4)
    assert not annealer._prices.variant or annealer._solution.active[0] == np.count_nonzero(books["size"])


@pytest.mark.parametrize("defers", [False, True])
def test_a_kept_iteration_lowers_the_price_and_an_undone_one_restores_the_state(defers):
    kept = undone = 0
    for seed, problem in enumerate(mixed_problems(25)):
        annealer = random_annealer(problem, seed)
        annealer.choose_timing(may_defer=defers)
        solution = annealer._solution
        price = present_price(problem, annealer)
        for _ in range(15):
            nodes, routes, times = (
                array.copy() for array in (solution.nodes, solution.routes, solution.times)
            )
            annealer.run(1)
            assert_books_are_right(problem, annealer)
            if (solution.nodes["next"] == nodes["next"]).all():
                assert (solution.nodes == nodes).all() and (solution.routes["size"] == routes["size"]).all()
                for name in ("departure", "warp_before", "last_start", "warp_after"):
                    assert solution.times[name] == pytest.approx(times[name])
                undone += 1
            else:
                before, price = price, present_price(problem, annealer)
                assert price <= before + rounding_of(before)
                kept += 1
    assert min(kept, undone) > 200


def test_the_best_solution_is_the_cheapest_valid_one_that_a_hot_annealing_passed():
    found = 0
    for seed, problem in enumerate(mixed_problems(25)):
        annealer = random_annealer(problem, seed)
        annealer.set_heat(3 * annealer.edge, 3 * annealer.edge)
        lowest = cost_or_infinity(problem, present_routes(problem, annealer))
        for _ in range(30):
            annealer.run(1)
            lowest = min(lowest, cost_or_infinity(problem, present_routes(problem, annealer)))
        assert_books_are_right(problem, annealer)
        assert valid_cost(problem, annealer.best_cost) == pytest.approx(lowest)
        if lowest < np.inf:
            assert problem.cost(routes_of(problem, annealer.best_walk())) == pytest.approx(lowest)
            found += 1
    assert found > 40


@pytest.mark.parametrize("huge", [1e9, 1e12])
def test_a_route_s_length_keeps_no_trace_of_the_huge_edges_that_it_has_had(huge):
    rng = np.random.default_rng(0)
    closed = np.triu(rng.random((40, 40)) < 0.2, 1)
    lengths = rng.random((40, 40))
    problem = mtsp.Problem(
        mtsp.Instance.from_matrix(np.where(closed | closed.T, huge, lengths + lengths.T)), 1
    )
    walk = np.append(np.arange(40), 0).astype(np.uint32)
    annealer = Annealer(problem, space_of(problem), LnsParameters(), walk, np.zeros(1, np.uint64), CALM)
    annealer.set_heat(0.0, np.inf)
    annealer.run(3000)
    cost = problem.cost(routes_of(problem, annealer.best_walk()))
    assert cost < 40 and annealer.best_cost == pytest.approx(cost, rel=1e-11)
