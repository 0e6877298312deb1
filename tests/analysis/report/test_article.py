"""From an operator that uses gBest to an article in two columns, and through its revision."""

import re
import shutil
import subprocess

import pytest

from tests.support.commands import ROOT, grid, run

EXPERIMENT = """
instances: [att48, berlin52, eil51, eil76, pr76, rat99]
m: [2, 3]
runs: 6
algorithms: [ours, hapso, apso, ga, island_hapso]
budget: {evaluations: 3000}
algorithm:
  ours:
    _target_: mtsp.algorithms.pso.Hapso
    operators: ideas.follow
    follow__share: [0.1, 0.9]
    follow__weight: [0.5, 2]
    label: 100% $gBest_
"""
CONTROL = "100% $gBest_ follow__share=0.9 follow__weight=2.0"
TABLES = {
    "main": ["--values", "mean_std", "--control", CONTROL, "--where", "variant", CONTROL, "hapso", "apso"],
    "sweep": [
        "--rows",
        "follow__share",
        "--columns",
        "follow__weight",
        "--values",
        "gap",
        "--where",
        "algorithm",
        "ours",
    ],
}
FIGURES = ("boxplots_m3", "convergence_evaluations_m3", "scalability", "sweep_1", "sweep_map_1", "tours_m2")
ARTICLE = "\n".join(
    [
        r"\documentclass[twocolumn]{article}\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}",
        r"\raggedbottom\begin{document}",
        *(rf"\section{{Table}}\input{{{name}}}" for name in TABLES),
        *(
            rf"\begin{{figure}}[p]\includegraphics{{out/report/figures/{name}}}\caption{{A.}}\end{{figure}}"
            for name in FIGURES
        ),
        r"\end{document}",
    ]
)


@pytest.mark.slow
def test_an_article_compiles_without_an_overfull_box_before_and_after_a_seventh_instance(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("no pdflatex")
    page = (ROOT / "docs/next-paper.md").read_text()
    (tmp_path / "ideas.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    (tmp_path / "article.tex").write_text(ARTICLE)
    options = ["--control", CONTROL, "--width", 3.17, "--math", "ours", r"\mathrm{HAPSO}_{\gamma}"]
    for experiment in (EXPERIMENT, EXPERIMENT.replace("rat99]", "rat99, bier127]")):
        (tmp_path / "idea.yaml").write_text(experiment)
        grid("out", "+experiment=idea", cwd=tmp_path)
        assert f"Cells that {CONTROL} wins" in run("analysis", "out", *options, cwd=tmp_path)
        for name, shape in TABLES.items():
            arguments = ["out", f"{name}.tex", *shape, *options[4:], "--caption", "Đà Nẵng & 100%"]
            run("analysis.table_command", *arguments, cwd=tmp_path)
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "article"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout
        assert not re.findall(r"(?:Overfull|Float too large).*", done.stdout)
    table = (tmp_path / "out/report/tables/control.tex").read_text()
    assert (
        "bier127" in table
        and r"$\mathrm{HAPSO}_{\gamma}$ " in table
        and "gBest" not in table.partition("bottomrule")[0]
    )
    assert (tmp_path / "out/report/figures/boxplots_m3_2.pdf").exists()
