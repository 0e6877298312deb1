"""The routes in benchmarks/new_best/ are what the list of our own best values says of them."""

import csv
import gzip
import json
import sys

import pytest

import analysis
from benchmarks.proofs import find_file
from mtsp import cli
from mtsp.io import bundled_names
from mtsp.reference.best_known import RECORDS
from tests.support.commands import ROOT, grid

KEPT = sorted((ROOT / "benchmarks/new_best").iterdir())
EARLIER_RUNS = {"bier127_m4": 125825, "rat99_m4": 1728}  # nobody has published a value for these cells


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_kept_routes_pass_the_check_and_are_the_best_known_value(path, monkeypatch, capsys):
    stated = json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
    instance = stated["instance"]
    if instance not in bundled_names() and not (instance := find_file(instance)):
        pytest.skip(f"set TSPLIB_DIR or BENCHMARK_DIR to a folder with {stated['instance']}")
    is_street = "max_length" in stated  # its file states the limit on another scale
    options = ["--ignore", "DISTANCE", "--ignore", "SCALE"] if is_street else []
    monkeypatch.setattr(sys, "argv", ["mtsp", "check", str(instance), str(path), "--json", *options])
    assert cli.main() == 0
    checked = json.loads(capsys.readouterr().out)
    assert checked["cost"] == pytest.approx(stated["cost"], rel=1e-12)
    assert checked["cost"] == pytest.approx(checked["best_known"], abs=1e-4)
    earlier = checked.get("best_published") or EARLIER_RUNS[path.stem]
    assert checked["cost"] < earlier - 0.005


def test_each_of_our_values_has_its_routes():
    sources = [row["source"] for row in csv.DictReader(RECORDS.read_text().splitlines())]
    assert sources == [f"This project, benchmarks/new_best/{path.name}" for path in KEPT]


def test_the_published_value_stays_beside_ours(tmp_path, tsplib):
    cell = f"instances=[{tsplib / 'att532.tsp'}]", "m=[3]", "problem.objective=minmax"
    grid(tmp_path, *cell, "problem.distance=native", "algorithms=[hapso]", "runs=1", "budget.iterations=1")
    run = analysis.load(tmp_path).iloc[0]
    assert run["best_known"] < run["best_published"]
    assert "This project" in run["best_known_source"] and "This project" not in run["best_published_source"]
