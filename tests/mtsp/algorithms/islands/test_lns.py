"""`lns` as islands."""

import threading

import numpy as np
import pytest

import mtsp
from benchmarks.problems import windows_around
from mtsp.algorithms.lns.tasks import LnsTasks
from tests.support.commands import json_of, run
from tests.support.puppets import SinkingIslands
from tests.support.variants import scattered


@pytest.mark.parametrize("settings", [{"objective": "minmax"}, {}, {"depots": [1, 1, 9], "open": True}])
def test_islands_give_the_same_routes_on_any_number_of_cores(settings):
    problem = mtsp.Problem(mtsp.read_instance("eil51"), 3, distance="real", **settings)
    one, two, three = (
        mtsp.solve(problem, "island_lns", islands=3, iterations=16_000, workers=k) for k in (1, 2, 5)
    )
    assert one.routes == two.routes == three.routes and len(set(three.details["island_rank"])) == 3
    assert (
        len(one.details["migration_cost"])
        and (one.details["migration_source"] != one.details["migration_target"]).all()
    )
    assert one.details["migration_cost"].tolist() == three.details["migration_cost"].tolist()


def many_routes(kind):
    """420 cities and 10 salesmen, whose annealings are divided into two groups of routes."""
    rng = np.random.default_rng(0)
    points = 1000 * rng.random((420, 2))
    instance = mtsp.Instance.from_coordinates(points)
    if kind == "windows":
        instance = instance.with_windows(windows_around(mtsp.Problem(instance, 1).matrix, 6, rng))
    settings = {
        "capped": {},
        "depots": {"depots": [1, 1, 2, 3, 4, 5, 5, 5, 6, 7], "open": True, "max_cities": 60},
        "windows": {"min_cities": 0, "min_salesmen": 8, "max_cities": None},
        "speeds": {"measure": "duration", "speeds": [1, 2] * 5, "max_length": 2500, "max_cities": None},
    }
    return mtsp.Problem(instance, 10, **settings[kind])


@pytest.mark.parametrize("kind", ["tour", "minmax", "capped", "depots", "windows", "speeds"])
def test_one_search_gives_the_same_run_on_any_number_of_cores(kind):
    few_routes = {"tour": (1, "minsum"), "minmax": (3, "minmax")}
    problem = scattered(1, 420, *few_routes[kind]) if kind in few_routes else many_routes(kind)
    budget = {"evaluations": 60_000} if kind in ("tour", "capped") else {"iterations": 20_000}
    one, two, three = (mtsp.solve(problem, "island_lns", islands=3, workers=k, **budget) for k in (1, 2, 3))
    assert one.routes == two.routes == three.routes and one.evaluations == three.evaluations <= 60_000
    assert one.trace.cost.tolist() == three.trace.cost.tolist() and one.cost < 0.9 * one.trace.cost[0]
    assert list(three.details) == ["island_rank"] and two.details["island_rank"].tolist() == [0, 0, 1]


def test_eight_cores_find_a_better_tour_than_one_in_as_many_iterations_each():
    problem = scattered(1, 3000, 1, "minsum")
    alone, together = (mtsp.solve(problem, iterations=20_000, workers=k).cost for k in (1, 8))
    assert together < 0.99 * alone


def test_the_time_of_workers_that_wait_is_no_part_of_a_budget_in_processor_time():
    """With no population and one route, the leader does all the work."""
    result = mtsp.solve(scattered(1, 420, 1, "minsum"), cpu_seconds=0.5, population=0, workers=6)
    assert result.cpu_seconds > 0.4


def test_one_search_goes_on_from_a_start():
    problem = scattered(1, 420, 3, "minmax")
    start = mtsp.solve(problem, iterations=1000)
    assert mtsp.solve(problem, iterations=20_000, workers=2, start=start.routes).cost < start.cost


@pytest.mark.parametrize("member", [0, 1])
def test_an_error_in_a_task_ends_one_search_on_every_core(member, monkeypatch):
    def mate(tasks, *arguments):
        return 1 / 0 if tasks.team.member == member else usual(tasks, *arguments)

    usual = LnsTasks.mate
    monkeypatch.setattr(LnsTasks, "mate", mate)
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        mtsp.solve(scattered(1, 420, 1, "minsum"), iterations=20_000, workers=3)
    assert threading.active_count() <= before


def test_workers_make_lns_an_island_model_and_are_refused_where_they_would_idle():
    report = json_of("mtsp", "solve", "eil51", "-m", 3, "--workers", 2, "--iterations", 9000)
    islands = mtsp.solve(
        mtsp.Problem(mtsp.read_instance("eil51"), 3), "island_lns", islands=2, iterations=9000
    )
    assert (report["algorithm"], report["routes"]) == ("island_lns", islands.routes)
    assert "uses one core" in run(
        "mtsp", "solve", "eil51", "-m", 3, "--workers", 2, "--algorithm", "ga", code=2
    )


@pytest.mark.parametrize("member", [0, 1])
def test_an_error_on_any_core_ends_them_all(member):
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError, match="the island sank"):
        mtsp.solve(
            mtsp.Problem(mtsp.read_instance("eil51"), 3), SinkingIslands(member=member), seed=2, workers=3
        )
    assert threading.active_count() <= before
