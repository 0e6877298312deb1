"""No bound is above the optimum, and `exact` finds the optimum."""

import csv
import os
import signal
import subprocess
import sys
import time
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest

import mtsp
from mtsp import bounds
from mtsp.algorithms.exact.labels import RoutePricer
from mtsp.algorithms.exact.node import Node
from mtsp.bounds.separation import facet_table
from tests.support.commands import ENVIRONMENT, PATIENCE
from tests.support.problems import optimum, random_problem
from tests.support.variants import enumerated, random_variant

RouteLp = pytest.importorskip("mtsp.algorithms.exact.route_lp").RouteLp


def variants(seeds):
    for seed in seeds:
        instance, m, settings = random_variant(seed)
        try:
            yield mtsp.Problem(instance, m, **settings), enumerated(instance, m, settings)
        except mtsp.InputError:
            continue


def tiny_problems(count):
    yield from variants(range(count))
    yield from (
        (problem, optimum(problem)) for problem in map(random_problem, range(count // 3), [7] * count)
    )


@pytest.mark.parametrize("solver", [False, True])
def test_no_bound_is_above_the_optimum(solver, monkeypatch):
    monkeypatch.setattr(bounds, "has_lp_solver", lambda: solver)
    shares = []
    for problem, best in tiny_problems(150):
        bound = mtsp.bound(problem)
        assert bound <= best
        shares += [bound / (best or 1)] * int(0 < best < np.inf)
    assert np.mean(shares) > 0.8


@pytest.mark.parametrize("start", [0, 200])
def test_exact_finds_the_optimum_or_proves_that_there_is_none(start):
    for problem, best in tiny_problems(120 if start == 0 else 30):
        if best == np.inf:
            with pytest.raises(mtsp.NoSolution, match="proved"):
                mtsp.solve(problem, "exact", start_iterations=start)
            continue
        result = mtsp.solve(problem, "exact", start_iterations=start)
        assert result.optimal and result.cost == pytest.approx(best) and result.lower_bound <= best


@pytest.mark.parametrize("metric", ["rounded", "real"])
def test_routes_and_edges_as_variables_agree_from_a_poor_start(metric):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        instance = mtsp.Instance.from_coordinates(
            [(0, 0), *rng.integers(20, 99, (14 + seed % 5, 2))], metric=metric
        )
        problem = mtsp.Problem(instance, 3 + seed % 2, max_cities=6 + seed % 3, min_cities=1 + seed % 3)
        priced, cut = (
            mtsp.solve(problem, "exact", start_iterations=0, pricing=way) for way in ("always", "never")
        )
        assert priced.optimal and cut.optimal and priced.cost == pytest.approx(cut.cost)
        assert priced.cost <= mtsp.solve(problem, iterations=20_000).cost * (1 + 1e-9)


@pytest.mark.parametrize(
    ("routes", "sizes"), [((2, 2), (3, 4)), ((3, 3), (1, 3)), ((3, 3), (2, 3)), ((2, 3), (1, 4))]
)
def test_each_facet_holds_for_all_routes_and_sets(routes, sizes):
    n = 7
    tight = 0
    table = facet_table(n, routes, sizes)
    for k in range(routes[0], routes[1] + 1):
        for cuts in combinations(range(1, n), k - 1):
            spans = list(pairwise([0, *cuts, n]))
            for inside in (
                product((0, 1), repeat=n) if all(sizes[0] <= b - a <= sizes[1] for a, b in spans) else ()
            ):
                crossing = sum(inside[i] != inside[i + 1] for a, b in spans for i in range(a, b - 1))
                slack = table[sum(inside)] @ (crossing, sum(inside[a] + inside[b - 1] for a, b in spans), -1)
                assert (slack >= 0).all()
                tight += ((slack == 0) & (table[sum(inside), :, 0] > 0)).any()
    assert tight


def test_the_pricer_finds_the_cheapest_route_where_it_remembers_every_city():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        n = 6
        costs = np.triu(rng.integers(-30, 50, (n + 1, n + 1)), 1).astype(float)
        sizes = (1 + seed % 3, 3 + seed % 4)
        costs = np.where(np.eye(n + 1), np.inf, costs + costs.T)
        through = np.full(costs.shape, np.inf)
        for route in (
            route for size in range(sizes[0], sizes[1] + 1) for route in permutations(range(n), size)
        ):
            edges = [n, *route], [*route, n]
            through[edges] = np.minimum(through[edges], costs[edges].sum())
        pricer = RoutePricer(np.abs(costs), sizes)
        cheapest, (route, *_) = pricer.cheapest_routes(costs, 3)
        assert cheapest == through.min() == costs[[n, *route], [*route, n]].sum()
        assert (pricer.cheapest_through_each_edge(costs) == through).all()


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_neither_tiny_nor_huge_distances_nor_a_huge_entry_give_a_false_bound(scale):
    for seed in range(10):
        d = np.random.default_rng(seed).random((7, 7)) * scale
        d[2, 3] = d[3, 2] = scale * 1e5
        problem = mtsp.Problem(
            mtsp.Instance.from_matrix(d + d.T * (seed % 2)), 2, objective=["minsum", "minmax"][seed % 4 // 2]
        )
        result = mtsp.solve(problem, "exact", start_iterations=0)
        best = optimum(problem)
        assert (
            max(mtsp.bound(problem), result.lower_bound)
            <= best
            == pytest.approx(result.cost, rel=1e-6, abs=0)
        )


def test_noise_on_an_edge_that_a_branch_has_closed_is_not_branched_on(monkeypatch):
    points = [(0, 0), *np.random.default_rng(7).integers(20, 99, (16, 2))]
    problem = mtsp.Problem(
        mtsp.Instance.from_coordinates(points, metric="rounded"), 4, max_cities=7, min_cities=2
    )
    flow = RouteLp.flow
    with_use = Node.with_use
    closed = set()

    def noting(self, edge, least, most):
        closed.update([edge] * (not most))
        return with_use(self, edge, least, most)

    def noisy(self):
        return (own := flow(self)) + 3e-5 * (np.isin(range(len(own)), list(closed)) & (own == 0))

    monkeypatch.setattr(Node, "with_use", noting)
    monkeypatch.setattr(RouteLp, "flow", noisy)
    priced, cut = (
        mtsp.solve(problem, "exact", start_iterations=0, pricing=way) for way in ("always", "never")
    )
    assert closed and priced.optimal and priced.cost == cut.cost


@pytest.mark.parametrize("in_tree", [False, True])
def test_where_the_lp_solver_fails_exact_keeps_its_routes_and_claims_no_proof(in_tree, monkeypatch):
    points = [(0, 0), *np.random.default_rng(7).integers(20, 99, (16, 2))]
    problem = mtsp.Problem(
        mtsp.Instance.from_coordinates(points, metric="rounded"), 4, max_cities=7, min_cities=2
    )
    best = mtsp.solve(problem, "exact", pricing="never").cost
    solve = RouteLp.solve
    programs = set()
    monkeypatch.setattr(
        RouteLp,
        "solve",
        lambda self, dual: programs.add(self) or (len(programs) <= in_tree and solve(self, dual=dual)),
    )
    result = mtsp.solve(problem, "exact", start_iterations=0, pricing="always")
    assert not result.optimal and 0 < result.lower_bound <= best < result.cost


def test_at_its_budget_exact_has_routes_and_a_bound():
    problem = mtsp.Problem(mtsp.read_instance("pr76"), 3)
    result = mtsp.solve(problem, "exact", iterations=3, start_iterations=300, pricing="never")
    assert not result.optimal and 0.97 * 132499 < result.lower_bound < 132499 <= result.cost


def test_ctrl_c_ends_exact_before_its_first_node():
    code = (
        "import mtsp; p = mtsp.Problem(mtsp.read_instance('rat99'), 4); mtsp.solve(p, 'exact', seconds=0.1)"
    )
    code += "; print(flush=True); mtsp.solve(p, 'exact', seconds=3000, start_iterations=10**7)"
    code = (
        f"import signal; signal.signal(2, signal.default_int_handler); {code}"  # a background job ignores it
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], env=os.environ | ENVIRONMENT, **pipes) as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(PATIENCE) == -signal.SIGINT
        finally:
            process.kill()


def test_a_bound_that_has_no_time_is_still_a_bound():
    points = np.random.default_rng(0).random((3000, 2))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric="real"), 3)
    assert (
        0 < mtsp.bound(problem, 1e-4) < mtsp.bound(problem, 0.5) < mtsp.solve(problem, iterations=30_000).cost
    )


def test_one_salesman_gets_tsplib_s_optimum(tsplib):
    for row in csv.DictReader((tsplib / "index.csv").read_text().splitlines()):
        if (int(row["n"]) <= 29 and row["file"] != "br17.atsp") or row["file"] in ("gr48.tsp", "ftv33.atsp"):
            problem = mtsp.Problem(mtsp.read_instance(tsplib / row["file"]), 1)
            result = mtsp.solve(problem, "exact", start_iterations=200)
            assert result.cost == result.lower_bound == float(row["optimum"]) >= mtsp.bound(problem)
