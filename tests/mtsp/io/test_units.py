"""A number has a unit: distance, time and cost are never added or swapped without a stated conversion."""

import csv
import datetime
import json
import re
import shlex

import pytest

import analysis
import mtsp
from tests.mtsp.io.test_reported_files import workbook
from tests.support.commands import ROOT, grid, run

FOLDER = ROOT / "tests" / "inputs" / "units"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
OTHER_LAYOUTS = ("counts_then_blocks.dat", "model_data.dat", "points_in_brackets.txt")
METRES = [[0, 3000, 4000], [3000, 0, 5000], [4000, 5000, 0]]
SECONDS = [[0, 30, 40], [30, 0, 50], [40, 50, 0]]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}")
def test_a_file_gives_the_enumerated_cost_or_is_refused_for_its_cause(row):
    arguments = ["solve", FOLDER / row["file"], *shlex.split(row["flags"]), "--max-cities", "none", "--json"]
    if row["file"] in OTHER_LAYOUTS or not row["cost"]:
        cause = run("mtsp", *arguments, code=2).partition(row["file"])[2]
        assert any(word in cause.lower() for word in row["or_refusal_naming"].split("|"))
    else:
        output = run("mtsp", *arguments, "--iterations", 3000)
        assert json.loads(output[output.index("{") :])["cost"] == pytest.approx(float(row["cost"]), abs=6e-4)


def duration(path, **options):
    return mtsp.Problem(mtsp.read_instance(path, **options), 1, measure="duration").cost([[1, 2]])


def triangle(save, headings, speed, service):
    """Its sides are 3, 4 and 5 km long."""
    metres = 1000 if "(m)" in headings else 1
    return save(f"{headings}\n0,0,,{speed}\n{3 * metres},0,{service},\n0,{4 * metres},{service},\n")


@pytest.mark.parametrize(
    ("headings", "speed", "service"),
    [
        ("x,y,service (min),speed (km/h)", 36, 30),
        ("x,y,Service [Std.],speed （km/h）", 36, 0.5),
        ("x,y,service_seconds,speed_kmh", 36, 1800),
        ("x,y,serviceHours,Geschwindigkeit (km/Std)", 36, 0.5),
        ("x,y,service (in days),speed (km per hour)", 36, 0.5 / 24),
        ("x,y,service (ms),speed (kph)", 36, 1_800_000),
        ("x (km),y (km),service (min),speed (m/s)", 10, 30),
        ("x (m),y (m),service (min),speed (km/h)", 36, 30),
        ("x (km),y (km),service (min),speed (knots)", 36 / 1.852, 30),
        ("x (km),y (km),service (hh:mm),speed (mph)", 36 / 1.609344, "0:30"),
    ],
)
def test_every_spelling_of_the_same_day_takes_80_minutes(save, headings, speed, service):
    assert duration(triangle(save, headings, speed, service), time_unit="minutes") == pytest.approx(80)


@pytest.mark.parametrize(
    "headings", ["x,y,service (shifts),speed (km/h)", "x,y,service_m,speed", "x,y,service,speed (mach)"]
)
def test_an_unknown_unit_is_refused_where_time_counts_and_only_there(save, headings):
    path = triangle(save, headings, 36, 30)
    with pytest.raises(mtsp.InputError, match=r"the unit of the column .* is not known"):
        duration(path, time_unit="minutes")
    assert mtsp.Problem(mtsp.read_instance(path), 1).cost([[1, 2]]) == 12


def test_windows_and_service_in_two_units_are_brought_to_one(save):
    rows = "0,0,8,18,0,{}\n3,0,9,18,30,\n0,4,8,18,30,\n"
    path = save("x,y,earliest (h),latest (h),service (min),speed (km/h)\n" + rows.format(36))
    assert duration(path) == pytest.approx(60 + 30 + 30 + 9 / 36 * 60)
    path = save("x,y,earliest (h),latest (h),service (min),note\n" + rows.format(""))
    with pytest.raises(mtsp.InputError, match="different units"):
        duration(path)
    assert duration(path, time_unit="minutes") == pytest.approx(60 + 30 + 30 + 9)


def test_kilometres_are_not_added_to_minutes(save):
    with pytest.raises(mtsp.InputError, match="no speed turns them into times"):
        duration(save("lat,lon,service (min)\n40,30,0\n41,30,5\n40,31,5\n"))


@pytest.mark.parametrize("headings", ["lat (rad),lon (rad)", "x (km),y (m)"])
def test_coordinates_in_units_that_would_distort_the_distances_are_refused(save, headings):
    with pytest.raises(mtsp.InputError, match="Convert"):
        mtsp.read_instance(save(f"{headings}\n0.1,0.2\n0.3,0.1\n0.5,0.7\n"))


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_in_degrees_is_a_decimal_mark(save, mark):
    instance = mtsp.read_instance(save("lat;lon\n47.361;115.569\n7.421;15.501\n47;15\n".replace(".", mark)))
    assert instance.coordinates.tolist() == [[47.361, 115.569], [7.421, 15.501], [47, 15]]


@pytest.mark.parametrize(
    "late", [datetime.timedelta(hours=25.5), datetime.datetime(1900, 1, 1, 1, 30), "25:30", "1 days 01:30:00"]
)
def test_a_workbook_s_time_may_pass_midnight(save, late):
    rows = [["x", "y", "earliest", "latest"], *([k, k * k, datetime.time(22), late] for k in range(3))]
    instance = mtsp.read_instance(save(workbook(day=rows), "day.xlsx"), time_unit="hours")
    assert instance.windows.tolist() == [[22, 25.5]] * 3


def google(row):
    return {"elements": [{"distance": {"value": 100 * own}, "duration": {"value": own}} for own in row]}


@pytest.mark.parametrize(
    "content",
    [
        {"code": "Ok", "distances": METRES, "durations": SECONDS},
        {"distance_matrix": METRES, "time_matrix": SECONDS},
        {"sources_to_targets": {"distances": METRES, "durations": SECONDS}},
        {"origin_addresses": list("ABC"), "rows": list(map(google, SECONDS))},
    ],
)
def test_the_measure_chooses_between_a_file_s_two_matrices(save, content):
    problem = mtsp.Problem(mtsp.read_instance(save(json.dumps(content), "reply.json")), 1)
    assert problem.cost([[1, 2]]) == 12_000
    problem.measure = "duration"
    assert problem.cost([[1, 2]]) == 120
    problem.speeds = (10,)
    assert problem.cost([[1, 2]]) == 1200


def test_a_grid_stores_and_resumes_the_runs_on_a_file_s_durations(tmp_path):
    keys = [f"instances=[{FOLDER / 'reply_with_both_tables.json'}]", "m=[2]", "runs=1", "algorithms=[lns]"]
    keys += ["problem.max_cities=null", "problem.measure=duration", "budget.iterations=500"]
    grid(tmp_path, *keys)
    assert analysis.load(tmp_path)["cost"].tolist() == [1627] and "Nothing to do" in grid(tmp_path, *keys)


def vroom(vehicle=(), job=(), second=()):
    vehicles = [{"start_index": 0, "end_index": 0, **dict(vehicle), **dict(own)} for own in ((), second)]
    jobs = [{"id": k, "location_index": k, **dict(job)} for k in (1, 2)]
    return json.dumps({"vehicles": vehicles, "jobs": jobs, "matrices": {"car": {"durations": SECONDS}}})


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (vroom({"max_travel_time": 0}), "max_travel_time"),
        (vroom({"max_distance": 0}), "max_distance"),
        (vroom({"type": "van"}, {"setup_per_type": {"van": 9}}), "setup_per_type"),
        (vroom({"type": "van"}, {"service_per_type": {"van": 9}}, {"type": "bike"}), "service_per_type"),
    ],
)
def test_a_rule_of_vroom_that_cannot_be_honoured_is_refused(save, content, key):
    with pytest.raises(mtsp.InputError, match=f"'{key}' of the .* cannot be honoured"):
        mtsp.read_instance(save(content, "vroom.json"))


def test_a_duration_is_not_counted_from_the_year_1970(save):
    job = {"time_windows": [[1.7e9, 1.8e9]]}
    with pytest.raises(mtsp.InputError, match="would count from 1970"):
        mtsp.Problem(mtsp.read_instance(save(vroom({}, job), "vroom.json")), 2, measure="duration")
    instance = mtsp.read_instance(save(vroom({"time_window": [1.7e9, 1.8e9]}, job), "vroom.json"))
    assert mtsp.Problem(instance, 2, measure="duration").cost([[1], [2]]) == pytest.approx(140)


@pytest.mark.parametrize("name", ["vroom.json", "solomon.txt", "cordeau.txt"])
def test_available_vehicles_may_idle_and_have_no_cap(name, save):
    text = (ROOT / "tests/inputs/reported" / name).read_text()
    path = save(re.sub(r"(CAPACITY\s+)1", r"\g<1>3", text), name)  # Solomon's has one vehicle
    problem = mtsp.Problem(mtsp.read_instance(path, ignore=["demands", "windows"]))
    assert (problem.min_cities, problem.max_cities) == (0, None)
