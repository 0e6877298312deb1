"""The table against a control, the effort, looks, single files of a report, and the export."""

import csv
import json
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import analysis
import mtsp
from analysis.figures.appearance import Appearance, looks
from analysis.figures.layout import PAGE_HEIGHT, label
from tests.support.commands import SCRIPT, grid, json_of, run

GRID = ["instances=[att48,berlin52,eil51]", "m=[2,3]", "runs=8", "budget.iterations=20"]
MINE = ["+algorithm.mine._target_=mtsp.algorithms.pso.Hapso", "+algorithm.mine.alpha=0.1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("author")
    grid(folder, *GRID, *MINE, "+algorithm.mine.label==SUM(A1) $x$", "algorithms=[mine,hapso,apso]")
    return folder


def test_the_table_against_a_control_equals_scipy_s_tests(folder):
    runs = analysis.load(folder)
    runs["cost"] += np.random.default_rng(0).random(
        len(runs)
    )  # no ties, which SciPy's exact test cannot take
    table = analysis.against_control(runs, "hapso").set_index(["cell", "variant"])
    costs = runs.groupby(["cell", "variant"])["cost"]
    rivals = ["=SUM(A1) $x$", "apso"]
    for cell in runs["cell"].unique():
        control = costs.get_group((cell, "hapso"))
        tests = {
            name: stats.mannwhitneyu(costs.get_group((cell, name)), control, method="exact")
            for name in rivals
        }
        lower, higher = sorted(rivals, key=lambda name: tests[name].pvalue)
        holm = {lower: 2 * tests[lower].pvalue, higher: max(2 * tests[lower].pvalue, tests[higher].pvalue)}
        for name in rivals:
            row = table.loc[cell, name]
            assert row["p_holm"] == pytest.approx(min(1, holm[name]))
            assert row["sign"] == ("=" if holm[name] >= 0.05 else "+" if tests[name].statistic < 32 else "-")
            assert row["std"] == pytest.approx(costs.get_group((cell, name)).std())
    means = costs.mean().unstack()
    relative = means.div(means.mean(axis=1), axis=0)
    for name in rivals:
        own = table.xs(name, level="variant")
        assert own[["wins", "ties", "losses"]].iloc[0].tolist() == [(own["sign"] == s).sum() for s in "+=-"]
        assert own["mean_rank"].iloc[0] == pytest.approx(means.rank(axis=1)[name].mean())
        assert own["wilcoxon_p"].iloc[0] == pytest.approx(
            stats.wilcoxon(relative[name], relative["hapso"]).pvalue
        )


def test_only_builds_the_named_files_and_deletes_none(folder, tmp_path):
    report = ["--output", tmp_path, "--control", "mine", "--only"]
    run("analysis", folder, *report, "control", "effort")
    run("analysis", folder, *report, "boxplots*")
    built = {path.name for path in tmp_path.glob("*/*")}
    tables = {f"{name}.{kind}" for name in ("control", "effort") for kind in ("csv", "md", "tex")}
    assert built == tables | {f"boxplots_m{m}.{kind}" for m in (2, 3) for kind in ("png", "pdf")}
    latex = (tmp_path / "tables/control.tex").read_text()
    assert r"=SUM(A1) \$x\$" in latex and latex.count(r"\textbf") == 6 and r"\midrule  & wins (+) &" in latex
    rows = list(csv.DictReader((tmp_path / "tables/control.csv").open(encoding="utf-8-sig")))
    assert [row["apso verdict"] for row in rows[:6]] == 6 * ["worse"] and rows[8]["apso"] == "6"
    effort = pd.read_csv(tmp_path / "tables/effort.csv")
    seconds = analysis.load(folder).query("variant == 'apso' and cell == 'att48 m=2'")["cpu_seconds"].mean()
    assert set(effort["apso evaluations"]) == {50 + 20 * 50} and effort["apso CPU s"][0] == pytest.approx(
        seconds
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--only", "contorl", "--control", "hapso"], "Did you mean 'control'"),
        (["--only", "control"], "needs --control"),
        (["--control", "hapos"], "Did you mean 'hapso'"),
        (["--control", "hapso", "--algorithms", "hapso"], "no other algorithm"),
        (["--color", "mine", "bleu"], "the colour of mine"),
        (["--marker", "mine", "oo"], "the marker of mine"),
        (["--math", "mine", r"\input{x}"], "the formula for mine cannot be set"),
        (["--math", "mine", "$x$"], "without dollar signs"),
    ],
)
def test_a_wrong_option_is_named(folder, tmp_path, options, message):
    assert message in run("analysis", folder, "--output", tmp_path, *options, code=2)


def test_an_algorithm_keeps_its_look_as_others_come_and_go(folder, tmp_path):
    before = looks(analysis.load(folder))
    shutil.copytree(folder, tmp_path / "more")
    others = [f"+algorithm.a{k}={{_target_:mtsp.algorithms.pso.Apso,particles:{k + 2}}}" for k in range(7)]
    grid(tmp_path / "more", *GRID, "runs=1", *others, "algorithms=[a0,a1,a2,a3,a4,a5,a6,ga]")
    runs = analysis.load(tmp_path / "more")
    after = looks(runs)
    assert {name: after[name] for name in before} == before
    assert len({look.color for look in after.values()}) == 11
    grid(tmp_path / "alone", *GRID, "runs=1", *MINE, "algorithms=[mine]")
    assert looks(analysis.load(tmp_path / "alone"))["mine"].color == before["=SUM(A1) $x$"].color
    figure = analysis.boxplots(runs)
    assert len(figure.axes) == 6 and figure.get_figheight() <= PAGE_HEIGHT


def test_a_user_sets_the_colour_the_marker_and_a_formula(folder):
    chosen = {"mine": {"color": "red", "marker": "x", "math": r"\alpha_1"}}
    (legend,) = analysis.scalability(analysis.load(folder), looks=chosen).legends
    assert [text.get_text() for text in legend.get_texts()] == [r"$\alpha_1$", "hapso", "apso"]
    assert (legend.legend_handles[0].get_color(), legend.legend_handles[0].get_marker()) == ("red", "x")


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("island_hapso", ["island_", "hapso"]),
        ("a_b_c_d_e_f g", ["a_b_c_d_e_", "f g"]),
        ("ga crossover=pmx", ["ga", "crossover=", "pmx"]),
        ("hyperheuristic", ["hyperheuri", "stic"]),
    ],
)
def test_a_long_label_breaks_after_a_separator_and_keeps_its_text(text, lines):
    with Appearance(None, None, None).applied():
        assert label(text, 10).split("\n") == lines


def test_scalability_compares_like_with_like(folder):
    runs = analysis.load(folder).query("cell != 'eil51 m=3' and variant == 'apso'")
    by_cities, by_m = (axes.lines[0].get_xydata() for axes in analysis.scalability(runs).axes[2:])
    assert np.allclose(by_cities, runs.query("m == 2").groupby("cities")["seconds"].mean().reset_index())
    assert np.allclose(by_m, runs.query("cities != 51").groupby("m")["seconds"].mean().reset_index())


@pytest.mark.parametrize(
    ("selection", "title"), [("m == 2", "Cities\n(m = 2)"), ("cities == 51", "m\n(51 cities)")]
)
def test_scalability_draws_only_what_varies(folder, selection, title):
    _, seconds = analysis.scalability(analysis.load(folder).query(selection)).axes
    assert seconds.get_xlabel() == title


def test_a_sweep_s_interval_and_heat_map_show_the_means(tmp_path):
    sweep = ["algorithms=[hapso]", "algorithm.hapso.alpha=[0.5,0.001]", "algorithm.hapso.particles=[3,9]"]
    grid(tmp_path, *GRID, "instances=[att48]", "m=[2]", *sweep)
    runs = analysis.load(tmp_path)
    runs = runs.assign(**pd.DataFrame(list(runs["parameters"])))
    gaps = runs.query("alpha == 0.5 and particles == 3")["gap"]
    axes = analysis.parameter_effect(runs, "hapso", "alpha").axes[0]
    low, high = axes.collections[0].get_segments()[1][:, 1]
    assert (low, high) == pytest.approx(stats.ttest_1samp(gaps, 0).confidence_interval())
    mesh = analysis.parameter_map(runs, "hapso", "alpha", "particles").axes[0].collections[0]
    assert np.allclose(mesh.get_array(), runs.pivot_table("gap", "particles", "alpha"))


def test_the_export_has_plain_values_and_routes_that_check_accepts(save, tmp_path):
    ids = ["depot", "=1+1", "a b", "0", "7", 'ü,"x']
    table = pd.DataFrame({"id": ids, "x": [0, 1, 5, 2, 9, 4], "y": [0, 7, 1, 3, 3, 8]})
    towns = save(table.to_csv(index=False), "towns.csv")
    grid(
        tmp_path / "out",
        f"instances=[{towns}]",
        "m=[2]",
        "runs=2",
        "algorithms=[hapso]",
        "algorithm.hapso.label==A1",
    )
    runs = analysis.load(tmp_path / "out")
    for name in ("runs.csv", "runs.xlsx"):
        assert "Wrote 2 runs" in run(SCRIPT, "export", tmp_path / "out", tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "runs.csv").open(encoding="utf-8-sig")))
    headings, *cells = openpyxl.load_workbook(tmp_path / "runs.xlsx").active.rows
    for row, line, own in zip(rows, cells, runs.itertuples(), strict=True):
        sheet = {heading.value: cell for heading, cell in zip(headings, line, strict=True)}
        assert (row["variant"], sheet["variant"].value, sheet["variant"].data_type) == ("'=A1", "=A1", "s")
        assert int(row["seed"]) == sheet["seed"].value == own.seed and row["best_known"] == ""
        assert float(row["cost"]) == own.cost and row["parameter.alpha"] == "0.4"
        assert json.loads(row["routes"]) == [[ids[city] for city in route] for route in own.routes]
        checked = json_of("mtsp", "check", towns, save(sheet["routes"].value, "routes.txt"))
        assert checked["valid"] and checked["routes"] == own.routes
    assert "must end in .csv or .xlsx" in run(
        "analysis.export", tmp_path / "out", tmp_path / "runs.txt", code=2
    )


def test_ids_in_quotes_are_never_taken_for_positions(save):
    square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    assert mtsp.read_routes(save('[["2"], ["3", "4"]]', "routes.json"), square) == [[1], [2, 3]]


def test_the_readings_are_set_beside_the_published_figures(tmp_path):
    cells = ["instances=[att48]", "m=[2,3]", "runs=4", "algorithms=[hapso,apso]"]
    grid(tmp_path, "+experiment=readings", *cells, "algorithm.hapso.grasp_iterations=[1]")
    run("analysis", tmp_path, "--only", "reading*")
    table = pd.read_csv(tmp_path / "report/tables/readings.csv")
    means = analysis.load(tmp_path).query("variant == 'hapso grasp_runs=1'").groupby("m")["cost"].mean()
    deviations = 100 * (means / [37690.9, 43845.9] - 1)
    assert table["GRASP runs"].tolist() == ["one each", "1"]
    assert table["Mean absolute deviation mean"][1] == pytest.approx(deviations.abs().mean())
    assert pd.read_csv(tmp_path / "report/tables/reading_claims.csv")["claim 1"].tolist() == 2 * ["holds"]
