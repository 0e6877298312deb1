"""Tables in the author's shape, the performance profile, and figures that fail."""

import html
import os
import re
import shlex
from functools import partial

import pandas as pd
import pytest

import analysis
from analysis.figures.appearance import Appearance
from analysis.figures.drawing import PlannedFigure, draw_figures
from analysis.tables.latex import escape
from mtsp import InputError
from tests.support.commands import grid, run

pytestmark = pytest.mark.xdist_group("shaped")
SWEEP = ["algorithms=[hapso]", "algorithm.hapso.alpha=[0.9,0.1]", "algorithm.hapso.particles=[5,10]"]
SWEEP += ["m=[2]", "runs=4", "budget.evaluations=200", "workers=1"]
TABLES = "+tables.sweep={rows:alpha,columns:particles,values:gap}"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    grid(folder, *SWEEP, "instances=[att48,pr76]")
    return folder


def test_an_entry_is_the_mean_gap_over_the_cells_that_all_have_run(sweep):
    runs = analysis.load(sweep)
    for own in (runs, runs.query("instance == 'pr76' or variant != 'hapso particles=5 alpha=0.9'")):
        table = analysis.table(own, ["alpha"], ["particles"], ["gap"])
        assert (table.index.tolist(), table.columns.tolist()) == ([0.1, 0.9], [5, 10])
        shared = own if own is runs else own.query("instance == 'pr76'")
        expected = shared.query("variant == 'hapso particles=10 alpha=0.1'")["gap"].mean()
        assert table.loc[0.1, 10] == pytest.approx(expected)


def test_a_filter_and_an_order(sweep):
    runs = analysis.load(sweep)
    table = analysis.table(runs, ["instance"], ["alpha"], ["best", "runs"], {"particles": 5}, ["pr76"])
    own = runs.query("instance == 'pr76' and variant == 'hapso particles=5 alpha=0.9'")
    assert table.iloc[0][0.9].tolist() == [own["cost"].min(), 4]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((["alpha"], ["particles"], ["mean"]), "cannot be averaged"),
        ((["alpha"], ["instance"], ["gap"]), "would pool"),
        ((["alhpa"], [], ["gap"]), "alpha"),
    ],
)
def test_a_shape_that_would_mislead_is_refused(sweep, shape, message):
    with pytest.raises(InputError, match=message):
        analysis.table(analysis.load(sweep), *shape)


def test_each_format_has_the_same_table_and_text_stays_text(sweep, tmp_path):
    shape = ["--rows", "alpha", "--columns", "particles", "--values", "gap", "--rename", "alpha", "=a_1"]
    for suffix in ("csv", "xlsx", "md", "tex"):
        run("analysis.table_command", sweep, tmp_path / f"t.{suffix}", *shape, "--digits", 3)
    expected = analysis.table(analysis.load(sweep), ["alpha"], ["particles"], ["gap"]).to_numpy()
    for table in (pd.read_csv(tmp_path / "t.csv"), pd.read_excel(tmp_path / "t.xlsx")):
        assert table.iloc[:, 1:3].to_numpy() == pytest.approx(expected)
    assert f"**{expected.min():.3f}**" in (tmp_path / "t.md").read_text()
    assert re.findall(r"textbf{(.*?)}", latex := (tmp_path / "t.tex").read_text()) == [
        f"{expected.min():.3f}"
    ]
    assert r"=a\_1 &" in latex and "U+" not in escape("Đà Nẵng, Việt Nam")


def test_the_report_builds_the_experiments_tables_and_shows_commands_that_work(sweep, tmp_path):
    grid(sweep, *SWEEP, "instances=[att48,pr76]", TABLES)
    run("analysis", sweep, "--max-figures", 0, "--control", "hapso particles=5 alpha=0.1", cwd=tmp_path)
    assert pd.read_csv(sweep / "report/tables/sweep.csv")["alpha"].tolist() == [0.1, 0.9]
    commands = re.findall(r"<pre>mtsp table (.*)</pre>", (sweep / "report/index.html").read_text())
    assert len(commands) > 10
    for command in commands:
        assert "Wrote" in run("analysis.table_command", *shlex.split(html.unescape(command)), cwd=tmp_path)


def test_a_command_on_the_page_has_the_report_s_filters(sweep, tmp_path):
    filters = "--instances", "pr76", "-m", 2, "--algorithms", "*alpha=0.1"
    run("analysis", sweep, "--max-figures", 0, "--output", "report", *filters, cwd=tmp_path)
    command = re.search(
        r"<pre>mtsp table (.* mean\.tex .*)</pre>", (tmp_path / "report/index.html").read_text()
    )
    run(
        "analysis.table_command",
        *shlex.split(html.unescape(command[1]).replace(".tex", ".csv")),
        cwd=tmp_path,
    )
    shown, own = (pd.read_csv(tmp_path / path) for path in ("report/tables/mean.csv", "mean.csv"))
    assert shown["instance"].tolist() == ["pr76"]
    assert shown.columns[2:4].tolist() == ["hapso particles=5", "hapso particles=10"]
    assert (
        own.dropna(subset="m")[shown.columns[:4]].to_numpy().tolist() == shown.iloc[:, :4].to_numpy().tolist()
    )


def test_quoted_figures_are_ranked_only_if_every_cell_has_one(sweep, tmp_path):
    rows = "att48,2,Far,900000\npr76,2,Far,900000\npr76,2,Half,1e5\n"
    (tmp_path / "q.csv").write_text("instance,m,algorithm,mean\n" + rows)
    output = run("analysis.table_command", sweep, tmp_path / "t.csv", "--published", tmp_path / "q.csv")
    ranks = pd.read_csv(tmp_path / "t.csv").iloc[-1]
    assert ranks["quoted Far"] == 5 and pd.isna(ranks["quoted Half"]) and "effort is unknown" in output


def test_a_profile_has_each_share_at_its_ratio(sweep):
    runs = analysis.load(sweep)
    means = analysis.by_cell(runs)
    ratios = means.div(means.min(axis=1), axis=0)
    lines = analysis.performance_profile(runs).axes[0].lines
    assert sorted(line.get_xdata()[line.get_ydata().argmax()] for line in lines) == sorted(ratios.max())


def die(**_keywords):
    os._exit(1)


def test_a_worker_that_dies_loses_only_its_figure(sweep):
    good = PlannedFigure("good", "", "", partial(analysis.boxplots, analysis.load(sweep)))
    lost, kept = draw_figures([PlannedFigure("bad", "", "", die), good], Appearance())
    assert lost.error and kept.pdf.startswith(b"%PDF")
