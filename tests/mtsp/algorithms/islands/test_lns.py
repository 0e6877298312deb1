"""`lns` as islands."""

import threading

import pytest

import mtsp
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


@pytest.mark.parametrize("m", [3, 9])
def test_islands_that_share_their_work_in_progress_do_too(m):
    problem = scattered(1, 420, m, "minmax")
    one, two = (mtsp.solve(problem, "island_lns", islands=2, iterations=70_000, workers=k) for k in (1, 2))
    assert one.routes == two.routes and one.cost < mtsp.solve(problem, iterations=2000).cost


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
