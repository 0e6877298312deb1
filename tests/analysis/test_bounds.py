"""Lower bounds in the store, the command line and the report."""

import json
import shutil

import pandas as pd
import pytest

import analysis
import mtsp
from analysis.bounds import quoted_below
from mtsp.reference.best_known import Catalogue
from mtsp.reference.known_bounds import SHIPPED, _parsed
from mtsp.support.console import format_bound
from tests.support.commands import grid, json_of, run

SQUARE = "name,x,y\nA,0,0\nB,3,0\nC,3,4\nD,0,4\n"


def test_the_command_gives_the_bound_and_exact_says_that_it_is_reached(save):
    pytest.importorskip("pyscipopt")
    assert json_of("mtsp", "bound", save(SQUARE), "-m", 2)["lower_bound"] == pytest.approx(18)
    assert "Total length: 18. Proven optimal" in run(
        "mtsp", "solve", save(SQUARE), "-m", 2, "--algorithm", "exact"
    )
    assert "seconds must" in run("mtsp", "bound", save(SQUARE), "-m", 2, "--seconds", -1, code=2)


def test_a_campaign_s_bounds_are_stored_once_and_mark_optima_and_impossible_figures(save, tmp_path):
    folder = tmp_path / "out"
    towns = save(SQUARE, "towns.csv")
    grid(folder, f"instances=[{towns}]", "m=[1,2]", "algorithms=[ga]", "runs=2", "budget.iterations=5")
    assert analysis.load(folder)["lower_bound"].isna().all()
    assert "2 to bound" in run("runners.bounds", folder, "--workers", 1)
    assert "0 to bound" in run("runners.bounds", folder)
    assert analysis.load(folder).groupby("m")["lower_bound"].first().tolist() == pytest.approx([14, 18])
    quoted = save("instance,m,algorithm,mean\ntowns,1,Theirs,12.5\ntowns,2,Theirs,19\n", "theirs.csv")
    printed = run("analysis", folder, "--published", quoted, "--max-figures", 0)
    assert (
        "known for 2 of 2 bounded cells, and a run here reached it in 2" in printed
        and "the same problem: Theirs on towns m=1." in printed
    )
    table = pd.read_csv(folder / "report/tables/costs.csv")
    assert table["optimal"].tolist() == ["ga", "ga"] and table["impossible"].tolist() == [True, False]
    assert "14°" in (folder / "report/index.html").read_text()


def test_a_run_of_exact_bounds_its_cell_for_every_algorithm(save, tmp_path):
    pytest.importorskip("pyscipopt")
    grid(
        tmp_path,
        f"instances=[{save(SQUARE)}]",
        "m=[2]",
        "algorithms=[ga,exact]",
        "runs=1",
        "budget.iterations=9",
    )
    runs = analysis.load(tmp_path).query("algorithm == 'ga'")
    assert (
        runs["certified_gap"].item() == pytest.approx(0, abs=1e-4)
        and "exact" in runs["lower_bound_method"].item()
    )


def test_a_false_or_damaged_stored_bound_is_reported(tiny_folder, tmp_path):
    folder = shutil.copytree(tiny_folder, tmp_path / "copy")
    problem = analysis.load(folder)["problem"].iloc[0]
    record = {
        "bound": 1e9,
        "method": "a guess",
        "cities": len(problem.instance),
        "problem": problem.key.stated(),
    }
    (folder / "bounds").mkdir()
    (folder / "bounds/false.jsonl").write_text(json.dumps(record))
    (folder / "bounds/cut.jsonl").write_text(json.dumps(record)[:-9])
    printed = run("analysis", folder, "--max-figures", 0)
    assert "That bound is false" in printed and "cut.jsonl is left out" in printed


def test_no_shipped_bound_is_above_a_best_known_value():
    catalogue = Catalogue()
    records = list(map(json.loads, SHIPPED.read_text().splitlines()))
    assert len(records) > 15
    for key, cities, bound in map(_parsed, records):
        assert bound.value <= catalogue.find(key, cities).cost + 0.0101  # published values may be cut off


def test_a_rounded_figure_is_not_flagged_and_a_shown_bound_is_never_rounded_up():
    figures = pd.Series([112.07, 112.06, 100.0, 100.0])
    bounds = pd.Series([112.0714, 112.0714, 100.6, 101.0])
    assert quoted_below(figures, bounds).tolist() == [False, True, False, True]
    assert list(map(format_bound, [123.456, 1.23456789, 7.0, 17.9999999])) == [
        "123.45",
        "1.2345",
        "7",
        "17.999",
    ]


def test_exact_names_its_extra_where_scip_is_missing(monkeypatch):
    monkeypatch.setattr(mtsp.bounds, "has_lp_solver", lambda: False)
    with pytest.raises(mtsp.InputError, match=r"mtsp-runner\[exact\]"):
        mtsp.solve(mtsp.Problem(mtsp.read_instance("eil51"), 2), "exact")
