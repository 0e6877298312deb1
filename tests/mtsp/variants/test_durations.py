"""Durations, speeds and ends: their rules, their files, and who takes them."""

import csv
import datetime
import json
import pickle
import re

import numpy as np
import pytest

import analysis
import mtsp
from tests.mtsp.io.test_reported_files import workbook
from tests.mtsp.variants.test_rules import solved
from tests.support.commands import ROOT, grid, json_of, results, run
from tests.support.variants import WITH_DURATIONS, enumerated, random_variant

LINE = mtsp.Instance.from_coordinates([(0, 0), (10, 0), (20, 0), (30, 0), (100, 0)], names=list("ABCDE"))
TIMED = LINE.with_windows([(5, 500), (50, 60), (0, 500), (0, 500), (400, 500)], [9, 5, 1, 2, 7])
ROADS = [[0, 10, 20, 30], [10, 0, 10, 20], [20, 10, 0, 10], [30, 20, 10, 0]]


def test_a_duration_worked_by_hand():
    """Leave at 5, reach B at 10, wait until 50, leave at 55, C from 60 to 61, and E at 101 with no wait."""
    problem = mtsp.Problem(
        TIMED,
        3,
        objective="minmax",
        measure="duration",
        speeds=[2, 0.5, 1],
        ends=["E", "A", "E"],
        min_cities=0,
    )
    assert problem.cities == [1, 2, 3]
    assert problem.route_lengths([[1, 2], [3], []]) == [96, 122, 0]
    problem.measure = "distance"
    assert problem.route_lengths([[1, 2], [3], []]) == [100, 60, 0]
    result = mtsp.solve(problem, start=[[1, 2], [3], []], iterations=0)
    assert (result.route_distances, result.route_durations) == ([100, 60, 0], [96, 122, 0])
    opened = mtsp.Problem(TIMED, 1, measure="duration", open=True)
    assert opened.cost([[1, 2, 3, 4]]) == 402


@pytest.mark.parametrize(
    ("instance", "settings", "words"),
    [
        (TIMED, {"speeds": [1, 0]}, "speeds must be"),
        (TIMED, {"speeds": [1, 2, 3]}, "speeds has 3 entries, but m is 2"),
        (TIMED, {"speeds": 2}, "speeds must be a list"),
        (LINE, {"ends": ["E"]}, "ends has 1 entries, but m is 2"),
        (LINE, {"ends": ["E", "Z"]}, "Z"),
        (LINE, {"ends": ["E", "E"], "open": True}, "ends or open"),
        (TIMED, {"speeds": [0.1, 0.15]}, "no salesman can reach B before"),
        (LINE, {"speeds": [1, 2]}, "speeds can have no effect"),
        (LINE, {"measure": "time"}, "measure"),
        (TIMED, {"measure": "duration", "max_length": 300}, "a trip to E alone"),
    ],
)
def test_bad_input_is_named(instance, settings, words):
    with pytest.raises(mtsp.InputError, match=words):
        mtsp.Problem(instance, 2, **settings)


def test_the_defaults_and_unused_service_times_change_no_identity(caplog):
    plain = mtsp.Problem(LINE, 2).key
    assert mtsp.Problem(LINE, 2, measure="distance", speeds=[1, 1], ends=["A", "A"]).key == plain
    assert list(plain.stated())[-1] == "max_cities"
    problem = mtsp.Problem(LINE.with_windows(None, 3), 2)
    assert problem.key == plain and "service times of cities are not used" in caplog.text
    problem.measure = "duration"
    assert pickle.loads(pickle.dumps(problem)).route_lengths([[1, 2], [3, 4]]) == [46, 206]


def test_a_setting_that_is_refused_leaves_the_problem_as_it_was():
    problem = mtsp.Problem(LINE, speeds=[1, 2], measure="duration")
    key = problem.key
    for name, value in (("measure", "distance"), ("m", 3), ("ends", [0])):
        with pytest.raises(mtsp.InputError):
            setattr(problem, name, value)
    assert problem.key == key


def test_no_bound_is_above_the_optimum():
    shares = []
    for seed in range(100):
        instance, m, settings = case = random_variant(seed, WITH_DURATIONS)
        if 0 < (best := enumerated(*case)) < np.inf:
            shares.append(mtsp.bound(mtsp.Problem(instance, m, **settings), seconds=1) / best)
    assert max(shares) <= 1 + 1e-9 and np.mean(shares) > 0.6


@pytest.mark.parametrize(("peer", "iterations"), [("pyvrp", 150), ("ortools", 60)])
def test_a_peer_is_given_the_same_problem_or_refuses_it(peer, iterations):
    pytest.importorskip(peer)
    pairs = []
    for seed in range(240 if peer == "pyvrp" else 110):
        case = random_variant(seed, WITH_DURATIONS, largest=6)
        if case[2].keys() & {"measure", "speeds", "ends"} and (best := enumerated(*case)) < np.inf:
            cost = solved(*case, peer, iterations=iterations)
            pairs += [(cost, best)] * (cost is not None)
    costs, optima = np.transpose(pairs)
    assert len(pairs) >= 6 and (costs >= optima - 1e-9).all() and np.isclose(costs, optima).mean() > 0.8


@pytest.mark.parametrize("algorithm", ["exact", "hapso", "ga"])
def test_an_algorithm_that_cannot_count_durations_refuses_them(algorithm):
    with pytest.raises(mtsp.InputError, match=r"the measure duration.*lns"):
        mtsp.solve(mtsp.Problem(LINE, 2, measure="duration"), algorithm)


def test_published_makespans_are_those_of_lns(benchmarks):
    rows = list(csv.reader((benchmarks / "time_windows/makespan.csv").read_text().splitlines()))[1:]
    for name, *values in rows[:3]:
        problem = mtsp.Problem(
            mtsp.read_instance(benchmarks / f"time_windows/instances/{name}.txt"), measure="duration"
        )
        assert mtsp.solve(problem, iterations=20_000).cost == pytest.approx(float(values[-1]), abs=0.006)


def test_or_tools_starts_ends_speeds_and_service(save):
    data = {
        "distance_matrix": ROADS,
        "starts": [0, 0],
        "ends": [3, 0],
        "speeds": [1, 2],
        "service": [0, 4, 6, 0],
    }
    problem = mtsp.Problem(mtsp.read_instance(save(json.dumps(data), "fleet.json")), measure="duration")
    assert problem.route_lengths([[1], [2]]) == [34, 26]
    with pytest.raises(mtsp.InputError, match="--ignore ends"):
        mtsp.Problem(problem.instance, open=True)
    with pytest.raises(mtsp.InputError, match="m=3 does not fit"):
        mtsp.Problem(problem.instance, 3, min_cities=0)


def test_vroom_s_vehicles(save):
    vehicles = [
        {"id": 1, "start_index": 0, "end_index": 3},
        {"id": 2, "start_index": 0, "end_index": 0, "speed_factor": 2},
    ]
    jobs = [{"id": 7, "location_index": 1, "service": 4}, {"id": 8, "location_index": 2, "service": 6}]
    path = save(
        json.dumps({"vehicles": vehicles, "jobs": jobs, "matrices": {"car": {"durations": ROADS}}}), "v.json"
    )
    instance = mtsp.read_instance(path)
    routes = [[instance.position(7)], [instance.position(8)]]
    assert mtsp.Problem(instance, measure="duration").route_lengths(routes) == [34, 26]
    assert mtsp.read_instance(path, ignore=["ends", "speeds", "service"]).ids == ("start", "7", "8")


def test_times_of_day_need_a_unit_and_are_converted_to_it(save):
    text = "name,x,y,opens,closes,service,speed\nBase,0,0,08:00,5:30 pm,,30; 60\n"
    text += "A,30,0,8:30,09:15:30,0:15,\nB,0,6,,,20,\n"
    with pytest.raises(mtsp.InputError, match="--time-unit"):
        mtsp.read_instance(save(text))
    instance = mtsp.read_instance(save(text), time_unit="minutes")
    assert instance.windows.tolist() == [[480, 1050], [510, 555.5], [0, np.inf]]
    assert (instance.service.tolist(), instance.speeds, instance.stated_salesmen) == (
        [0, 15, 20],
        (30, 60),
        2,
    )
    headed = text.replace("service,speed", "service (min),speed (km/h)")
    assert mtsp.read_instance(save(headed)).speeds == (0.5, 1)
    in_hours = mtsp.read_instance(save(headed), time_unit="hours")
    assert (in_hours.service.tolist(), in_hours.speeds) == (pytest.approx([0, 1 / 4, 1 / 3]), (30, 60))


def test_a_workbook_s_times_of_day(save):
    rows = [
        ["x", "y", "earliest", "latest"],
        *([k, 0, datetime.time(8, 30), datetime.time(17)] for k in range(3)),
    ]
    instance = mtsp.read_instance(save(workbook(jobs=rows), "jobs.xlsx"), time_unit="hours")
    assert instance.windows.tolist() == [[8.5, 17]] * 3


def test_the_manual_s_day_is_solved_drawn_and_checked(tmp_path):
    page = (ROOT / "docs/day-schedule.md").read_text()
    (tmp_path / "jobs.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1])
    command = re.search(r"^mtsp (solve jobs.csv.*)", page, re.MULTILINE)[1].split()
    output = run("mtsp", *command, cwd=tmp_path)
    assert re.search(r"^Makespan.*", page, re.MULTILINE)[0] in output and (tmp_path / "day.png").exists()
    assert "warning" not in output


def test_check_reads_routes_that_name_their_ends(save):
    cell = "eil51", "--ends", "7,1,7", "--speeds", "1,2,1", "--measure", "duration"
    report = json_of("mtsp", "solve", *cell, "--iterations", 2000)
    assert (
        report["ends"] == ["7", "1", "7"] and report["route_durations"][1] == report["route_distances"][1] / 2
    )
    assert json_of("mtsp", "check", "eil51", save(json.dumps(report), "s.json"))["cost"] == report["cost"]
    lines = [" ".join(["1", *ids, end]) for ids, end in zip(report["route_ids"], report["ends"], strict=True)]
    assert (
        json_of("mtsp", "check", cell[0], save("\n".join(lines), "s.txt"), *cell[1:])["cost"]
        == report["cost"]
    )


def test_a_grid_stores_replays_and_reports_them(tmp_path, save):
    path = save("name,x,y,service\nA,0,0,0\nB,1,0,5\nC,2,3,1\nD,5,1,2\nE,4,4,3\nF,9,9,0\n")
    campaign = [
        f"instances=[{path}]",
        "problem.measure=duration",
        "problem.speeds=[1,2]",
        "problem.ends=[F,A]",
    ]
    campaign += ["algorithms=[lns,island_lns]", "runs=2", "budget.iterations=1000"]
    grid(tmp_path / "one", *campaign)
    grid(tmp_path / "three", *campaign, ranks=3)
    assert results(tmp_path / "one") == results(tmp_path / "three")
    assert "4 match" in run("runners.replay", tmp_path / "one", "--all")
    first = analysis.load(tmp_path / "one").iloc[0]
    assert (first["speeds"], first["ends"], first["measure"]) == ((1, 2), (5, 0), "duration")
    assert (first["route_distances"] / (1, 2)).sum() + 11 == pytest.approx(first["route_durations"].sum())
    assert "total duration (minsum)" in run("analysis", tmp_path / "one", "--max-figures", 1)
    assert {"measures.csv", "schedules_m2.png"} <= {
        file.name for file in (tmp_path / "one/report").rglob("*")
    }
