"""Tables of cities and matrices, as people save them."""

import logging
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtsp

POINTS = [[0.5, 1.25], [1000.75, -2], [3, 0.0004], [7, 8]]
NAMES = ("Köln", "San José", "Åre", "Nice")
CLEAN = "name,x,y\nKöln,0.5,1.25\nSan José,1000.75,-2\nÅre,3,0.0004\nNice,7,8\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
MATRIX = [[0, 1.5, 2, 3], [1, 0, 4, 5], [2, 4, 0, 0], [3, 5, 6, 0]]
BARE = "0,1.5,2,3\n1,0,4,5\n2,4,0,0\n3,5,6,0\n"
LABELLED = ",A,B,C,D\nA,0,1.5,2,3\nB,1,0,4,5\nC,2,4,0,0\nD,3,5,6,0\n"
TSPLIB = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 3 4\nEOF\n"
EXPLICIT = (
    "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2\n3\n"
)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("name,x,y", " City , X (km) ,Y_km"),
        CLEAN.partition("\n")[2],
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " ").partition("\n")[2],
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("1000.75", '"1,000.75"'),
        CLEAN.replace("0.0004", "4E-04"),
        "# " + CLEAN,
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("name,x,y", "Ort,POINT_X,pointY"),
        b"# \xff\n" + CLEAN.encode(),
        "Depots, May 2026\nExported 20.12.2026, 10, 30\n\n" + CLEAN,
        "," + CLEAN.replace("\n", "\n,"),
        EUROPEAN,
        EUROPEAN.partition("\n")[2],
        EUROPEAN.replace(";", "\t"),
        "sep=;\n" + EUROPEAN.replace("1000", "1.000"),
        'y,note,x,name\n1.25,"a, b",0.5,Köln\n-2,,1000.75,San José\n0.0004,,3,Åre\n8,,7,"Nice"',
    ],
)
def test_a_resaved_table_is_the_same_instance(save, content):
    instance = mtsp.read_instance(save(content))
    assert (instance.coordinates.tolist(), instance.names, instance.metric) == (POINTS, NAMES, "real")


def test_ids_and_bare_coordinates(save):
    assert mtsp.read_instance(save("10 0 0\n20 1 1\n30 2 5\n")).ids == ("10", "20", "30")
    assert mtsp.read_instance(save("0 0 0\n1 0 1\n2 5 0\n")).coordinates.tolist() == [[0, 0], [0, 1], [5, 0]]
    assert mtsp.read_instance(save("0,1\n1,0\n")).coordinates.tolist() == [[0, 1], [1, 0]]
    assert mtsp.read_instance(save("1,5 2,5\n3,5 4,25\n")).coordinates.tolist() == [[1.5, 2.5], [3.5, 4.25]]
    assert mtsp.read_instance(save("1, 5, 2\n3, 5, 4\n")).coordinates.tolist() == [[5, 2], [5, 4]]
    assert mtsp.read_instance(save("x,y,z\n0,0,0\n1,2,2\n")).coordinates.shape == (2, 3)


def test_latitude_and_longitude_give_great_circle_kilometres(save):
    instance = mtsp.read_instance(
        save("city,lon,lat\nNull Island,0,0\nNorth Pole,77,90\nEast,179.5,0\nWest,-179.5,0\n")
    )
    matrix = mtsp.Problem(instance, 1).matrix
    assert (matrix[0, 1], matrix[2, 3]) == pytest.approx((10007.56, 111.195), abs=0.01)
    with pytest.raises(mtsp.InputError, match="must be native"):
        mtsp.Problem(instance, 1, distance="rounded")


def test_a_code_page_is_not_guessed_in_silence(save, caplog):
    path = save("name,x,y\nMuş,1,2\nAğrı,3,4\n", encoding="cp1254")
    assert mtsp.read_instance(path, encoding="cp1254").names == ("Muş", "Ağrı")
    with caplog.at_level(logging.WARNING):
        assert mtsp.read_instance(path).coordinates.tolist() == [[1, 2], [3, 4]]
    assert "line 2: not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (BARE, ""),
        (BARE.replace(",", ";").replace(".", ","), ""),
        ("Road distances\n" + BARE.replace(",", " "), ""),
        (",0,1,2,3\n0,0,1.5,2,3\n1,1,0,4,5\n2,2,4,0,0\n3,3,5,6,0\n", ""),
        ("0,1,2,3\n" + BARE, ""),
        ("A,B,C,D\n" + BARE, "ABCD"),
        (LABELLED, "ABCD"),
        (LABELLED.partition("\n")[2], "ABCD"),
        ("from/to,A,B,C,D\nA,,1.5,2,3\nB,1,-,4,5\nC,2,4,,0\nD,3,5,6,\n", "ABCD"),
    ],
)
def test_a_matrix_with_or_without_labels(save, content, names):
    instance = mtsp.read_instance(save(content), no_road="none")
    assert (instance.matrix.tolist(), instance.names) == (MATRIX, tuple(names))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",3,", ",NaN,"), "line 4: x 'NaN' is not a number"),
        (CLEAN[:-3], "line 5: y is missing"),
        (CLEAN.replace("0.5", "0,5"), "line 2: expected 3 values, found 4"),
        ("id,x,y\n1,0,0\n2,1,1\n1,2,2\n", "line 4: the id '1' is repeated from line 2"),
        ("x;y\n1.500;2\n3;4\n", "line 2: .*decimals or thousands"),
        ("x;y\n1.5;2\n3,25;4\n", "line 3: .*decimal mark"),
        ("lat,lon\n0,0\n120,40\n", "line 3: the latitude 120"),
        ("x,y,demand\n0,0,0\n1,1,5\n", "line 1: column 'demand' cannot be honoured"),
        ("0.5,1,2\n3,4,5\n6,7,8\n9,1,1\n", "line 1: three numbers could be"),
        (CLEAN + "Total,1011.25,7.25\n", "line 6: this is a row of totals"),
        ("#N/A,1\n2,3\n4,5\n", "line 1: .*lacks a coordinate"),
        ("1,oops\n2,3\n4,5\n", "line 1: .*lacks a coordinate"),
        ("x,y\n1,2\n", "line 2: .*at least one more city"),
        ("place,hoch,rechts\nA,50,7\nB,51,8\n", "line 1: .*'hoch'"),
        (BARE.replace("2,4,0,0", "2,4,0"), "line 3: the matrix is ragged"),
        (BARE[:-8].replace("\n1,", "\n7,"), "line 3: .*not a square matrix"),
        (BARE.replace("4,5", "4,nan"), "line 2: distance 4 of 4 'nan'"),
        (BARE.replace("4,5", "4,-5"), "line 2: -5 is not a distance"),
        (LABELLED.replace(",A,B", ",B,A"), "line 2: .*not in the same order"),
        ("1,0,0,5\n2,3,4,5\n3,1,1,5\n4,2,2,5\n", "line 1: .*diagonal"),
        (b"PK\x03\x04\x00\x00\xff\xfe", "not a text file"),
        pytest.param("1,2\n" * 110_000, "limit of 100,000", id="too many cities"),
    ],
)
def test_a_wrong_or_ambiguous_table_is_refused_by_line_and_cause(save, content, message):
    with pytest.raises(mtsp.InputError, match=rf"cities\.csv.*{message}"):
        mtsp.read_instance(save(content))


def test_20_000_cities(save):
    points = np.random.default_rng(0).random((20_000, 2))
    assert np.array_equal(
        mtsp.read_instance(save("\n".join(f"{x},{y}" for x, y in points))).coordinates, points
    )


JUNK = st.sampled_from(
    [
        *(bytes([byte]) for byte in b'\n\r\t ,;.-"#0179eE:\0\xff'),
        b"nan",
        b"1e999",
        b"EOF",
        b"x",
        b"\xc2\xb2",
        b"",
    ]
)


@settings(max_examples=800)
@given(
    st.sampled_from([CLEAN, EUROPEAN, BARE, LABELLED, TSPLIB, EXPLICIT, "1 2 3\n2 4 5\n3 6 7\n"]),
    st.lists(st.tuples(st.integers(0, 110), st.integers(0, 12), JUNK), min_size=1, max_size=4),
)
def test_a_mangled_file_gives_a_valid_instance_or_an_error_that_names_it(save, sample, edits):
    data = sample.encode()
    for start, length, junk in edits:
        data = data[: start % (len(data) + 1)] + junk + data[start % (len(data) + 1) + length :]
    try:
        instance = mtsp.read_instance(save(data), no_road="none")
    except mtsp.InputError as error:
        assert any(part in str(error) for part in ("cities.csv, line ", "not a text file", " --"))
    else:
        matrix = mtsp.Problem(instance, 1).matrix
        assert (matrix >= 0).all() and len(set(instance.ids)) == len(matrix)


def test_a_huge_table_is_refused_without_being_loaded(save):
    path = save(b"1234.5,6789.0\n" * 6_000_000)
    tracemalloc.start()
    with pytest.raises(mtsp.InputError, match="too many lines"):
        mtsp.read_instance(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_large_tsplib_matrix_may_have_a_line_for_each_number(save, encoding):
    header = (
        "DIMENSION: 2000\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n"
    )
    content = (header + "1234567\n" * (2000 * 1999 // 2)).replace("\n", "\r\n")
    assert mtsp.read_instance(save(content.encode(encoding))).matrix[1999, 1998] == 1234567
