"""Every form of instance file gives back the numbers and names that went into it."""

import csv
import gzip
import io
import json
import pickle
import re
import shlex
import zipfile
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import mtsp
from tests.support.commands import ROOT, run
from tests.support.problems import optimum

INPUTS = ROOT / "tests" / "inputs"
CASES = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))
TOWNS = ["Konya", "New York", "İzmir", "X", "Y", "Muş", "São Paulo", "Van", "Łódź", "Nan", "Ordu", "Rize"]


def frame(d, names):
    return pd.DataFrame(d, names, names)


def edge_frame(d, names, headings=("from", "to", "distance")):
    pairs = [(i, j) for i, j in permutations(range(len(d)), 2) if i < j or (d != d.T).any()]
    return pd.DataFrame([(names[i], names[j], d[i, j]) for i, j in pairs], columns=headings)


def with_totals(table):
    table = table.assign(Toplam=table.sum(axis=1))
    return pd.concat([table, table.sum().to_frame("Toplam").T])


def osrm(d, names):
    points = [{"name": name, "location": [i, 2 * i]} for i, name in enumerate(names)]
    tables = {"durations": (2 * d).tolist(), "distances": d.tolist()}
    return {"code": "Ok", **tables, "sources": points, "destinations": points}


def geojson(p, names):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": [x, y]},
        }
        for name, (y, x) in zip(names, p.tolist(), strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def dump(path, content):
    path.write_text(json.dumps(content))


def points(p, names, headings=("x", "y")):
    return pd.DataFrame(p, columns=headings).assign(name=names)[["name", *headings]]


# A file's name ends in its suffix, and starts with "named" if the form keeps the names.
MATRICES = {
    "savetxt.txt": lambda f, d, n: np.savetxt(f, d),
    "savetxt_commas.csv": lambda f, d, n: np.savetxt(f, d, "%.17g", ","),
    "savetxt.txt.gz": lambda f, d, n: np.savetxt(f, d, "%.17g"),
    "counted.txt": lambda f, d, n: np.savetxt(f, d, "%.17g", header=str(len(d)), comments=""),
    "counted_with_m.txt": lambda f, d, n: np.savetxt(f, d, "%.17g", header=f"{len(d)} 2", comments=""),
    "filler.txt": lambda f, d, n: np.savetxt(f, d + 9999 * np.eye(len(d)), "%.17g"),
    "numbers_on_top.csv": lambda f, d, n: pd.DataFrame(d).to_csv(f, index=False),
    "numbers_at_the_side.csv": lambda f, d, n: pd.DataFrame(d).to_csv(f, header=False),
    "numbers_on_both.csv": lambda f, d, n: pd.DataFrame(d).to_csv(f),
    "numbers_from_1.tsv": lambda f, d, n: frame(d, range(1, len(d) + 1)).to_csv(
        f, sep="\t", index_label="id"
    ),
    "numbers_no_corner.txt": lambda f, d, n: pd.DataFrame(d).to_csv(f, sep=" ", index_label=False),
    "numbers_reversed.csv": lambda f, d, n: pd.DataFrame(d).iloc[:, ::-1].to_csv(f),
    "row_sums.csv": lambda f, d, n: np.savetxt(f, np.column_stack([d, d.sum(axis=1)]), "%.17g", ","),
    "named.csv": lambda f, d, n: frame(d, n).to_csv(f),
    "named_european.csv": lambda f, d, n: frame(d, n).to_csv(f, sep=";", decimal=",", encoding="utf-8-sig"),
    "named_quoted.txt": lambda f, d, n: frame(d, n).to_csv(f, sep=" ", index_label=False),
    "named_on_top.csv": lambda f, d, n: frame(d, n).to_csv(f, index=False),
    "named_at_the_side.csv": lambda f, d, n: frame(d, n).to_csv(f, header=False),
    "named_sorted.csv": lambda f, d, n: frame(d, n).sort_index(axis=1).to_csv(f),
    "named_twice.csv": lambda f, d, n: frame(d, n).reset_index().to_csv(f, index_label="code"),
    "named_totals.csv": lambda f, d, n: with_totals(frame(d, n)).to_csv(f),
    "named_totals_row.csv": lambda f, d, n: with_totals(frame(d, n))[n].to_csv(f),
    "named_extras.csv": lambda f, d, n: (
        frame(d, n).assign(Region="south", Nüfus=7, q=d.mean(axis=1)).to_csv(f)
    ),
    "named.xlsx": lambda f, d, n: frame(d, n).to_excel(f, startrow=2, startcol=1),
    "bare.xlsx": lambda f, d, n: frame(d, n).to_excel(f, header=False, index=False),
    "named_edges.csv": lambda f, d, n: edge_frame(d, n).to_csv(f, index=False),
    "named_graph.csv": lambda f, d, n: edge_frame(d, n, ["source", "target", "weight"]).to_csv(f),
    "named_bare_edges.tsv": lambda f, d, n: edge_frame(d, n).to_csv(f, sep="\t", index=False, header=False),
    "named_edges.xlsx": lambda f, d, n: edge_frame(d, n, ["Origin ID", "Hedef", "dist_km"]).to_excel(f),
    "named_edges.json": lambda f, d, n: dump(f, edge_frame(d, n).to_dict("records")),
    "edges.txt": lambda f, d, n: edge_frame(d, range(len(d)), list("ijd")).to_csv(f, sep=" ", index=False),
    "lists.json": lambda f, d, n: dump(f, d.tolist()),
    "named_keyed.json": lambda f, d, n: dump(f, frame(d, n).to_dict("index")),
    "named_split.json": lambda f, d, n: dump(f, frame(d, n).to_dict("split")),
    "named_rows.json": lambda f, d, n: dump(f, dict(zip(n, d.tolist(), strict=True))),
    "named_records.json": lambda f, d, n: dump(f, frame(d, n).to_dict("records")),
    "named_object.json": lambda f, d, n: dump(f, {"names": n, "distance_matrix": d.tolist(), "depot": 0}),
    "named_osrm.json": lambda f, d, n: dump(f, osrm(d, n)),
    "array.npy": lambda f, d, n: np.save(f, d),
    "array.npz": lambda f, d, n: np.savez(f, d),
    "named.npz": lambda f, d, n: np.savez_compressed(f, xy=d[:, :2], d=d, names=n),
}
POINTS = {
    "savetxt.txt": lambda f, p, n: np.savetxt(f, p),
    "with_ids.txt": lambda f, p, n: np.savetxt(f, np.column_stack([1 + np.arange(len(p)), p])),
    "counted.txt": lambda f, p, n: np.savetxt(f, p, "%.17g", header=str(len(p)), comments=""),
    "counted_ids.txt": lambda f, p, n: f.write_text(
        f"{len(p)} 2\n" + pd.DataFrame(p).to_csv(sep=" ", header=False)
    ),
    "name_metric_m.txt": lambda f, p, n: np.savetxt(f, p, "%.17g", "\t", header="51 EUC_2D 2", comments=""),
    "numbered.csv": lambda f, p, n: pd.DataFrame(p).to_csv(f),
    "named.csv": lambda f, p, n: points(p, n).to_csv(f),
    "named_degrees.csv": lambda f, p, n: points(p, n, ["Широта", "Долгота"]).to_csv(f, index=False),
    "named.xlsx": lambda f, p, n: points(p, n).to_excel(f),
    "named_records.json": lambda f, p, n: dump(f, points(p, n).to_dict("records")),
    "named_lines.json": lambda f, p, n: f.write_text(
        "\n".join(map(json.dumps, points(p, n).to_dict("records")))
    ),
    "named_columns.json": lambda f, p, n: dump(f, points(p, n).to_dict()),
    "named_lists.json": lambda f, p, n: dump(f, points(p, n).to_dict("list")),
    "named_keys.json": lambda f, p, n: dump(f, dict(zip(n, p.tolist(), strict=True))),
    "named_index.json": lambda f, p, n: dump(f, points(p, n).set_index("name").to_dict("index")),
    "named_degrees.geojson": lambda f, p, n: dump(f, geojson(p, n)),
    "lists.json": lambda f, p, n: dump(f, p.tolist()),
    "array.npy": lambda f, p, n: np.save(f, p),
    "named.npz": lambda f, p, n: np.savez(f, x=p[:, 0], y=p[:, 1], name=n),
}


def samples(count=36):
    """Sizes from 3; whole and small, whole or real; symmetric or not."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        n = 3 + seed // 6 * 7 % 10
        d = [rng.integers(1, 5, (n, n)), rng.integers(1, 900, (n, n)), rng.uniform(1, 900, (n, n)).round(6)][
            seed % 3
        ]
        np.fill_diagonal(d, 0)
        yield (np.maximum(d, d.T) if seed % 2 else d), rng.permutation(TOWNS)[:n].tolist()


@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_comes_back(tmp_path, name):
    for d, names in samples():
        MATRICES[name](tmp_path / name, d, names)
        instance = mtsp.read_instance(tmp_path / name)
        assert instance.matrix is not None and instance.matrix.tolist() == d.tolist(), d
        assert list(instance.names) == names * name.startswith("named")


@pytest.mark.parametrize("name", POINTS)
def test_coordinates_come_back(tmp_path, name):
    for d, names in samples():
        p = d[:, 1:3] % 70 + 15
        POINTS[name](tmp_path / name, p.round(6), names)
        instance = mtsp.read_instance(tmp_path / name)
        assert instance.matrix is None and instance.coordinates.tolist() == p.round(6).tolist(), p
        assert list(instance.names) == names * name.startswith("named")
        assert instance.metric == ("great_circle" if "degrees" in name else "real")


@pytest.mark.parametrize("name", ["savetxt.txt", "named.csv", "named.xlsx", "named_edges.csv", "lists.json"])
def test_inf_or_null_forbids_an_edge(tmp_path, name):
    for d, names in samples(12):
        d = d.astype(float)
        d[0, 2] = d[2, 0] = np.inf
        MATRICES[name](path := tmp_path / name, d, names)
        if name.endswith("json"):
            path.write_text(path.read_text().replace("Infinity", "null"))
        assert mtsp.read_instance(path).matrix.tolist() == d.tolist()


@pytest.mark.parametrize("case", [case for case in CASES if case["m"]], ids=lambda case: case["file"])
def test_each_sample_file_has_its_optimum(case):
    try:
        instance = mtsp.read_instance(INPUTS / case["file"])
    except mtsp.InputError as error:
        assert case["or_refusal_naming"] and case["or_refusal_naming"] in str(error)
        instance = mtsp.read_instance(
            INPUTS / case["file"], format=re.search(r"--format ([\w-]+)", str(error))[1]
        )
    problem = mtsp.Problem(instance, int(case["m"]), max_cities=None)
    expected = pytest.approx(float(case["cost"]), abs=1e-3)
    assert (len(instance), optimum(problem)) == (int(case["cities"]), expected)
    assert mtsp.solve(problem, iterations=3000).cost == expected


@pytest.mark.parametrize(
    ("name", "numbering"),
    [("demo_lkh.txt", "ids"), ("demo_vrplib.sol", "positions"), ("demo_zero_based.txt", "positions")],
)
def test_check_says_which_numbering_it_read(name, numbering):
    output = run("mtsp", "check", INPUTS / "demo.tsp", INPUTS / name)
    assert "Valid. Total length: 330\n" in output and f"--numbering {numbering}" in output


def test_he_and_hao_s_solution_has_its_published_value(benchmarks):
    folder = benchmarks / "hehao_format"
    output = run("mtsp", "check", folder / "mtsp51_3.txt", folder / "mtsp51_3_1.txt", "--objective", "minmax")
    assert "Valid. Longest route: 159.57" in output and "states" not in output


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("x,y,ServiceTime\n0,0,1\n1,1,2\n", "service times of cities are not used"),
        ("from,to,km\nA,B,1\nB,C,2\nC,D,3\nD,A,4\n", "4 edges are not listed, as from A to C"),
    ],
)
def test_a_doubt_is_voiced(save, caplog, content, warning):
    mtsp.Problem(mtsp.read_instance(save(content)), 1)
    assert warning in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y,type\n1,0,0,customer\n2,1,1,Depot\n3,2,5,customer\n",
        "x;y;Depo\n0;0;Hayır\n1;1;Evet\n2;5;\n",
        "id,x,y,depot\n5,0,0,7\n7,1,1,7\n9,2,5,7\n",
        ",A,B,C,is_depot\nA,0,1,2,False\nB,1,0,3,True\nC,2,3,0,False\n",
        '{"depot": 1, "coordinates": [[0, 0], [1, 1], [2, 5]]}',
        '{"depot": 7, "cities": [{"id": 5, "x": 0, "y": 0}, {"id": 7, "x": 1, "y": 1}]}',
        '[{"x": 0, "y": 0}, {"x": 1, "y": 1, "depot": true}]',
    ],
)
def test_a_marked_depot_is_the_default(save, content):
    instance = mtsp.read_instance(save(content))
    assert mtsp.Problem(instance, 1).depot_index == 1
    assert mtsp.Problem(instance, 1, depot=instance.ids[0]).depot_index == 0


@pytest.mark.parametrize(
    ("content", "cause", "cities"),
    [
        ("Yer Kuzey Doğu\nA 37.8 32.4\nB 39.9 32.8\nC 37.0 35.3\n", "'Kuzey', 'Doğu' are unknown", 3),
        ("# p q\n37.8 32.4\n39.9 32.8\n37.0 35.3\n", "'p', 'q' are unknown", 3),
        ("id;my up;my right\n1;37,8;32,4\n2;39,9;32,8\n", "'my up', 'my right' are unknown", 2),
        ('[{"position": [37.8, 32.4]}, {"position": [39.9, 32.8]}]', "'position1', 'position2'", 2),
        ("0,1\n5,6\n7,8\n9,2\n", "could be the columns' numbers", 3),
        (",A,B,C,D\nA,0,1,2,4\nB,1,0,3,4\nC,2,3,0,2\n", "the column 'D' has no row", 3),
        ("p,q,r\nA,B,1\nB,C,2\nA,C,3\n", "'p q r' are unknown", 3),
        ("x,y,demand\n0,0,0\n1,1,5\n", "'demand' cannot be honoured", 2),
        ("0,1,2,3\n1,0,90,70\n2,90,0,80\n3,70,80,0\n", "the first row and column count up", 3),
        (",A,Bee,C\nA,0,1,2\nB,1,0,3\nC,2,3,0\n", "the column 'Bee' stands where the row 'B' does", 3),
        ("from,to,km\nA,B,1\nB,A,1\nB,C,3\nC,A,4\n", "1 pairs are listed in both directions", 3),
        ("from,to,km\nA,B,1\nb,C,3\nC,A,4\n", "spell 'B' and 'b' alike", 4),
        ("10 0 0\n30 1 1\n20 2 5\n", "could be ids or a coordinate", 3),
        ("0,1,2,1e9\n1,0,3,4\n2,3,0,5\n1e9,4,5,0\n", "may mean that there is no road", 4),
        ("capacity: 100\nx,y\n0,0\n1,1\n", "cannot be honoured", 2),
        ('{"a": [[0,1,2],[1,0,3],[2,3,0]], "b": [[0,2,2],[2,0,3],[2,3,0]]}', "several tables, a, b", 3),
    ],
)
def test_a_refusal_names_a_flag_that_settles_it(save, content, cause, cities):
    refusal = run("mtsp", "show", path := save(content), code=2)
    flag = re.search(r"(--[a-z-]+) ('[^']*'|[^ )\n]*[^ ).\n])", refusal)
    assert cause in refusal and "truncated" not in refusal
    shown = run("mtsp", "show", path, flag[1], *shlex.split(flag[2]), "--json", stderr=None)
    assert json.loads(shown)["cities"] == cities


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("5\n1 1\n2 2\n3 3\n", "line 1: '5' is neither a city nor the count of the 3 .* truncated"),
        (",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0\nD,4,4,2\n", "line 5: the row 'D' has no column"),
        (",C,Bee,A\nA,2,1,0\nB,3,0,1\nC,0,3,2\n", "the column 'Bee' has no row, and the row 'B' no column"),
        (",A,B,C\nA,0,,2\nB,1,0,3\nC,2,3,0\n", "line 2: distance 2 of 3 is missing. .* write inf"),
        ("1,2\nx,y\n3,4\n5,6\n7,7\n8,8\n", "line 1: this looks like a city"),
        ("from,to,km\nA,B,1\nA,B,2\n", "line 2: the distance from A to B is 1 here and 2 further down"),
        ("x,y,depot\n0,0,3\n1,1,0\n", "line 2: '3' in the depot's column"),
        ('{"A": {"B": 1, "B": 2}}', "the key 'B' is repeated"),
        ("[[0, 1, 2], [1, 0, NaN], [2, 3, 0]]", r"matrix\[1, 2\] = nan"),
        ('{"code": "NoTable", "message": "No table found"}', "OSRM's error NoTable"),
        ("[" * 5000, "nested too deeply"),
        (gzip.compress(b'{"a":0,"b":' * 100_000), "nested too deeply"),
        (gzip.compress(b"[" + b"[1,2]," * 2_000_000 + b"[1,2]]"), "past the limits"),
        (gzip.compress(b"[" + (b"[" + b"0," * 5000 + b"0],") * 5001 + b"]", 1), "past the limits"),
        (json.dumps([{"x": 1, "y": 2}] * 110_000), "past the limit of 100,000"),
        ("from,to,km\n" + "".join(f"{i},{i + 1},1\n" for i in range(110_000)), "past the limit of 5,000"),
        (pickle.dumps([[0, 1], [1, 0]]), "this is a pickle.* numpy.save"),
    ],
    ids=lambda value: repr(value[:30]) if isinstance(value, str) else None,
)
def test_a_refusal_names_the_real_cause(save, content, cause):
    with pytest.raises(mtsp.InputError, match=rf"cities\.csv.*{cause}"):
        mtsp.read_instance(save(content))


def test_no_packed_file_gets_past_the_limits_or_runs_code(tmp_path):
    np.savez(tmp_path / "objects.npz", d=np.array([{"a": 1}], object))
    np.savez_compressed(tmp_path / "large.npz", d=np.zeros((5001, 5001), "u1"))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    (tmp_path / "liar.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(201 * 2**20))
    causes = {"objects.npz": "pickle", "large.npz": "5,000", "liar.npy": "limit", "bomb.xlsx": "200 MB"}
    for name, cause in causes.items():
        with pytest.raises(mtsp.InputError, match=f"{name}.*{cause}"):
            mtsp.read_instance(tmp_path / name)


def test_an_edge_list_may_have_more_rows_than_a_table_of_cities(tmp_path):
    d = np.random.default_rng(0).integers(1, 999, (460, 460)) * (1 - np.eye(460, dtype=int))
    rows = "".join(f"{i},{j},{length}\n" for (i, j), length in np.ndenumerate(d))
    (tmp_path / "edges.csv").write_text("from,to,distance\n" + rows)
    assert np.array_equal(mtsp.read_instance(tmp_path / "edges.csv").matrix, d)


@pytest.mark.parametrize(
    "content", [",A,B,C\nA,0\nB,1,0\nC,2,3,0\n", ",A,B,C\nA,-,1,2\nB,,-,3\nC,,,-\n", "0\n1 0\n2 3 0\n"]
)
def test_a_triangle_is_mirrored(save, content):
    assert mtsp.read_instance(save(content)).matrix.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_a_workbook_of_two_instances_needs_its_sheet_named(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        points([[0, 0], [1, 1]], ["A", "B"]).to_excel(book, sheet_name="places")
        frame(1 - np.eye(3), list("ABC")).to_excel(book, sheet_name="km")
    with pytest.raises(mtsp.InputError, match="places, km each hold an instance"):
        mtsp.read_instance(path)
    assert mtsp.read_instance(path, part="km").names == tuple("ABC")


def test_show_accounts_for_the_file():
    shown = run("mtsp", "show", INPUTS / "total_column.csv")
    for line in (
        "Cities: +6",
        r"Depot: +Konya \(the first",
        "Unused: +column 'Total'",
        "2 +Ankara +41 +0 +30",
    ):
        assert re.search(line, shown)


@pytest.mark.parametrize(
    "twice", [["-m", 3], ["--depot", 1, "--depot", 2], ["--set", "hot=1", "--set", "hot=2"]]
)
def test_a_flag_given_twice_with_two_values_is_an_error(twice):
    assert "is given twice" in run("mtsp", "solve", "berlin52", "-m", 2, "-m", 2, *twice, code=2)


@pytest.mark.parametrize("kind", [float, np.int64])
@pytest.mark.parametrize("write", [np.save, np.savez])
def test_a_large_array_is_not_taken_for_text(tmp_path, write, kind):
    """The zero bytes of whole numbers resemble UTF-16."""
    points = np.random.default_rng(0).random(3000).view(complex)
    d = np.round(1e4 * np.abs(points[:, None] - points)).astype(kind)
    write(tmp_path / "roads", d)
    assert np.array_equal(mtsp.read_instance(next(tmp_path.iterdir())).matrix, d)
