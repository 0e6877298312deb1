import os
from importlib.util import find_spec

import pytest

import mtsp
from tests.support.problems import optimum, random_problem

BERLIN = mtsp.read_instance("berlin52")
PYVRP = pytest.param(
    "pyvrp", marks=pytest.mark.skipif(not find_spec("pyvrp"), reason="install the pyvrp extra")
)
LKH = pytest.param("lkh", marks=pytest.mark.skipif(not os.environ.get("LKH_BINARY"), reason="set LKH_BINARY"))


@pytest.mark.parametrize("peer", [PYVRP, LKH])
@pytest.mark.parametrize(
    "settings", [{}, {"max_cities": None, "distance": "real", "depot": 33}], ids=["cap", "no cap"]
)
def test_a_peer_uses_every_salesman_and_repeats_itself(peer, settings):
    problem = mtsp.Problem(BERLIN, 3, **settings)
    first, second = (mtsp.solve(problem, peer, seed=1, iterations=500) for _ in range(2))
    assert first.routes == second.routes and first.iterations == 500
    assert first.cost <= 1.05 * mtsp.solve(problem, iterations=20_000).cost


@pytest.mark.parametrize("peer", [PYVRP, LKH])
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
        with pytest.raises(mtsp.InputError, match="cannot express"):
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
