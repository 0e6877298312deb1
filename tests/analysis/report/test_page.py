"""Tables and figures as a journal's page needs them."""

import base64
import os
import re
import shutil
import subprocess

import matplotlib.image
import matplotlib.style
import pytest

import analysis
from analysis.figures.appearance import looks
from mtsp import InputError
from tests.support.commands import ENVIRONMENT, grid, run

pytestmark = pytest.mark.xdist_group("page")
FLOAT = r"""\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}
\begin{table}\centering\input{mean}\caption{Means}\end{table}
\begin{table}\resizebox{0.9\linewidth}{!}{\input{mean}}\end{table}
\input{costs}
\end{document}"""


@pytest.fixture(scope="module")
def twelve(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twelve")
    sweep = "algorithm.hapso.alpha=[0.1,0.25,0.9]", "algorithm.hapso.particles=[5,10]"
    sweep += ("algorithms=[hapso,apso,ga,aco,lns,island_hapso,island_apso]",)
    label = "+algorithm.ga.label=WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW"
    grid(folder, "instances=[bier127]", "runs=2", "budget.evaluations=200", *sweep, label, "workers=1")
    run("analysis", folder, "--max-figures", 0, "--style", "grayscale", "--width", 7)
    return folder


def overfull_boxes(folder, name):
    for _ in range(2):
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1000:]
    return [line for line in done.stdout.splitlines() if "Overfull" in line or "too large" in line]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_a_table_of_twelve_algorithms_is_one_table_with_visible_notes(twelve):
    tables = twelve / "report/tables"
    (tables / "paper.tex").write_text(FLOAT)
    assert len(overfull_boxes(tables, "paper.tex")) == 2  # the two tables that are not resized
    assert all("in alignment" in box for box in overfull_boxes(tables, "all.tex"))  # only a longtable
    text = (tables / "costs.tex").read_text()
    assert text.count("toprule") == 1 and not re.search(r"(?<!\\)%.", text)
    assert text.count("best & worst & mean") == 12 and "Objective: total length (minsum)." in text
    for mean in analysis.by_cell(analysis.load(twelve), "mean").to_numpy().flat:
        assert f"{mean:.1f}" in text


def test_lines_differ_without_their_colours(twelve):
    assert len({look[1:] for look in looks(analysis.load(twelve)).values()}) == 12


def test_the_report_takes_a_style_and_a_width(twelve):
    image = matplotlib.image.imread(twelve / "report/figures/time_to_target.png")
    assert image.shape[1] == 7 * 300 and abs(image[..., 0] - image[..., 2]).max() < 0.01
    assert "neither a file nor" in run("analysis", twelve, "--style", "nosuch", code=2)


def test_a_figure_takes_a_style_and_a_width(tiny_folder):
    runs = analysis.load(tiny_folder)
    assert analysis.boxplots(runs).get_figwidth() == 3.5
    figure = analysis.convergence(runs, width=7, style={"font.size": 10})
    assert figure.get_figwidth() == 7 and figure.legends[0].get_texts()[0].get_fontsize() == 10
    with matplotlib.style.context({"font.size": 9, "axes.prop_cycle": "cycler(color='rg')"}):
        figure = analysis.convergence(runs)
    assert figure.legends[0].get_texts()[0].get_fontsize() == 9
    assert len({line.get_color() for line in figure.axes[0].lines} & {"r", "g", (1, 0, 0), (0, 0.5, 0)}) == 2
    with pytest.raises(InputError, match="width"):
        analysis.boxplots(runs, width=0)


def test_a_fresh_jupyter_kernel_shows_a_figure_inline(tiny_folder):
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(kernel_name="python3", env=os.environ | ENVIRONMENT)
    outputs = []
    try:
        code = f"import analysis\nanalysis.boxplots(analysis.load({str(tiny_folder)!r}))"
        client.execute_interactive(code, output_hook=lambda message: outputs.append(message), timeout=120)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    (image,) = [o["content"]["data"]["image/png"] for o in outputs if "data" in o["content"]]
    assert base64.b64decode(image).startswith(b"\x89PNG")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_a_table_is_spread_to_a_width(tiny_folder, tmp_path):
    run("analysis.table_command", tiny_folder, tmp_path / "wide.tex", "--table-width", 4)
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(start + r"\input{wide}\typeout{is \the\wd\mtspbox}\end{document}")
    assert not overfull_boxes(tmp_path, "a.tex")
    assert "is 289.1pt" in (tmp_path / "a.log").read_text()
