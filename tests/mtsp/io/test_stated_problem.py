"""The problem that is solved is the one that a file states, or the file is refused with the cause."""

import csv
import json
import re
import shlex

import numpy as np
import pytest

import mtsp
from tests.support.commands import ROOT, run

FOLDER = ROOT / "tests" / "inputs" / "stated"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))


def solve(path, *flags):
    return json.loads(run("mtsp", "solve", path, *flags, "--iterations", 3000, "--json", stderr=None))["cost"]


def text_of(matrix):
    return "".join(" ".join(f"{value:.15g}" for value in row) + "\n" for row in matrix)


def distances(seed, n=9):
    points = np.random.default_rng(seed).integers(0, 1000, (n, 2))
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_clear_file_gives_its_cost_and_any_other_is_refused_for_its_cause(row):
    arguments = [FOLDER / row["file"], *shlex.split(row["flags"])]
    if row["cost"]:
        assert solve(*arguments) == pytest.approx(float(row["cost"]), abs=6e-3)
    else:
        refusal = run("mtsp", "solve", *arguments, code=2).replace(row["file"].partition(".")[0], "")
        assert re.search(row["or_refusal_naming"], refusal) and "Traceback" not in refusal


def test_the_flag_that_a_refusal_names_gives_the_file_s_meaning():
    assert solve(FOLDER / "zero_for_no_road.txt", "-m", 1, "--no-road", 0) == 20
    assert solve(FOLDER / "rounds_to_zero.tsp", "-m", 2, "--distance", "real") > 4
    arguments = [FOLDER / "no_tour_but_placeholders.txt", "-m", 1, "--no-road", 99999]
    assert "no valid solution" in run("mtsp", "solve", *arguments, "--iterations", 100, code=1)


@pytest.mark.parametrize("stand_in", [0, -1, 9999, 99999, 1e6, 2147483647])
@pytest.mark.parametrize("seed", range(5))
def test_any_stand_in_for_no_road_is_refused_until_it_is_named(save, stand_in, seed):
    matrix = distances(seed)
    missing = np.triu(np.random.default_rng(seed).random(matrix.shape) < 0.3, 1)
    missing |= missing.T
    path = save(text_of(np.where(missing, stand_in, matrix)))
    with pytest.raises(mtsp.InputError, match="--no-road"):
        mtsp.read_instance(path)
    assert np.array_equal(
        mtsp.read_instance(path, no_road=stand_in).matrix, np.where(missing, np.inf, matrix)
    )


@pytest.mark.parametrize("seed", range(10))
def test_coincident_cities_a_far_depot_a_long_edge_and_free_ways_home_are_ordinary(save, seed):
    twins = distances(seed)[np.ix_(*[[0, 1, 2, 3, 3, 4, 5, 5]] * 2)]
    far, long, free = (distances(seed) for _ in range(3))
    far[0, 1:] = far[1:, 0] = 10_000
    long[2, 3] = long[3, 2] = 43_210
    free[:, 0] = 0
    for matrix in (twins, far, long, free):
        assert np.array_equal(mtsp.read_instance(save(text_of(matrix))).matrix, matrix)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("load", "3"),
        ("Pallets", "2"),
        ("order (kg)", "9"),
        ("Gewicht", "4,5"),
        ("max stops", "3"),
        ("skills", "plumbing"),
        ("delivery window", "morning"),
        ("promised", "14:30"),
        ("opens", "8"),
    ],
)
def test_a_constraint_under_any_heading_is_refused(save, heading, cell):
    path = save(f"name;x;y;{heading}\nA;0;0;{cell}\nB;1;1;{cell}\nC;2;0;{cell}\n")
    with pytest.raises(mtsp.InputError, match="cannot be honoured") as refusal:
        mtsp.read_instance(path)
    ignored = shlex.split(str(refusal.value).partition("--ignore")[2])
    assert len(mtsp.read_instance(path, ignore=ignored)) == 3


@pytest.mark.parametrize(("heading", "cell"), [("delivery address", "12 High Street"), ("population", "900")])
def test_a_description_of_the_cities_is_no_constraint(save, heading, cell):
    assert (
        len(mtsp.read_instance(save(f"name,x,y,{heading}\nA,0,0,{cell}\nB,1,1,{cell}\nC,2,0,{cell}\n"))) == 3
    )


def test_a_row_called_depot_is_the_depot_in_a_matrix_too_and_a_like_name_needs_a_choice(save):
    matrix = ",A,{0},C\nA,0,1,2\n{0},1,0,3\nC,2,3,0\n"
    assert mtsp.Problem(mtsp.read_instance(save(matrix.format("DEPOT"))), 1).depots == (1,)
    unclear = mtsp.read_instance(save(matrix.format("Main depot")))
    with pytest.raises(mtsp.InputError, match="--depot 2"):
        mtsp.Problem(unclear, 1)
    assert mtsp.Problem(unclear, 1, depot="A").depots == (0,)


def test_the_paper_s_bounds_are_the_default_for_one_depot_and_a_given_m_alone():
    berlin = mtsp.read_instance("berlin52")
    fleet = mtsp.read_instance(FOLDER / "available_fleet.json")
    bounds = [
        (problem.min_cities, problem.max_cities)
        for problem in (
            mtsp.Problem(berlin, 3),
            mtsp.Problem(fleet, 2),
            mtsp.Problem(fleet),
            mtsp.Problem(berlin, depots=[1, 9]),
            mtsp.Problem(berlin, 3, min_cities=0),
            mtsp.Problem(berlin, 3, min_salesmen=2),
        )
    ]
    assert bounds == [(1, 18), (1, 3), (0, None), (0, None), (0, None), (0, None)]


def test_an_open_vehicle_keeps_the_end_of_its_shift(save):
    content = json.loads((FOLDER / "shifts_too_short.json").read_text())
    for vehicle in content["vehicles"]:
        vehicle["time_window"] = [0, 103]
    content["jobs"][0]["service"] = 2  # so whoever serves it reaches only the next job in time
    assert solve(save(json.dumps(content), "shifts.json"), "--open") == 100 + 103


def test_a_marked_depot_is_not_visited_as_a_city_unasked():
    arguments = [FOLDER / "two_depots.csv", "-m", 1, "--depot", "West"]
    assert "--ignore depots" in run("mtsp", "solve", *arguments, code=2)
    assert solve(*arguments, "--ignore", "depots") > 2000
