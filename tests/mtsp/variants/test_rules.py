"""Several depots, idle salesmen, open routes, a length limit and time windows, in any mix."""

import csv
import json
import os
import re
from itertools import permutations

import numpy as np
import pytest

import mtsp
from mtsp.reference.best_known import Catalogue
from tests.support.commands import run
from tests.support.variants import EVERYTHING, WITH_DURATIONS, enumerated, random_variant

PSO_VARIANTS = ("depots", "idle", "open", "ends")
LINE = [(0, 0), (10, 0), (20, 0), (30, 0), (100, 0)]
WINDOWS = [(0, 500), (50, 60), (0, 25), (0, 500), (0, 500)]
SERVICE = [0, 5, 0, 2, 0]


def solved(instance, m, settings, algorithm, **budget):
    try:
        return mtsp.solve(mtsp.Problem(instance, m, **settings), algorithm, **budget).cost
    except mtsp.NoSolution:
        return np.inf
    except mtsp.InputError as error:  # the algorithm's refusal, or the problem's
        return None if algorithm in str(error).lower() else np.inf


def line(**times):
    return mtsp.Instance.from_coordinates(LINE, names=list("ABCDE"), **times)


@pytest.mark.parametrize("allowed", [EVERYTHING, WITH_DURATIONS], ids=["distances", "durations"])
def test_lns_finds_what_enumeration_finds(allowed):
    for seed in range(200):
        case = random_variant(seed, allowed)
        assert solved(*case, "lns", iterations=6000) == pytest.approx(enumerated(*case)), seed


def test_the_check_accepts_and_prices_as_enumeration_does():
    """The cheapest of all the ways to order and cut the cities that pass the check is the optimum."""
    for seed in range(120):
        instance, m, settings = case = random_variant(seed, WITH_DURATIONS, largest=5)
        best = np.inf
        try:
            problem = mtsp.Problem(instance, m, **settings)
        except mtsp.InputError:
            assert enumerated(*case) == np.inf, seed
            continue
        for order in set(permutations([*problem.cities, *[-1] * (m - 1)])):
            pieces = np.split(order, np.flatnonzero(np.array(order) < 0))
            try:
                best = min(best, problem.cost([piece[piece >= 0] for piece in pieces]))
            except mtsp.InvalidSolution:
                continue
        assert best == pytest.approx(enumerated(*case)), seed


@pytest.mark.parametrize("algorithm", ["apso", "hapso", "island_hapso"])
def test_the_swarms_never_undercut_the_optimum_and_mostly_reach_it(algorithm):
    cases = [random_variant(seed, PSO_VARIANTS) for seed in range(60)]
    pairs = np.array([(solved(*case, algorithm, iterations=40), enumerated(*case)) for case in cases])
    assert (pairs[:, 0] >= pairs[:, 1] - 1e-9).all()
    assert np.isclose(*pairs.T).mean() > 0.6


@pytest.mark.parametrize(
    ("algorithm", "budget"),
    [("pyvrp", {"iterations": 150}), ("ortools", {"iterations": 60}), ("lkh", {"iterations": 50})],
)
def test_a_peer_is_given_the_same_problem(algorithm, budget):
    if algorithm != "lkh":
        pytest.importorskip(algorithm)
    elif not os.environ.get("LKH_BINARY"):
        pytest.skip("set LKH_BINARY")
    pairs = []
    for seed in range(70):
        case = random_variant(seed, largest=6)
        if (best := enumerated(*case)) < np.inf and (cost := solved(*case, algorithm, **budget)) is not None:
            assert cost >= best - 1e-9, seed
            pairs.append((cost, best))
    assert len(pairs) >= 8
    assert np.isclose(*np.transpose(pairs)).mean() > 0.8, pairs


@pytest.mark.parametrize(
    ("times", "settings", "message"),
    [
        ({}, {"max_length": 150}, "a trip to E.* longer than max_length=150"),
        ({"windows": [(0, 500)] * 4 + [(0, 99)]}, {}, "reach E.* before its window closes"),
        ({"windows": [(0, 199)] * 5}, {}, "back from E.* in time"),
        ({}, {"depots": ["A", "Z"]}, "Z"),
        ({}, {"depots": ["A"]}, "1 entries, but m is 2"),
    ],
)
def test_what_plainly_cannot_be_done_is_refused_with_the_city(times, settings, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.Problem(line(**times), 2, **settings)


def test_a_search_that_finds_nothing_says_so():
    problem = mtsp.Problem(line(windows=[(0, 500), (30, 30), (0, 500), (30, 30), (0, 500)]), 1)
    with pytest.raises(mtsp.NoSolution):
        mtsp.solve(problem, iterations=200)


def test_an_algorithm_that_lacks_a_feature_names_those_that_have_it():
    with pytest.raises(mtsp.InputError, match=r"Hapso.*window.*lns"):
        mtsp.solve(mtsp.Problem(line(windows=WINDOWS), 1), "hapso")


def test_a_late_visit_is_named():
    problem = mtsp.Problem(line(windows=WINDOWS, service=SERVICE), 1)
    assert problem.cost([[2, 1, 3, 4]]) == 220
    with pytest.raises(mtsp.InvalidSolution, match=r"C.*65.*25"):
        problem.cost([[1, 2, 3, 4]])


def rows(template):
    columns = zip(range(1, 6), "ABCDE", LINE, WINDOWS, SERVICE, [1, 0, 0, 0, 1], strict=True)
    return "".join(
        template.format(i=i, name=name, x=x, y=y, a=a, b=b, s=s, d=d) + "\n"
        for i, name, (x, y), (a, b), s, d in columns
    )


TSPLIB = (
    f"NAME: t\nDIMENSION: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nVEHICLES: 2\nNODE_COORD_SECTION\n{rows('{i} {x} {y}')}"
    f"TIME_WINDOW_SECTION\n{rows('{i} {a} {b}')}SERVICE_TIME_SECTION\n{rows('{i} {s}')}DEPOT_SECTION\n"
    "1\n5\n-1\n"
)
FILES = {
    "a.csv": "name,x,y,depot,earliest,latest,service\n" + rows("{name},{x},{y},{d},{a},{b},{s}"),
    "b.csv": "Ready Time;Due Date;Service Time;X;Y;is_depot\n" + rows("{a};{b};{s};{x};{y};{d}"),
    "c.txt": "id x y tw_start tw_end service_time salesmen\n" + rows("{i} {x} {y} {a} {b} {s} {d}"),
    "d.tsp": TSPLIB + "EOF\n",
    "e.vrp": TSPLIB + "VEHICLES_DEPOT_SECTION\n1 1\n2 5\nEOF\n",
}


@pytest.mark.parametrize("name", FILES)
def test_depots_and_windows_are_read(save, name):
    instance = mtsp.read_instance(save(FILES[name], name))
    assert np.array_equal(instance.coordinates, LINE)
    assert np.array_equal(instance.windows, WINDOWS)
    assert np.array_equal(instance.service, SERVICE)
    problem = mtsp.Problem(instance, min_cities=1)
    assert problem.depots == (0, 4)
    assert mtsp.solve(problem, iterations=200).routes == [[2, 1], [3]]


def test_windows_are_part_of_an_instance_and_settings_part_of_a_problem():
    instances = [line(), line(windows=WINDOWS), line(windows=WINDOWS, service=SERVICE)]
    assert len({instance.digest for instance in instances}) == 3
    idle = {"min_cities": 0, "max_cities": None}
    settings = [{}, {"depots": [1, 5]}, {"depots": [5, 1]}, {"open": True}, {"max_length": 300}, idle]
    settings += [idle | {"min_salesmen": 2}, idle | {"salesman_cost": 1}]
    assert len({mtsp.Problem(line(), 2, **each).key for each in settings}) == len(settings)
    assert mtsp.Problem(line(), 2, depots=[1, 1]).key == mtsp.Problem(line(), 2).key


IDLE = ["--depots", "A,A,E", "--min-cities", "0", "--max-cities", "null", "--salesman-cost", "7"]


@pytest.mark.parametrize(
    ("flags", "cost"), [([], 60), (["--min-cities", 1], 180), (["--open"], 50), (IDLE, 67)]
)
def test_check_accepts_what_solve_wrote(save, tmp_path, flags, cost):
    path = save(FILES["a.csv"])
    picture = tmp_path / "tours.png"
    report = json.loads(
        text := run(
            "mtsp", "solve", path, "--iterations", 200, "--json", "--plot", picture, *flags, stderr=None
        )
    )
    assert report["cost"] == cost
    assert f"{report['cost']:g}" in run("mtsp", "check", path, save(text, "routes.json"), *flags)
    assert picture.stat().st_size > 10_000


def test_show_states_depots_and_windows(save):
    text = run("mtsp", "show", save(FILES["a.csv"]))
    assert re.search(r"Depot.*A.*E", text)
    assert re.search(r"B\s+10\s+0\s+50\s+60\s+5", text)


def published(folder):
    return list(csv.DictReader((folder / "best.csv").read_text().splitlines()))


def test_the_published_tours_with_several_depots_have_the_published_values(benchmarks):
    folder = benchmarks / "multi_depot"
    catalogue = Catalogue()
    for row in published(folder):
        name = f"{row['instance']}.txt"
        problem = mtsp.Problem(mtsp.read_instance(folder / "instances" / name), objective="minmax")
        assert (problem.city_count, problem.m) == (int(row["cities"]), int(row["salesmen"]))
        assert catalogue.find(problem.key, len(problem.instance), ours=False).cost == float(row["best"])
        routes = mtsp.read_routes(folder / "tours" / name, problem.instance, problem.depots)
        expected = 85.3563 if name == "MS6d.txt" else float(row["best"])  # its best value has another source
        assert problem.cost(routes) == pytest.approx(expected, rel=1e-5), name


def test_the_published_tours_with_windows_have_the_published_values(benchmarks):
    folder = benchmarks / "time_windows"
    catalogue = Catalogue()
    tours = {name: tour for name, *tour in map(str.split, (folder / "tours.txt").read_text().splitlines())}
    for row in list(published(folder))[::3]:
        problem = mtsp.Problem(mtsp.read_instance(folder / "instances" / f"{row['instance']}.txt"))
        best = catalogue.find(problem.key, len(problem.instance), ours=False).cost
        assert best == float(row["best"])
        assert problem.cost([[*map(int, tours[row["instance"]][1:-1])]]) == pytest.approx(best, abs=0.0051)


def test_a_peer_that_would_refuse_too_is_not_advised():
    with pytest.raises(mtsp.InputError, match="lns") as refusal:
        mtsp.solve(mtsp.Problem(line(windows=WINDOWS), 2, objective="minmax"), "ga")
    assert "pyvrp" not in str(refusal.value)


def test_ortools_gets_a_first_solution_under_tight_windows():
    pytest.importorskip("ortools")
    points = np.random.default_rng(0).integers(0, 100, (15, 2))
    windows = [(0, 9000), *((200 * city, 200 * city + 10) for city in range(1, 15))]
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, windows=windows), 1)
    assert mtsp.solve(problem, "ortools", iterations=30).routes == [list(range(1, 15))]
