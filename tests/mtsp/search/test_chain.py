"""Starting from a solution, and chains."""

import json
import os

import numpy as np
import pytest

import mtsp
from tests.mtsp.search.test_effort import Worker, Working
from tests.support.commands import json_of, run
from tests.support.variants import variant_problems

PROBLEM = mtsp.Problem(mtsp.read_instance("eil51"), 3)
EXTRAS = {"exact": "pyscipopt", "pyvrp": "pyvrp", "ortools": "ortools"}
OWN = ["apso", "hapso", "ga", "aco", "lns", "island_apso", "island_hapso", "island_lns"]


@pytest.fixture(scope="module")
def good():
    return mtsp.solve(PROBLEM, iterations=20_000)


@pytest.mark.parametrize("name", [*OWN, *EXTRAS, "lkh"])
def test_no_result_is_worse_than_its_start(name, good):
    if name in EXTRAS:
        pytest.importorskip(EXTRAS[name])
    if name == "lkh" and not os.environ.get("LKH_BINARY"):
        pytest.skip("set LKH_BINARY")
    result = mtsp.solve(PROBLEM, name, start=good.routes, iterations=2, seconds=20)
    assert result.cost <= good.cost and result.trace.cost[0] <= good.cost


@pytest.mark.parametrize("name", OWN)
def test_the_search_goes_on_from_its_start(name, good):
    """One swap away from a very good solution, a short run gets further than it does from nothing."""
    start = [list(route) for route in good.routes]
    start[0][3], start[0][4] = start[0][4], start[0][3]
    start[1][2:7] = start[1][2:7][::-1]
    result = mtsp.solve(PROBLEM, name, start=start, evaluations=4000 if name in ("ga", "aco") else 400)
    assert result.cost < PROBLEM.cost(start)


@pytest.mark.parametrize("name", ["lns", "hapso"])
def test_a_start_works_on_every_variant(name):
    allowed = {} if name == "lns" else {"allowed": ("depots", "idle", "open", "ends")}
    for problem in variant_problems(range(40), **allowed):
        try:
            first = mtsp.solve(problem, iterations=2000)
        except mtsp.NoSolution:
            continue
        assert mtsp.solve(problem, name, start=first.routes, iterations=3).cost <= first.cost


def test_a_start_that_cannot_be_used_is_refused(good):
    with pytest.raises(mtsp.InvalidSolution, match="the start is not a valid solution"):
        mtsp.solve(PROBLEM, start=good.routes[:2])
    with pytest.raises(mtsp.InputError, match="Worker"):
        mtsp.solve(PROBLEM, Worker(print), start=good.routes)


def test_the_command_starts_from_a_file(tmp_path):
    first = json_of("mtsp", "solve", "eil51", "-m", 3, "--evaluations", 5000)
    (path := tmp_path / "first.json").write_text(json.dumps(first))
    chain = "--algorithm", "chain", "--set", "stages=[apso,ga]", "--evaluations", 200
    second = json_of("mtsp", "solve", "eil51", "-m", 3, "--start", path, *chain)
    assert second["cost"] <= first["cost"] and second["evaluations"] == 200
    assert "not used" not in run("mtsp", "check", "eil51", path)
    assert "routes" in run("mtsp", "solve", "eil51", "-m", 4, "--start", path, code=2)


def test_a_chain_s_first_stage_searches_as_it_would_alone():
    chain = mtsp.Chain(["hapso", "lns"], shares=[0.3, 0.7], hapso__particles=20)
    result = mtsp.solve(PROBLEM, chain, seed=3, evaluations=10_000)
    alone = mtsp.solve(PROBLEM, "hapso", seed=3, evaluations=3000, particles=20)
    assert result.details["hapso__cost"][0] == alone.cost > result.cost and result.evaluations == 10_000
    assert (np.diff(result.trace.cost) <= 0).all() and (np.diff(result.trace_evaluations) >= 0).all()


def test_a_user_s_algorithm_can_be_any_stage():
    starts = []

    class Later(Worker):
        def start_from(self, problem, rng, clock, routes):
            starts.append(problem.cost(routes))
            return Working(problem, clock, self.work)

    idle = lambda *_: None  # noqa: E731
    result = mtsp.solve(PROBLEM, mtsp.Chain([Worker(idle), "hapso", Later(idle)]), iterations=30)
    assert starts == [result.cost] == result.details["hapso__cost"].tolist() and result.iterations == 30


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"stages": []}, "list of algorithms"),
        ({"stages": ["hapso", "lsn"]}, "Did you mean 'lns'"),
        ({"stages": ["hapso", "lns"], "shares": [0.5]}, "each of the 2 stages"),
        ({"stages": ["hapso", "lns"], "shares": [0.5, 0.6]}, "add up to 1"),
        ({"stages": ["hapso", "lns"], "alpha": 0.2}, "hapso__alpha"),
        ({"stages": ["hapso", "lns"], "ga__x": 1}, "stage of the chain"),
        ({"stages": ["hapso", Worker(print)]}, "only be the first stage"),
    ],
)
def test_a_wrong_chain_is_refused(arguments, words):
    with pytest.raises(mtsp.InputError, match=words):
        mtsp.Chain(**arguments)
