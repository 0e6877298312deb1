"""The report, built by the real command from real campaigns."""

import csv
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import analysis
from analysis.figures.appearance import looks
from tests.analysis.report.test_page import overfull_boxes
from tests.support.commands import PUPPET, TINY, grid, run, started, wait_until

NASTY = "=1+1 <b>$x_{$ & 50% #\\def|[ğ中"
NO_ENGINES = "import sys\nsys.modules.update(numba=None, mpi4py=None, hydra=None)\n"

pytestmark = pytest.mark.xdist_group("report")  # so that its campaigns are run once


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = set()
        self.links = []
        self.text = ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """Two of the paper's cells, analysed from a lone file with neither numba, MPI nor Hydra at hand."""
    folder = tmp_path_factory.mktemp("paper")
    laptop = tmp_path_factory.mktemp("laptop")
    grid(folder, "+experiment=small", "m=[2]")
    shutil.copy(folder / "results.h5", laptop)
    (laptop / "bare.py").write_text(
        f"{NO_ENGINES}import runpy\nrunpy.run_module('analysis', run_name='__main__')\n"
    )
    (laptop / "output").write_text(run("bare", "results.h5", cwd=laptop))
    return laptop


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """Hostile names, a matrix, min-max, a sweep, islands, two budgets and failures."""
    folder = tmp_path_factory.mktemp("odd")
    (folder / f"{NASTY}.csv").write_text(
        "name,x,y\n<i>@a,0,0\nb,0.1,0.5\nc,0.4,0.2\nd,0.9,0.9\ne,0.3,0.7\nf,0.8,0.1\n"
    )
    (folder / "matrix.csv").write_text("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n")
    campaign = [*PUPPET, f"instances=[{NASTY}.csv,matrix.csv]", "problem.objective=minmax", "runs=4"]
    sweep = [
        "algorithms=[puppet,hapso,island_apso]",
        "algorithm.hapso.alpha=[0.1,0.9]",
        "+algorithm.puppet.share=0.5",
    ]
    grid("a", *campaign, *sweep, "budget.iterations=30", cwd=folder, env={"PUPPET_FAULT": "raise"}, code=1)
    grid("b", *campaign, "algorithms=[hapso]", "runs=1", cwd=folder)
    assert "Warning" not in run("analysis", "a", "b", "--unequal-effort", cwd=folder)
    return folder / "a" / "report"


def test_table_5_is_set_beside_the_published_one(paper):
    runs = analysis.load(paper)
    (att48, _) = rows(paper / "report/tables/table5.csv")
    mean = runs.query("instance == 'att48' and algorithm == 'hapso'")["cost"].mean()
    assert (float(att48["hapso mean"]), att48["winner"]) == (mean, "hapso")
    published = rows(paper / "report/tables/published.csv")[0]
    assert (published["hapso published"], published["ga published"]) == ("37690.9", "50725.81")
    assert float(published["hapso dev. %"]) == pytest.approx(100 * (mean / 37690.9 - 1))
    assert f"**{mean:.1f}**" in (paper / "report/tables/table5.md").read_text()
    assert f"*{mean:.1f}" in (paper / "output").read_text()
    assert analysis.paper_layout(runs).loc[(2, "att48"), ("hapso", "mean")] == mean


def test_the_claims_follow_the_runs(paper):
    runs = analysis.load(paper)
    assert analysis.check_claims(runs)["verdict"].tolist() == ["holds", "not tested", "holds", "not tested"]
    worse = runs.assign(cost=runs["cost"].where(runs["algorithm"] == "apso", 2 * runs["cost"]))
    assert analysis.check_claims(worse)["verdict"].tolist() == [
        "does not hold",
        "not tested",
        "does not hold",
        "not tested",
    ]


def test_a_claim_that_only_lacks_significance_is_not_called_false(tmp_path):
    """A sign test on nine cells gives p = 0.004 for nine wins and 0.51 for six."""
    grid(tmp_path, "instances=[att48,berlin52,pr76]", "algorithms=[apso,hapso]", "runs=2", "workers=1")
    runs = analysis.load(tmp_path)
    for steadier, verdict in ((9, "holds"), (6, "is not confirmed"), (3, "does not hold")):
        is_steady = (runs["algorithm"] == "hapso") == (runs.groupby("cell").ngroup() < steadier)
        costs = 1000 + runs["run"] * is_steady.map({True: 1, False: 2})
        assert analysis.check_claims(runs.assign(cost=costs))["verdict"][1] == verdict


def test_runs_with_other_settings_are_not_set_beside_the_paper(tiny_folder):
    assert analysis.against_published(analysis.load(tiny_folder)).empty


def test_the_page_stands_alone_and_leads_with_the_verdict(paper):
    page = Page(paper / "report/index.html")
    assert all(link.startswith(("#", "data:image/png")) for link in page.links) and "script" not in page.tags
    parts = re.findall(r' id="([\w-]+)"', (paper / "report/index.html").read_text())
    assert parts[:3] == ["verdict", "table5-table", "convergence"] and "missing" not in parts
    assert parts.index("statistics") < parts.index("findings") < parts.index("reproduction")


def test_every_kind_of_figure_is_drawn_as_png_and_pdf(odd):
    kinds = ["boxplots_m2", "tours_m2", "convergence_iteration_m2", "convergence_time_m2", "islands_m2"]
    kinds += ["critical_difference", "time_to_target", "scalability", "sweep_1", "timeline"]
    kinds += ["diversity_m2", "performance_profile"]
    assert {path.name for path in (odd / "figures").iterdir()} == {
        f"{kind}.{form}" for kind in kinds for form in ("png", "pdf")
    }


def test_users_text_stays_text(odd):
    page = Page(odd / "index.html")
    assert NASTY in page.text and "<i>@a" in page.text and not {"b", "i"} & page.tags
    assert rows(odd / "tables/costs.csv")[0]["instance"] == f"'{NASTY}"
    assert r"\<b\>\$x\_{\$ \& 50% #\\def\|" in (odd / "tables/costs.md").read_text()


def test_budgets_are_kept_apart_and_means_over_survivors_marked(odd):
    summary = rows(odd / "tables/summary.csv")
    variants = {
        "puppet",
        "island_apso",
        "hapso alpha=0.1 [30 it]",
        "hapso alpha=0.9 [30 it]",
        "hapso alpha=0.4 [1 it]",
    }
    assert {row["algorithm"] for row in summary} == variants
    assert {row["algorithm"] for row in summary if row["mean solved"]} == {"puppet"}
    text = Page(odd / "index.html").text
    assert (
        "Incomplete:" in text
        and "the puppet tripped" in text
        and not re.search(r"\bnan\b", text, re.IGNORECASE)
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_the_latex_compiles(paper, odd):
    for report in (paper / "report", odd):
        assert overfull_boxes(report / "tables", "all.tex") == []


def test_an_algorithm_keeps_its_colour_in_any_subset(odd):
    runs = analysis.load(odd.parent)
    colours = looks(runs)
    assert len(set(colours.values())) == 4
    assert all(looks(own) == {variant: colours[variant]} for variant, own in runs.groupby("variant"))


def test_the_functions_work_on_a_filtered_frame(tiny_folder):
    runs = analysis.load(tiny_folder, tiny_folder).query("m == 3 and run > 0")
    assert len(runs) == 8
    for name in ("boxplots", "best_tours", "convergence", "time_to_target", "timeline"):
        assert isinstance(getattr(analysis, name)(runs), Figure)
    for name in ("summarise", "by_cell", "paper_layout", "compare", "win_tie_loss", "bootstrap_means"):
        assert isinstance(table := getattr(analysis, name)(runs), pd.DataFrame) and len(table)
    median = analysis.convergence(runs).axes[0].lines[0].get_ydata()[-1]
    assert median == pytest.approx(runs.query("instance == 'att48' and algorithm == 'apso'")["gap"].median())


def test_a_campaign_with_no_finished_run_still_gets_a_page(tmp_path):
    grid(tmp_path, *PUPPET, "+algorithm.puppet.share=1", env={"PUPPET_FAULT": "raise"}, code=1)
    assert "5 failed" in run("analysis", tmp_path) and analysis.load(tmp_path).empty
    assert "not complete yet" in run("analysis", tmp_path, "--once")


def test_a_rebuild_removes_only_its_own_stale_files(tmp_path, save):
    grid(tmp_path, *TINY, "runs=1", "m=[2]", "instances=[eil51]")
    notes = save("mine", "report/figures/notes.txt")
    best = save("instance,m,best\neil51,2,9999\n", "best.csv")
    assert "beats the best known" in run("analysis", tmp_path, "--best-known", best, "--max-figures", 0)
    assert (tmp_path / "report/new_best.json").exists()
    run("analysis", tmp_path, "--max-figures", 0)
    assert notes.exists() and not (tmp_path / "report/new_best.json").exists()


def test_a_folder_without_results_is_refused(tmp_path):
    assert "there are no results in" in run("analysis", tmp_path, code=2)


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    campaign = ["instances=[eil51]", "generate.cities=12", "generate.count=12", "m=[2]", "runs=2"]
    grid(folder, *campaign, "algorithms=[hapso,ga]", "algorithm.hapso.swap=[0,1]", "budget.iterations=3")
    return folder


def test_a_set_is_one_row_with_quoted_figures_beside_it(sets, save):
    quoted = save(
        "Instance;m;algorithm;mean;venue\nuniform12;2;=DPN;3,25;x\nuniform12;3;DPN;2;x\n", "theirs.csv"
    )
    output = run("analysis", sets, "--published", quoted)
    assert (
        "not used: venue" in output
        and "line 3 is left out: no cell here" in output
        and "best found here" in output
    )
    runs = analysis.load(sets)
    (_, row) = rows(sets / "report/tables/costs.csv")
    own = runs.query("group == 'uniform12' and variant == 'ga'")
    assert (row["instance"], row["'=DPN (quoted) mean"]) == ("uniform12 (mean of 12)", "3.25")
    assert float(row["ga mean"]) == pytest.approx(own["cost"].mean())
    gaps = rows(sets / "report/tables/gap.csv")[1]
    lowest = runs.groupby("cell")["cost"].transform("min")
    assert (float(gaps["ga"]), gaps["gap to"]) == (
        pytest.approx(100 * (own["cost"] / lowest - 1).mean()),
        "best found",
    )
    for column in zip(
        *(line.split(" & ")[2:] for line in (sets / "report/tables/mean.tex").read_text().splitlines()[6:8]),
        strict=True,
    ):
        assert len({len(re.search(r"\.(\d+)", cell)[1]) for cell in column}) == 1
    details = {
        (row["algorithm"], row["detail"]): float(row["mean"])
        for row in rows(sets / "report/tables/details.csv")
    }
    assert details["hapso swap=0.0", "swap_uses"] == 0 < details["hapso", "swap_uses"]
    assert [
        tick.get_text() for tick in analysis.parameter_effect(runs, "hapso", "swap").axes[0].get_xticklabels()
    ] == ["0.0", "1.0"]


def test_filters_apply_to_the_whole_report(sets, tmp_path):
    filters = ["--algorithms", "ga", "--instances", "eil*", "--latest", "--max-figures", 0]
    assert "leave out 76 stored runs" in run("analysis", sets, *filters, "--output", tmp_path)
    assert [(row["cell"], row["algorithm"]) for row in rows(tmp_path / "tables/summary.csv")] == [
        ("eil51 m=2", "ga")
    ]
    assert "Did you mean 'hapso'" in run("analysis", sets, "--algorithms", "hpso", code=2)


def test_the_convergence_plot_s_ticks_cover_its_curves(tiny_folder):
    for by in ("iteration", "seconds"):
        for axes in analysis.convergence(analysis.load(tiny_folder), by).axes:
            x, y = np.concatenate([line.get_xydata() for line in axes.lines]).T
            assert axes.get_xticks()[0] <= x.min() * 1.001 and x.max() <= axes.get_xticks()[-1] * 1.001
            assert y.max() <= axes.get_yticks()[-1] <= axes.get_ylim()[1]


def test_a_column_or_row_of_best_known_values_is_not_ignored_in_silence(tiny_folder, save, caplog):
    analysis.load(tiny_folder, best_known=save("instance,m,best,year\neil51,2,400,2020\nberlin52,2,8e3,\n"))
    assert "not used: year" in caplog.text and "line 2: no cell has" in caplog.text
    with pytest.raises(ValueError, match="Did you mean 'objective'"):
        analysis.load(tiny_folder, best_known=save("instance,m,best,objectiv\neil51,2,400,minmax\n"))


@pytest.mark.slow
def test_the_lease_of_a_killed_report_is_taken_over(tiny_folder, tmp_path):
    arguments = ["analysis", tiny_folder, "--once", "--max-figures", 0, "--output", tmp_path]
    with started(*arguments):
        wait_until(lambda: any(tmp_path.glob(".lease")))
    assert not (tmp_path / "index.html").exists() and "Report:" in run(*arguments)
    assert "Another job has built" in run(*arguments)
