"""The objective pareto: its cost, its algorithms and its commands."""

import json
from itertools import pairwise

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.lns.incumbent import Points, add_points, new_archive, points_in
from mtsp.errors import Interrupted
from mtsp.model.front import front_cost
from mtsp.search import driver, registry
from tests.runners.execution.test_checkpoints import Pauser
from tests.support.commands import json_of, run
from tests.support.variants import WITH_DURATIONS, enumerated_front, random_variant

EIL = mtsp.Problem(mtsp.read_instance("eil51"), 3, objective="pareto")


def values(result):
    return [point[:2] for point in result.front]


def has_a_dent(front):
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(front)]
    return bool((np.diff(slopes) < -1e-9).any())


def test_lns_finds_the_enumerated_front_with_its_dents_on_every_mix_of_variants():
    dents = 0
    for seed in range(120):
        instance, m, settings = random_variant(seed, WITH_DURATIONS)
        expected = enumerated_front(instance, m, settings := settings | {"objective": "pareto"})
        try:
            found = values(mtsp.solve(mtsp.Problem(instance, m, **settings), iterations=8000))
        except (mtsp.InputError, mtsp.NoSolution):
            found = []
        assert np.ravel(found) == pytest.approx(np.ravel(expected)), seed
        dents += has_a_dent(expected)
    assert dents >= 3


def test_the_cost_is_the_integral_that_it_claims_to_be_and_every_point_lowers_it():
    totals = np.array([100, 104, 120, 150.0])
    longests = np.array([90, 70, 65, 40.0])
    weights = 1 + 3 * (np.arange(100_000) + 0.5) / 100_000
    integral = np.maximum(totals, weights[:, None] * longests).min(axis=1).mean()
    assert front_cost(totals, longests, 4) == pytest.approx(integral)
    for k in range(4):
        assert front_cost(np.delete(totals, k), np.delete(longests, k), 4) > integral + 0.01
    assert (front_cost([7], [7], 1), front_cost([0], [0], 3), front_cost([], [], 3)) == (7, 0, np.inf)


@pytest.mark.parametrize(
    ("name", "evaluations"), [("lns", 9000), ("island_lns", 9000), ("epsilon", 9000), ("nsga2", 130)]
)
def test_a_front_is_checked_sorted_and_repeatable_and_keeps_its_start(name, evaluations):
    if name == "nsga2":
        pytest.importorskip("pymoo")
    result, again = (mtsp.solve(EIL, name, evaluations=evaluations) for _ in range(2))
    totals, longests = np.transpose(values(result))
    assert result.front == again.front and result.evaluations == evaluations and len(totals) > 2
    assert (np.diff(totals) > 0).all() and (np.diff(longests) < 0).all()
    for point in result.front:
        lengths = EIL.route_lengths(point.routes)
        assert (point.total, point.longest) == (sum(lengths), max(lengths))
    assert result.cost == front_cost(totals, longests, 3) == result.trace.cost[-1]
    assert EIL.cost(result.routes) == min(EIL.cost(point.routes) for point in result.front)
    start = result.front[-1]
    started = mtsp.solve(EIL, name, start=start.routes, evaluations=40)
    assert any(total <= start.total and longest <= start.longest for total, longest in values(started))


def test_a_small_front_size_keeps_the_ends():
    whole, few = (np.array(values(mtsp.solve(EIL, iterations=40_000, front_size=size))) for size in (200, 6))
    assert len(few) == 6 < len(whole) and few.min(axis=0) == pytest.approx(whole.min(axis=0), rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_a_full_archive_thins_a_straight_front_evenly(seed):
    totals = np.random.default_rng(seed).permutation(101).astype(float)
    archive = new_archive(6, 1)
    add_points(archive, Points(totals, 100 - totals, np.zeros((101, 1), np.uint32)), 0.0)
    kept = points_in(archive).totals
    assert (kept[0], kept[-1]) == (0, 100)
    assert np.diff(kept) == pytest.approx([20] * 5, abs=8)


@pytest.mark.parametrize("name", ["lns", "island_lns", "epsilon", "chain"])
def test_a_search_for_a_front_goes_on_exactly(name):
    parameters = {
        "chain": {"stages": ["lns", "lns"]},
        "epsilon": {"steps": 4},
        "island_lns": {"islands": 3},
    }.get(name, {})
    parameters |= {"front_size": 5} if "lns" in name else {}
    calm = mtsp.solve(EIL, name, seed=4, iterations=6000, **parameters)
    keeper = Pauser()
    keeper.interval = 0.004
    pauses = 0
    while True:
        try:
            result = driver.drive(
                EIL, registry.resolve(name, parameters), 4, mtsp.Clock(mtsp.Budget(6000)), None, keeper
            )
            break
        except Interrupted:
            pauses += 1
    assert pauses >= 4 and result.front == calm.front


class Cuts(mtsp.Algorithm):
    OBJECTIVES = frozenset({"pareto"})
    FEATURES = frozenset({"idle", "salesman_cost"})

    def start(self, problem, rng, clock):
        return Cutting(problem)


class Cutting(mtsp.FrontSearch):
    def advance(self, iterations):
        self.finished = True

    def front(self):
        return [[[1, 2, 3], []], [[1, 3], [2]], [[1], [2, 3]]]


def test_a_user_s_algorithm_returns_a_front_and_others_refuse():
    square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    problem = mtsp.Problem(square, 2, objective="pareto", min_cities=0, salesman_cost=1)
    assert values(mtsp.solve(problem, Cuts())) == [(15, 14), (20, 12)]
    assert problem.costs([[1, 2, 3]], [1, 2]).tolist() == [problem.cost([[1], [2, 3]])]
    for name in ("hapso", "ga", "exact", "ortools"):
        with pytest.raises(mtsp.InputError, match="does not support the objective pareto"):
            mtsp.solve(EIL, name)
    with pytest.raises(mtsp.InputError, match=r"solver of epsilon.*max length"):
        mtsp.solve(EIL, "epsilon", solver="hapso")
    with pytest.raises(mtsp.InputError, match="no lower bound"):
        mtsp.bound(EIL)


def test_the_commands_print_save_check_and_draw_any_point(tmp_path):
    cell = "eil51", "-m", 3, "--objective", "pareto", "--iterations", 9000
    report = json_of("mtsp", "solve", *cell)
    output = run("mtsp", "solve", *cell, "--point", 2, "--plot", tmp_path / "front.png")
    assert "\n2 <" in output and "The routes of point 2" in output and (tmp_path / "front.png").exists()
    (path := tmp_path / "front.json").write_text(json.dumps(report))
    checked = json_of("mtsp", "check", "eil51", path, "--point", 1)
    assert (checked["cost"], checked["routes"]) == (report["cost"], report["front"][0]["routes"])
    report["front"][1]["routes"][0].pop()
    path.write_text(json.dumps(report))
    assert "point 2 of the front" in run("mtsp", "check", "eil51", path, code=1)
    assert "--objective pareto" in run("mtsp", "solve", "eil51", "-m", 3, "--point", 1, code=2)


@pytest.mark.parametrize("name", ["lns", "island_lns", "epsilon"])
def test_a_front_as_the_start_is_kept_whole(name):
    problem = mtsp.Problem(mtsp.read_instance("eil51"), 3, objective="pareto")
    given = mtsp.solve(problem, iterations=30_000)
    result = mtsp.solve(problem, name, start=given.front, iterations=20, seed=1)
    assert len(given.front) > 3 and result.cost <= given.cost == pytest.approx(result.trace.cost[0])
    for point in given.front:
        assert any(own.total <= point.total and own.longest <= point.longest for own in result.front)


def test_a_front_s_file_gives_each_objective_its_best_point(tmp_path):
    cell = ["solve", "eil51", "-m3", "--max-cities=none"]
    given = json_of("mtsp", *cell, "--objective=pareto", "--iterations=30000")
    (path := tmp_path / "front.json").write_text(json.dumps(given))
    ends = {
        "pareto": given["cost"],
        "minsum": given["front"][0]["total"],
        "minmax": given["front"][-1]["longest"],
    }
    for objective, cost in ends.items():
        assert (
            json_of("mtsp", *cell, "--objective", objective, "--start", path, "--iterations=0")["cost"]
            == cost
        )


def test_nsga2_keeps_windows_limits_and_forbidden_edges():
    pytest.importorskip("pymoo")
    matches = []
    for seed in range(25):
        instance, m, settings = random_variant(seed, WITH_DURATIONS, largest=5)
        settings |= {"objective": "pareto"}
        if best := enumerated_front(instance, m, settings):
            problem = mtsp.Problem(instance, m, **settings)
            if problem.features & {"windows", "max_length", "forbidden_edges"}:
                front = mtsp.solve(problem, "nsga2", iterations=4, population=16).front
                matches.append(len(front) == len(best) and np.allclose([own[:2] for own in front], best))
    assert len(matches) >= 8 and np.mean(matches) > 0.8


def test_the_local_search_of_nsga2_ends_with_the_budget():
    pytest.importorskip("pymoo")
    points = np.random.default_rng(0).random((20_000, 2))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points), 5, objective="pareto")
    result = mtsp.solve(problem, "nsga2", seconds=0.001, local_search=1.0)
    assert result.front[0].total > 0.85 * 20_000**0.5  # nearest neighbours; a finished descent is far below
