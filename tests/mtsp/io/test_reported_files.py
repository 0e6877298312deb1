"""Files in the shapes that users have reported, and the rule that nothing in a file is silently ignored."""

import csv
import io
import json
import shlex
import zipfile

import numpy as np
import openpyxl
import pytest

import mtsp
from mtsp.io.instances import read_all, read_file
from mtsp.io.reading import Options
from tests.support.commands import ROOT, run

FOLDER = ROOT / "tests" / "inputs" / "reported"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
POINTS = np.array([(65, 77), (7, 77), (47, 51), (61, 30), (93, 9), (30, 39)], float)
MATRIX = np.rint(np.linalg.norm(POINTS[:, None] - POINTS, axis=2)).astype(int)
EDGES = [(a + 1, b + 1, MATRIX[a, b]) for a in range(6) for b in range(a)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']} {row['flags']}")
def test_a_reported_file_gives_the_enumerated_cost_or_is_refused_for_its_cause(row):
    refused = row["file"] in ("formulas_without_values.xlsx", "rows_above_a_matrix.txt")
    arguments = [
        "solve",
        FOLDER / row["file"],
        *shlex.split(row["flags"]),
        "--min-cities",
        1,
        "--max-cities",
        "none",
        "--json",
    ]
    if refused or not row["cost"]:
        cause = run("mtsp", *arguments, code=2).partition(row["file"])[2]
        assert any(word in cause.lower() for word in row["or_refusal_naming"].split("|"))
    else:
        report = json.loads(run("mtsp", *arguments, "--iterations", 3000, stderr=None))
        assert report["cost"] == pytest.approx(float(row["cost"]), abs=6e-4)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([cell.item() if isinstance(cell, np.generic) else cell for cell in row])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def arrays(**named):
    np.savez(stream := io.BytesIO(), **named)
    return stream.getvalue()


TABLES = {
    "cities": [["id", "x", "y"], *([i + 1, *point] for i, point in enumerate(POINTS))],
    "bare cities": [[i + 1, *point] for i, point in enumerate(POINTS)],
    "matrix": MATRIX.tolist(),
    "labelled matrix": [["", *"ABCDEF"], *([name, *row] for name, row in zip("ABCDEF", MATRIX, strict=True))],
    "edges": [["from", "to", "distance"], *map(list, EDGES)],
}
RECORDS = [{"id": i, "x": x, "y": y} for i, (x, y) in enumerate(POINTS.tolist())]
OBJECTS = {
    "matrix": {"distance_matrix": MATRIX.tolist(), "depot": 0},
    "columns": {"x": POINTS[:, 0].tolist(), "y": POINTS[:, 1].tolist()},
    "records": {"depot": RECORDS[0], "customers": RECORDS[1:]},
    "keyed": {
        a: dict(zip("ABCDEF", row, strict=True)) for a, row in zip("ABCDEF", MATRIX.tolist(), strict=True)
    },
    "split": {"columns": ["x", "y"], "data": POINTS.tolist()},
    "geojson": {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": point}}
            for point in POINTS.tolist()
        ],
    },
    "osrm": {
        "code": "Ok",
        "durations": MATRIX.tolist(),
        "sources": [{"location": p} for p in POINTS.tolist()],
    },
    **{name: json.loads((FOLDER / f"{name}.json").read_text()) for name in ("vroom", "matrix_service_reply")},
}
TSPLIB = [
    "TYPE: TSP",
    "DIMENSION: 6",
    "EDGE_WEIGHT_TYPE: EUC_2D",
    "NODE_COORD_SECTION\n" + lines(TABLES["bare cities"], " ").strip(),
    "EOF",
]


def table_with_stray(rng, rows):
    name = str(rng.choice(["zeta", "bonus", "demand", "driver", "service"]))
    if rng.random() < 0.5:
        stray = [name] * int(rng.integers(2)) + rng.integers(100, 900, rng.integers(1, 8)).tolist()
        place = rng.choice([0, len(rows), rng.integers(len(rows))])
        return [*rows[:place], stray, *rows[place:]]
    values = (
        rng.integers(1, 90, len(rows)).tolist()
        if rng.random() < 0.7
        else rng.choice(["yes", "no"], len(rows)).tolist()
    )
    values[0] = name if isinstance(rows[0][-1], str) else values[0]
    place = rng.integers(len(rows[0]) + 1)
    return [[*row[:place], value, *row[place:]] for row, value in zip(rows, values, strict=True)]


def object_with_stray(rng, content):
    content = json.loads(json.dumps(content))
    lists = [value for key, value in content.items() if key in ("customers", "jobs", "vehicles", "features")]
    owner = lists[rng.integers(len(lists))][-1] if lists and rng.random() < 0.5 else content
    owner = owner["properties"] if "properties" in owner and rng.random() < 0.5 else owner
    values = [7, "manhattan", True, [1, 2], list(range(1, 7)), [[1, 2]] * 6, {"a": 1}]
    owner[str(rng.choice(["zeta", "demands", "max_stops", "speeds"]))] = values[rng.integers(len(values))]
    return content


def good_and_stray(rng, form):
    """A good file, and the same with one more row, column, key or sheet."""
    family, _, name = form.partition(": ")
    if family == "xlsx" and rng.random() < 0.3:
        return workbook(a=TABLES[name]), workbook(a=TABLES[name], b=[["id", "bonus"], [1, 5]])
    if family == "xlsx":
        return workbook(a=TABLES[name]), workbook(a=table_with_stray(rng, TABLES[name]))
    if family in (",", ";", " "):
        return lines(TABLES[name], family), lines(table_with_stray(rng, TABLES[name]), family)
    if family == "json":
        return json.dumps(OBJECTS[name]), json.dumps(object_with_stray(rng, OBJECTS[name]))
    if family == "npz":
        return arrays(points=POINTS), arrays(
            points=POINTS, zeta=rng.random([(), (6,), (6, 4)][rng.integers(3)])
        )
    if family == "tsplib":
        stray = str(rng.choice(["ZETA: 3", "7 1 2", "PRIZE_SECTION\n1 5", "SALESMEN: 2", "CAPACITY: 9"]))
        place = rng.integers(len(TSPLIB) + 1)
        return "\n".join(TSPLIB), "\n".join([*TSPLIB[:place], stray, *TSPLIB[place:]])
    good = (FOLDER / name).read_text()
    if name.endswith(".kml"):
        stray = rng.choice(["<Placemark><LineString/></Placemark>", "<zeta>3</zeta>"])
        end = str(rng.choice(["</Document>", "</Placemark>"]))
        return good, good.replace(end, stray + end, 1)
    rows = good.splitlines()
    place = rng.integers(len(rows) + 1)
    return good, "\n".join(
        [*rows[:place], " ".join(map(str, rng.integers(1, 90, rng.integers(1, 9)))), *rows[place:]]
    )


def account(path):
    try:
        readings = read_all(path, None, Options(ignore=("demands",)))
    except mtsp.InputError:
        return None
    return [
        (
            r.instance.digest,
            r.instance.labels,
            r.instance.depots,
            r.instance.salesmen,
            r.instance.speeds,
            len(r.unused),
            len(r.warnings),
        )
        for r in readings
    ]


@pytest.mark.parametrize(
    "form",
    [
        *(f"{family}: {name}" for family in (",", ";", " ", "xlsx") for name in TABLES),
        *(f"json: {name}" for name in OBJECTS),
        *("npz", "tsplib"),
        *(f"file: {name}" for name in ("solomon.txt", "cordeau.txt", "one_line.txt", "places.kml")),
    ],
)
def test_a_stray_row_column_key_or_sheet_is_used_named_or_refused(save, form):
    rng = np.random.default_rng(list(form.encode()))
    for _ in range(8 if form.startswith("xlsx") else 40):
        good, stray = good_and_stray(rng, form)
        before = account(save(good))
        assert before and account(save(stray)) != before, stray


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("id,x,y,bonus\n1,0,0,3\n2,1,1,5\n", "bonus"),
        ("id,x,y,driver\n1,0,0,Ali\n2,1,1,Ali\n3,1,2,Ali\n", "driver"),
        ("m=3\nx,y\n0,0\n1,1\n", "rows"),
        (",prize,A,B,C\nA,5,0,1,2\nB,7,1,0,3\nC,9,2,3,0\n", "prize"),
        ('{"matrix": [[0,1,2],[1,0,3],[2,3,0]], "speeds": [1, 2, 3]}', "speeds"),
        ("id,x,y,speed\n1,0,0,4\n2,1,1,5\n", "speeds"),
        ("\n".join(["SPEED: 3", *TSPLIB]), "speeds"),
        ("id,x,y,service\n1,0,0,none\n2,1,1,repair\n", "service"),
    ],
)
def test_a_leftover_that_may_change_the_problem_is_a_warning_until_it_is_ignored(save, caplog, content, name):
    mtsp.read_instance(path := save(content))
    assert f"--ignore {name}" in caplog.text
    caplog.clear()
    mtsp.read_instance(path, ignore=[name])
    assert not caplog.text
    mtsp.read_instance(path, ignore=[name, "zeta"])
    assert "nothing called 'zeta'" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"locations": POINTS.tolist(), "demands": [0, 1, 1, 2, 1, 1], "vehicle_capacities": [9]}),
        arrays(points=POINTS, demand=np.arange(6)),
        lines([["x", "y", "Talep"], *([*point, 3] for point in POINTS)]),
    ],
)
def test_demands_are_refused_by_name_in_any_format_unless_ignored(save, content):
    with pytest.raises(mtsp.InputError, match="--ignore demands"):
        mtsp.read_instance(path := save(content))
    assert np.array_equal(mtsp.read_instance(path, ignore="demands").coordinates, POINTS)


@pytest.mark.parametrize(
    "name", ["two_word_headings.txt", "time_matrix.json", "zero_demands_and_end_mark.txt"]
)
def test_windows_can_be_ignored_too(name, caplog):
    assert mtsp.read_instance(FOLDER / name, ignore=["windows"]).windows is None and not caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "City No X Coord Y Coord Ready Time Due Date",
        "Store Number X (km) Y (km) Earliest Time Latest Time",
        "# No x y ready time due date",
        "Stop Ref  POINT X  POINT Y  Window Start  Window End",
    ],
)
def test_headings_of_several_words_keep_their_columns(save, header):
    rows = [[i + 1, *point, 10 * i, 500 + i] for i, point in enumerate(POINTS)]
    instance = mtsp.read_instance(save(header + "\n" + lines(rows, " ")))
    assert np.array_equal(np.c_[instance.coordinates, instance.windows], np.array(rows)[:, 1:])


@pytest.mark.parametrize("side", [np.triu, np.tril])
def test_a_triangle_padded_with_zeros_is_mirrored_in_any_format(save, side):
    for content in (lines(side(MATRIX)), json.dumps(side(MATRIX).tolist()), arrays(d=side(MATRIX))):
        assert np.array_equal(mtsp.read_instance(save(content)).matrix, MATRIX)
        assert np.array_equal(
            mtsp.read_instance(save(content), format="asymmetric-matrix").matrix, side(MATRIX)
        )


@pytest.mark.parametrize(
    ("heading", "cells", "backward"),
    [
        ("oneway", "TRUE,0,B", [np.inf, 2, 3]),
        ("bidirectional", "no,yes,yes", [np.inf, 2, 3]),
        ("reverse_cost", "7,-1,9", [7, np.inf, 9]),
    ],
)
def test_an_edge_s_direction_is_honoured(save, heading, cells, backward):
    rows = zip("ABC", "BCA", (1, 2, 3), cells.split(","), strict=True)
    matrix = mtsp.read_instance(save(lines([["from", "to", "cost", heading], *rows]))).matrix
    assert matrix[[0, 1, 2], [1, 2, 0]].tolist() == [1, 2, 3]
    assert matrix[[1, 2, 0], [0, 1, 2]].tolist() == backward


def test_a_stored_number_keeps_its_value_beside_a_text_with_a_decimal_comma(save):
    rows = [["x", "y"], [1.125, "3,5"], [2.25, 4]]
    for content in (workbook(a=rows), json.dumps([dict(zip("xy", row, strict=True)) for row in rows[1:]])):
        assert mtsp.read_instance(save(content)).coordinates.tolist() == [[1.125, 3.5], [2.25, 4]]
    with pytest.raises(mtsp.InputError, match="'3,5' has a decimal comma"):
        mtsp.read_instance(save('x,y\n1.125,"3,5"\n2,4\n'))


@pytest.mark.parametrize(("saved", "expected"), [("<v>7</v>", 7), ("<v>0</v>", None), ("<v />", None)])
def test_a_formula_counts_only_with_a_value_that_was_calculated(save, saved, expected):
    old = zipfile.ZipFile(io.BytesIO(workbook(a=[["x", "y"], [1, "=3+4"], [2, 4]])))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        for member in old.namelist():
            new.writestr(member, old.read(member).decode().replace("<v />", saved).replace("<v></v>", saved))
    if expected:
        assert mtsp.read_instance(save(stream.getvalue())).coordinates[0, 1] == expected
    else:
        with pytest.raises(mtsp.InputError, match="B2 holds a formula with no saved value"):
            mtsp.read_instance(save(stream.getvalue()))


def test_map_files_and_services_give_their_points_and_distances(save, caplog):
    gpx = "".join(f'<wpt lat="{y}" lon="{x}"><name>P{x}</name></wpt>' for x, y in POINTS)
    features = [*OBJECTS["geojson"]["features"], {"type": "Feature", "geometry": None}]
    for content in (
        f'<gpx xmlns="urn:gpx">{gpx}<trk/></gpx>',
        json.dumps(OBJECTS["geojson"] | {"features": features}),
    ):
        assert np.array_equal(mtsp.read_instance(save(content)).coordinates, POINTS[:, ::-1])
    assert "<trk>" in caplog.text and "null geometry" in caplog.text
    routes = [
        {"status": {}, "condition": "ROUTE_EXISTS", "duration": "5s"}
        | {
            key: int(v)
            for key, v in zip(("originIndex", "destinationIndex", "distanceMeters"), (*pair, d), strict=True)
            if v
        }
        for pair, d in np.ndenumerate(MATRIX)
    ]
    valhalla = {"sources_to_targets": [[{"distance": d, "time": 1} for d in row] for row in MATRIX.tolist()]}
    for reply in (routes, valhalla):
        assert np.array_equal(mtsp.read_instance(save(json.dumps(reply))).matrix, MATRIX)


def test_a_stack_keeps_each_instance_s_own_depot(save):
    stack = np.stack([POINTS, POINTS + 0.5])
    readings = read_all(save(arrays(locs=stack[:, 1:], depot=stack[:, 0])), None, Options())
    assert np.array_equal([reading.instance.coordinates for reading in readings], stack)


def test_windows_go_with_the_matrix_of_times(save):
    content = {
        "distance_matrix": (2 * MATRIX).tolist(),
        "time_matrix": MATRIX.tolist(),
        "time_windows": [[0, 900]] * 6,
    }
    reading = read_file(save(json.dumps(content)), None, Options())
    assert np.array_equal(reading.instance.matrix, MATRIX) and reading.unused == ("'distance_matrix'",)


@pytest.mark.parametrize(
    ("content", "routes"),
    [
        ("6\n2 1 0 5\n3 4\n", [[5, 3, 4, 2, 1]]),
        ("6 6\n0 5 3\n5 3 9\n3 4 1\n4 2 8\n2 1 4\n1 0 2\n", [[5, 3, 4, 2, 1]]),
        (
            "Objective: 177500\nRoute for vehicle 0:\n 0 ->  2 ->  1 -> 0\nDistance of the route: 1552m\n\n"
            "Route for vehicle 1:\n 0 Time(0,0) -> 5 Time(2,3) -> 3 Load(7) -> 4 -> 0\n"
            "Time of the route: 9min\n\n"
            "Maximum of the route distances: 1552m\n",
            [[2, 1], [5, 3, 4]],
        ),
    ],
)
def test_the_solutions_of_concorde_and_or_tools_are_read(save, content, routes):
    assert mtsp.read_routes(save(content), mtsp.Instance.from_matrix(MATRIX)) == routes


def test_service_times_under_minmax_are_said_not_to_count(caplog):
    instance = mtsp.read_instance(FOLDER / "window_headings.csv")
    mtsp.Problem(instance, 2)
    assert not caplog.text
    mtsp.Problem(instance, 2, objective="minmax")
    assert "service times" in caplog.text and "not their durations" in caplog.text
