import csv
import gzip

import numpy as np
import pytest

import mtsp
from mtsp.io import bundled_names

SAMPLE = """NAME: four
TYPE: TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 2.5 0
3 3 4
4 0 4
EOF
"""
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 0], [3, 5, 0, 0]]


def explicit(layout, weights):
    head = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}"
    return f"{head}\nEDGE_WEIGHT_SECTION\n{weights}\n"


def test_every_tsplib_file_loads_and_every_optimal_tour_scores_its_optimum(tsplib):
    tours = 0
    for row in csv.DictReader((tsplib / "index.csv").read_text().splitlines()):
        if row["file"] == "linhp318.tsp":
            with pytest.raises(mtsp.InputError, match="FIXED_EDGES_SECTION"):
                mtsp.read_instance(tsplib / row["file"])
            continue
        instance = mtsp.read_instance(tsplib / row["file"])
        assert len(instance) == int(row["n"])
        if (tour := tsplib / f"{instance.name}.opt.tour").exists():
            assert mtsp.Problem(instance, 1).cost(mtsp.read_routes(tour, instance)) == int(row["optimum"])
            tours += 1
    assert tours == 32


@pytest.mark.parametrize(("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)])
def test_the_canonical_tours_of_the_specification(tsplib, name, length):
    problem = mtsp.Problem(mtsp.read_instance(name, folder=tsplib), 1)
    assert problem.cost([problem.cities]) == length


def test_the_bundled_instances_have_tsplib_s_figures(tsplib):
    assert len(bundled_names()) == 7
    for name in bundled_names():
        assert mtsp.read_instance(name).digest == mtsp.read_instance(tsplib / f"{name}.tsp").digest


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "2.5 0", 3),  # a half rounds up
        ("EUC_3D", "2 3 6", 7),
        ("MAN_2D", "3 -4", 7),
        ("MAN_3D", "3 -4 1.5", 9),
        ("MAX_2D", "3 -4", 4),
        ("MAX_3D", "3 -4 5", 5),
        ("CEIL_2D", "1 1", 2),
        ("ATT", "10 0", 4),
        ("GEO", "0 0.59", 110),  # 59 minutes of the equator; rounding the degrees would give 36
        ("GEO", "0 -0.62", 116),
    ],
)
def test_each_weight_type(save, kind, point, distance):
    origin = " 0" * len(point.split())
    path = save(f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1{origin}\n2 {point}\n")
    assert mtsp.Problem(mtsp.read_instance(path), 1).matrix[0, 1] == distance


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "99 1 2 3 1 99 4\n5 2 4 99 0 3 5 0 99"),
        ("UPPER_ROW", "1 2 3 4 5 0"),
        ("LOWER_ROW", "1 2 4\n3 5 0"),
        ("UPPER_COL", "1 2 4 3 5 0"),
        ("LOWER_COL", "1\n2\n3\n4\n5\n0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 0 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 0 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 0 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 0 0"),
    ],
)
def test_each_matrix_layout(save, layout, weights):
    assert mtsp.read_instance(save(explicit(layout, weights))).matrix.tolist() == MATRIX


@pytest.mark.parametrize(
    "content",
    [
        *(SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        SAMPLE.replace("four", "Gülcü").encode("cp1254"),
        gzip.compress(SAMPLE.encode()),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace("\n", " \n\n  "),
        SAMPLE.lower(),
        SAMPLE.replace(" ", "\t"),
        SAMPLE.replace(" ", "\u00a0"),
        SAMPLE.replace(":", " :"),
        SAMPLE.replace("2.5", "2,5"),
        SAMPLE.replace("\nEOF\n", ""),
        "Four cities, 2026\n\n" + SAMPLE,
    ],
)
def test_a_resaved_file_is_the_same_instance(save, content):
    instance = mtsp.read_instance(save(content, "four.tsp"))
    assert (instance.coordinates.tolist(), instance.metric) == ([[0, 0], [2.5, 0], [3, 4], [0, 4]], "rounded")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAMPLE.replace(": 4", ": 5"), "line 9: DIMENSION is 5"),
        (SAMPLE.replace(": 4", ": 3"), "line 9: DIMENSION is 3"),
        (SAMPLE.replace(": 4", ": 99999999999"), "line 3: .* past the limit of 100,000"),
        (SAMPLE[:-7], "line 9: expected an id and 2 coordinates"),
        (SAMPLE.replace("3 3 4", "2 3 4"), "line 8: the id 2 is repeated from line 7"),
        (SAMPLE.replace("2.5", "nan"), "line 7: .*not usable"),
        (SAMPLE.replace("2.5", "2,500"), "line 7: .*decimals or thousands"),
        (SAMPLE.replace("TSP", "CVRP"), "line 2: TYPE CVRP .*demands"),
        (SAMPLE.replace("EOF", "DEMAND_SECTION\n1 0\n2 7"), "line 10: DEMAND_SECTION cannot be honoured"),
        (SAMPLE.replace("EUC_2D", "XRAY1"), "line 4: .*XRAY1"),
        (SAMPLE + SAMPLE, "line 15: .*after EOF"),
        (explicit("UPPER_ROW", "1 2 3\n4 5"), "line 6: .*needs 6 weights, but there are 5"),
        (explicit("UPPER_ROW", "1 2 3\n4 -5 6"), "line 6: -5 is not a distance"),
        (explicit("UPPER_ROW", "1 2 3\nx 5 6"), "line 6: 'x' is not a number"),
        (explicit("UPPER_ROW", "1").replace("4", "5001"), "line 1: .*limit of 5,000"),
        (gzip.compress(SAMPLE.encode())[:-9], "truncated gzip"),
        ("", "line 1: the file is empty"),
    ],
)
def test_a_wrong_file_is_refused_by_line_and_cause(save, content, message):
    with pytest.raises(mtsp.InputError, match=rf"four\.tsp.*{message}"):
        mtsp.read_instance(save(content, "four.tsp"))


def test_a_file_past_the_size_limit_is_refused_packed_or_not(save):
    with (path := save("", "huge.tsp")).open("wb") as file:
        file.truncate(201 * 2**20)
    for source in (path, save(gzip.compress(bytes(2**20)) * 201, "bomb.tsp.gz")):
        with pytest.raises(mtsp.InputError, match="limit of 200 MB"):
            mtsp.read_instance(source)


def test_a_name_is_found_in_a_folder_before_the_bundle(save, tmp_path):
    save(gzip.compress(SAMPLE.encode()), "Berlin52.TSP.gz")
    np.save(tmp_path / "array.npy", np.array(MATRIX))
    assert len(mtsp.read_instance("berlin52", folder=tmp_path)) == 4
    assert len(mtsp.read_instance("eil51", folder=tmp_path)) == 51
    assert mtsp.read_instance("array", folder=tmp_path).matrix.tolist() == MATRIX
