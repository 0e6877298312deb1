"""Tables of best known and published values, as people save them."""

import codecs
import csv
import re
import shutil

import openpyxl
import pytest

import analysis
from analysis.tables.quoted import read_quoted, with_cells
from tests.support.commands import ROOT, grid

FOLDER = ROOT / "tests" / "inputs" / "figures"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
CLEAN = "instance,m,algorithm,best,mean\nfarms,2,Tabú,11700,11890.5\nfarms,3,Tabú,12980.25,13001\n"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farms")
    grid(folder, f"instances=[{FOLDER / 'farms.csv'}]", "m=[2,3]", "algorithms=[hapso]", "runs=2")
    return folder


def quoted(results, path):
    return with_cells(read_quoted([path]), analysis.load(results))[0]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_table_gives_its_value_or_is_refused_for_its_cause(results, row):
    def values():
        if row["option"] == "--published":
            return quoted(results, FOLDER / row["file"])[["best", "mean"]].to_numpy()
        return analysis.load(results, best_known=FOLDER / row["file"])["best_known"].to_numpy()

    if row["or_refusal_naming"]:
        with pytest.raises(ValueError, match=row["or_refusal_naming"]):
            values()
    else:
        assert float(row["value"]) in values()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        codecs.BOM_UTF8 + CLEAN.replace("\n", "\r\n").encode(),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
        "".join(f"{number},{line}" for number, line in zip(["", 0, 1], CLEAN.splitlines(True), strict=True)),
        "Table 3: results\n\n" + CLEAN + "Average,,,12340,12445\nSource: their paper\n",
        CLEAN.replace("farms,3", ",3"),
        CLEAN.replace("instance,m,algorithm,best,mean", "Problem,Salesmen,Method,Best,Avg."),
        "| "
        + CLEAN.replace(",", " | ").replace("\n", " |\n|---|---|---|---|---|\n", 1).replace("\nf", "\n| f"),
    ],
)
def test_any_way_of_saving_gives_the_same_figures(results, save, content):
    found = quoted(results, save(content))[["cell", "algorithm", "best", "mean"]].to_numpy().tolist()
    assert found == [["farms m=2", "Tabú", 11700, 11890.5], ["farms m=3", "Tabú", 12980.25, 13001]]


def test_best_known_values_come_from_a_workbook_too(results, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["instance", "m", "best", "source"], ["FARMS", 2, 11700.125, "by hand"]]:
        sheet.append(row)
    book.save(tmp_path / "best.xlsx")
    runs = analysis.load(results, best_known=tmp_path / "best.xlsx").query("m == 2")
    assert set(zip(runs["best_known"], runs["best_known_source"], strict=True)) == {(11700.125, "by hand")}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("farms,2,11.250", "11.250 is below"),
        ("farms,2,5000", "no solution of this problem can beat"),
        ("frams,2,11700", "'frams' is no file, and no instance of these results: farms"),
        ("farms,7,11700", "no cell has"),
        ("farms,2,", "line 2: there is no value for best"),
    ],
)
def test_a_best_known_value_that_cannot_be_true_or_meant_is_refused(results, save, row, cause):
    with pytest.raises(ValueError, match=cause):
        analysis.load(results, best_known=save(f"instance,m,best\n{row}\n"))


def test_a_file_names_its_cities_and_not_a_namesake(results, tmp_path):
    shutil.copy(FOLDER / "farms.csv", tmp_path / "copy.csv")
    (tmp_path / "farms.csv").write_text("x,y\n0,0\n1,1\n2,0\n")
    table = tmp_path / "best.csv"
    table.write_text("instance,m,best\ncopy.csv,2,11700\n")
    assert 11700 in analysis.load(results, best_known=table)["best_known"].to_numpy()
    table.write_text("instance,m,best\nfarms.csv,2,11700\n")
    with pytest.raises(ValueError, match="other cities than the stored instance"):
        analysis.load(results, best_known=table)


def test_a_published_figure_with_grouped_thousands_is_not_taken_for_a_record(results, save):
    with pytest.raises(ValueError, match="far below the lowest cost"):
        quoted(results, save("instance,m,algorithm,best\nfarms,2,Tabu,11.250\n"))
