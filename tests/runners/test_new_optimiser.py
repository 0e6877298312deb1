"""docs/new-optimiser.md: its walk-through and recipes, budgets by size, imports and downloads."""

import functools
import hashlib
import http.server
import re
import shutil
import sys
import threading

import pandas as pd
import pytest

import analysis
import mtsp
from mtsp.io.instances import Download
from runners import fetch
from tests.support.commands import ROOT, SCRIPT, grid, results, run

PAGE = (ROOT / "docs/new-optimiser.md").read_text()
WOLVES, *RECIPES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
CORNER = ["+experiment=wolves", "instances=[eil51]", "m=[3,5]", "runs=4"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(WOLVES)
    (tmp_path / "wolves.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    return tmp_path


def test_the_walk_through(folder):
    assert len(WOLVES.splitlines()) <= 15
    run(SCRIPT, "fetch", *CORNER, cwd=folder)
    run(SCRIPT, "grid", *CORNER, cwd=folder)
    output = run(SCRIPT, "report", "results/wolves", cwd=folder)
    report = folder / "results/wolves/report"
    assert "left out" not in output
    assert pd.read_csv(report / "tables/costs.csv")["HSNR-2022 (quoted) best"][0] == 159.57
    assert {"diversity_m3.pdf", "convergence_evaluations_m3.pdf"} <= {
        p.name for p in report.glob("figures/*")
    }
    runs = analysis.load(folder / "results/wolves")
    assert set(runs["evaluations"]) == {5100}
    assert analysis.summarise(runs).query("winner")["variant"].tolist() == ["hapso"] * 2
    grid(folder / "ranks", *CORNER, ranks=3, cwd=folder)
    assert results(folder / "ranks") == results(folder / "results/wolves")
    points = analysis.series(runs, "diversity")
    assert set(points["variant"]) == {"wolves", "hapso"}
    pd.testing.assert_frame_equal(points, analysis.series(analysis.load(folder / "ranks"), "diversity"))


def test_a_function_is_tuned(folder):
    pytest.importorskip("optuna")
    keys = ["tune.algorithm=wolves", "+tune.space.population=[5,9]", "tune.runs=60", "workers=1"]
    keys += ["instances=[att48,eil51,berlin52]", "m=[3]", "budget.evaluations=2*cities"]
    assert "population" in run("runners.tune", "+experiment=wolves", *keys, cwd=folder)


@pytest.mark.parametrize(
    ("recipe", "library"),
    list(zip(RECIPES, ["scipy", "pymoo", "mealpy"], strict=True)),
    ids=lambda text: text[:9],
)
def test_a_recipe_uses_the_whole_budget_and_follows_the_seed(recipe, library):
    pytest.importorskip(library)
    names = {}
    exec(recipe, names)
    function = names[re.search(r"def (\w+)", recipe)[1]]
    problem = mtsp.Problem(mtsp.read_instance("eil51"), 3)
    first, again, other = (mtsp.solve(problem, function, evaluations=500, seed=seed) for seed in (1, 1, 2))
    assert first.evaluations == 500
    assert first.routes == again.routes != other.routes


SIZES = ["instances=[att48,pr76]", "m=[2,3]", "algorithms=[apso,hapso]", "runs=1", "workers=1"]


def test_a_formula_and_an_exception_leave_one_configuration(tmp_path):
    exception = "exceptions=[{instance:pr76,m:3,budget:{evaluations:555}}]"
    grid(tmp_path, *SIZES, "budget.evaluations=10*cities+m", exception)
    runs = analysis.load(tmp_path)
    assert set(runs["variant"]) == {"apso", "hapso"}
    assert {limits.evaluations for limits in runs["limits"]} == {482, 483, 762, 555}


@pytest.mark.parametrize("formula", ["cities**9", "towns*2", "cities/0", "1-cities"])
def test_other_formulas_are_refused(tmp_path, formula):
    assert "Traceback" not in grid(tmp_path, *SIZES, f"budget.evaluations={formula}", code=2)


def test_an_export_imports_with_its_costs_or_not_at_all(tiny_folder, tmp_path):
    store = shutil.copytree(tiny_folder, tmp_path / "store")
    run("analysis.export", store, tmp_path / "runs.csv")
    rows = pd.read_csv(tmp_path / "runs.csv").query("algorithm == 'hapso'")
    table = rows[["instance", "m", "run", "routes"]]
    table.assign(routes=['[["2"],["3"]]', "x", *rows["routes"][2:]]).to_csv(tmp_path / "bad.csv", index=False)
    assert "2 bad rows" in run("runners.importing", store, tmp_path / "bad.csv", "--algorithm", "net", code=2)
    assert "net" not in set(analysis.load(store)["algorithm"])
    table.to_csv(tmp_path / "good.csv", index=False)
    for count in (len(rows), 0):
        output = run("runners.importing", store, tmp_path / "good.csv", "--algorithm", "net")
        assert f"Imported {count} new runs" in output
    imported = analysis.load(store).query("algorithm == 'net'")
    assert sorted(imported["cost"]) == sorted(rows["cost"])
    assert imported["evaluations"].isna().all()
    assert "net" in run("analysis", store)


def test_a_download_is_kept_only_with_its_hash(tmp_path, monkeypatch):
    served = tmp_path / "served"
    served.mkdir()
    (served / "a.tsp").write_text("cut sho")
    download = Download("a.tsp", "a.tsp", hashlib.sha256(b"cut short no more").hexdigest())
    monkeypatch.setattr(fetch, "download_of", lambda name: download)
    monkeypatch.setenv("MTSP_INSTANCES", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr(sys, "argv", ["fetch", "a", "--mirror", f"http://127.0.0.1:{server.server_port}"])
        with pytest.raises(mtsp.InputError, match="SHA-256"):
            fetch.main()
        assert not list((tmp_path / "cache").iterdir())
        (served / "a.tsp").write_text("cut short no more")
        fetch.main()
        server.shutdown()
    assert (tmp_path / "cache/a.tsp").read_text() == "cut short no more"


def test_a_grid_names_the_command_and_then_finds_the_file(tsplib, tmp_path):
    env = {"MTSP_INSTANCES": str(tmp_path / "cache")}
    keys = ["instances=[kroA200]", "dry_run=true"]
    assert "mtsp fetch" in grid(tmp_path / "out", *keys, env=env, code=2)
    run("runners.fetch", "kroA200", "--mirror", tsplib, env=env)
    grid(tmp_path / "out", *keys, env=env)
