import os
from contextlib import suppress
from importlib.util import find_spec

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.adapters.conversion import whole_distances
from mtsp.algorithms.adapters.pyvrp import PyVrp
from mtsp.model.metrics import METRICS
from tests.support.problems import optimum, random_problem
from tests.support.variants import WITH_DURATIONS, enumerated, random_variant

BERLIN = mtsp.read_instance("berlin52")
PYVRP = pytest.param(
    "pyvrp", marks=pytest.mark.skipif(not find_spec("pyvrp"), reason="install the pyvrp extra")
)
ORTOOLS = pytest.param(
    "ortools", marks=pytest.mark.skipif(not find_spec("ortools"), reason="install the ortools extra")
)
LKH = pytest.param("lkh", marks=pytest.mark.skipif(not os.environ.get("LKH_BINARY"), reason="set LKH_BINARY"))


@pytest.mark.parametrize("peer", [PYVRP, LKH, ORTOOLS])
@pytest.mark.parametrize(
    "settings", [{}, {"max_cities": None, "distance": "real", "depot": 33}], ids=["cap", "no cap"]
)
def test_a_peer_uses_every_salesman_and_repeats_itself(peer, settings):
    problem = mtsp.Problem(BERLIN, 3, **settings)
    first, second = (mtsp.solve(problem, peer, seed=1, iterations=500) for _ in range(2))
    assert first.routes == second.routes and first.iterations == 500
    assert first.cost <= 1.05 * mtsp.solve(problem, iterations=20_000).cost


@pytest.mark.parametrize("peer", [PYVRP, LKH, ORTOOLS])
def test_a_peer_solves_a_tiny_problem_or_refuses_it(peer):
    solved = 0
    for problem in (random_problem(seed, largest=7) for seed in range(60)):
        try:
            cost = mtsp.solve(problem, peer, iterations=200).cost
        except mtsp.InputError:
            continue
        assert cost >= optimum(problem) - 1e-9
        solved += cost == pytest.approx(optimum(problem), rel=1e-3)
    assert solved >= 20


@pytest.mark.parametrize("peer", [PYVRP])
def test_pyvrp_refuses_what_it_cannot_express(peer):
    for settings in ({"objective": "minmax"}, {"min_cities": 5, "max_cities": None}):
        with pytest.raises(mtsp.InputError, match=r"objective minmax|cannot express min_cities"):
            mtsp.solve(mtsp.Problem(BERLIN, 3, **settings), peer)


def test_a_missing_or_failing_lkh_is_named(save):
    with pytest.raises(mtsp.InputError, match="no LKH-3 binary at '/no/LKH'"):
        mtsp.solve(mtsp.Problem(BERLIN, 3), "lkh", binary="/no/LKH")
    broken = save("#!/bin/sh\necho out of memory\nexit 1\n", "LKH")
    broken.chmod(0o755)
    with pytest.raises(RuntimeError, match="status 1: out of memory"):
        mtsp.solve(mtsp.Problem(BERLIN, 3), "lkh", binary=str(broken))
    with pytest.raises(mtsp.InputError, match="ignores min_cities"):
        mtsp.solve(mtsp.Problem(BERLIN, 3, objective="minmax", max_cities=20), "lkh", binary=str(broken))


@pytest.mark.parametrize("peer", [PYVRP, LKH])
@pytest.mark.parametrize("no_road", [1e9, np.inf])
def test_edges_that_no_route_needs_do_not_handicap_a_peer(peer, no_road):
    matrix = mtsp.Problem(BERLIN, 1).matrix.copy()
    plain = mtsp.solve(mtsp.Problem(mtsp.Instance.from_matrix(matrix), 3), peer, iterations=1000).cost
    matrix[[1, 51, 0, 13], [51, 1, 13, 0]] = no_road
    assert (
        mtsp.solve(mtsp.Problem(mtsp.Instance.from_matrix(matrix), 3), peer, iterations=1000).cost
        <= 1.01 * plain
    )


def test_a_remote_city_is_not_taken_for_a_missing_road():
    far = mtsp.Problem(mtsp.Instance.from_coordinates([(0, 0), (1, 0), (0, 1), (10**6, 0)]), 1).matrix
    whole = whole_distances(mtsp.Problem(mtsp.Instance.from_matrix(far), 1), 1000, 10**6)
    assert whole.matrix[0].tolist() == [0, 0, 0, 1000]


@pytest.mark.parametrize("peer", [LKH])
def test_lkh_takes_minmax_with_one_salesman_and_every_metric(peer):
    assert mtsp.solve(mtsp.Problem(BERLIN, 1, objective="minmax"), peer, iterations=50).cost == 7542
    for metric in METRICS:
        points = np.random.default_rng(0).uniform(-60, 60, (8, 2))
        problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric=metric), 1)
        assert mtsp.solve(problem, peer, iterations=50).cost == pytest.approx(optimum(problem))


def test_each_of_pyvrp_s_settings_reaches_it_and_the_defaults_are_its_own():
    pyvrp = pytest.importorskip("pyvrp")
    defaults = PyVrp()
    assert (defaults.history, defaults.neighbours, defaults.perturbations) == (
        pyvrp.IteratedLocalSearchParams().history_length,
        pyvrp.search.NeighbourhoodParams().num_neighbours,
        pyvrp.search.PerturbationParams().max_perturbations,
    )
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(np.random.default_rng(0).random((200, 2))), 4)
    changes = [{}, {"history": 2}, {"neighbours": 5}, {"perturbations": 3}]
    assert len({mtsp.solve(problem, "pyvrp", iterations=100, **own).cost for own in changes}) == 4
    with pytest.raises(mtsp.InputError, match="history"):
        PyVrp(history=0)


EXPRESSIBLE = {
    "pyvrp": [
        {"measure"},
        {"measure", "windows"},
        {"measure", "max_length"},
        {"min_salesmen"},
        {"max_length"},
    ],
    "ortools": [{"min_salesmen"}, {"ends", "idle", "windows"}, {"depots", "measure", "windows"}],
    "lkh": [{"open"}, {"windows"}, {"ends"}, {"measure"}, {"salesman_cost"}, {"speeds"}, {"max_length"}],
}


@pytest.mark.parametrize("peer", [PYVRP, ORTOOLS, LKH])
def test_a_peer_reaches_the_optimum_of_each_kind_of_problem_that_it_can_express(peer):
    for features in EXPRESSIBLE[peer]:
        hits = []
        for case in (random_variant(seed, WITH_DURATIONS, largest=5) for seed in range(3000)):
            with suppress(mtsp.InputError):
                problem = mtsp.Problem(case[0], case[1], **case[2])
                if problem.m > 1 and features <= problem.features and (best := enumerated(*case)) < np.inf:
                    hits.append(cost_by(peer, problem) == pytest.approx(best, rel=2e-3))
            if len(hits) == 6:
                break
        assert sum(hits) >= 5, (features, hits)


def cost_by(peer, problem):
    with suppress(mtsp.NoSolution):
        return mtsp.solve(problem, peer, iterations=80).cost
    return np.inf


@pytest.mark.parametrize("peer", [PYVRP, ORTOOLS, LKH])
def test_waiting_counts_in_a_peer_s_duration_from_the_depot_s_opening(peer):
    """The shortest routes visit the late city first or last. The quickest one leaves it until the end."""
    points = [(0, 0), (0, 10), (10, 10), (20, 10), (20, 0), (10, 0)]
    windows = [(5, 999), (0, 999), (90, 999), (0, 999), (0, 999), (0, 999)]
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, windows=windows), 1, measure="duration")
    assert mtsp.solve(problem, peer, iterations=50).cost == pytest.approx(85 + 200**0.5)


@pytest.mark.parametrize("peer", [ORTOOLS])
def test_ortools_ends_although_it_cannot_schedule_its_start_at_once(peer):
    instance, m, settings = random_variant(205, WITH_DURATIONS)
    assert cost_by(peer, mtsp.Problem(instance, m, **settings)) == pytest.approx(
        enumerated(instance, m, settings)
    )
