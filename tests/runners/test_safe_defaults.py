"""Under default settings no stored command runs, no secret is stored, and no one's file is destroyed."""

import csv
import json

import pytest

import analysis
from mtsp.io.instances import BUNDLED
from runners.store import Folder, read_results
from tests.support.commands import SCRIPT, grid, run

SQUARE = "id,x,y\n7,0,0\n8,0,3\n9,4,3\n10,4,0\n"
SECRET = "hunter2-a91f3c"
RIVAL = """#!/bin/sh
touch "$(dirname "$0")/ran"
sed -n 2p "$1" | grep -q '^COMMENT' || exit 9
echo Loaded the instance
echo 2 3 4
echo Best cost: 14
"""


@pytest.fixture
def home(tmp_path):
    (tmp_path / "square.csv").write_text(SQUARE)
    (tmp_path / "rival.sh").write_text(RIVAL)
    (tmp_path / "rival.sh").chmod(0o755)
    return tmp_path


def launch(home, algorithms, entries, *overrides, **options):
    study = {"instances": ["square.csv"], "m": [1], "runs": 1, "algorithms": algorithms, "algorithm": entries}
    (home / "study.yaml").write_text(json.dumps(study))
    return grid("out", "+experiment=study", *overrides, cwd=home, **options)


def everything_in(folder):
    tables = Folder(folder).read().contents().tables
    return b"".join(column.tobytes() for table in tables.values() for column in table.columns.values())


def external(command):
    return {"_target_": "mtsp.External", "command": command}


@pytest.mark.parametrize("arguments", [[], ["--all"]])
def test_a_stored_command_in_a_chain_runs_only_with_stored_code(home, arguments):
    chain = {"_target_": "mtsp.Chain", "stages": ["rival", "lns"]}
    launch(
        home, ["both"], {"rival": external("./rival.sh {instance}"), "both": chain}, "budget.iterations=20"
    )
    (home / "ran").unlink()
    assert "--stored-code" in run("runners.replay", "out", *arguments, cwd=home, code=2)
    assert not (home / "ran").exists()
    assert "match" in run("runners.replay", "out", *arguments, "--stored-code", cwd=home)


def test_neither_a_variable_s_value_nor_a_named_licence_is_stored(home):
    (home / "licence.dat").write_text("licensed to 5551212")
    (home / "licence.dat").chmod(0o755)
    (home / "fail.sh").write_text('echo "bad key $1" >&2; exit 1')
    entries = {
        "rival": external("./rival.sh {instance} --key ${oc.env:KEY} --licence licence.dat"),
        "failing": external("sh fail.sh ${oc.env:KEY}"),
        "idle": external("./unused ${oc.env:KEY}"),
    }
    output = launch(home, ["rival", "failing"], entries, env={"KEY": SECRET}, code=1)
    assert "Kept with the results: fail.sh, rival.sh\n" in output
    stored = everything_in(home / "out")
    assert b"--key ${oc.env:KEY}" in stored and b"bad key ${oc.env:KEY}" in stored and b"Best cost" in stored
    assert not any(text in stored for text in (SECRET.encode(), b"5551212", b"./unused"))
    assert analysis.load(home / "out")["cost"].tolist() == [14]
    replay = ["out", "--algorithm", "rival", "--stored-code"]
    assert "It matches" in run("runners.replay", *replay, cwd=home, env={"KEY": SECRET})
    launch(home, ["rival"], entries, env={"KEY": "another"})
    assert analysis.load(home / "out")["variant"].nunique() == 2


def test_a_report_keeps_what_its_author_edited_and_spares_a_foreign_folder(home):
    launch(home, ["hapso"], {})
    run("analysis", "out", "--max-figures", 0, cwd=home)
    table = home / "out/report/tables/costs.tex"
    written = table.read_text()
    table.write_text("my own version")
    assert "is kept as" in run("analysis", "out", "--only", "costs", cwd=home)
    assert table.read_text() == written
    assert [path.read_text() for path in (home / "out/report/kept").rglob("*.tex")] == ["my own version"]
    (home / "site").mkdir()
    (home / "site/index.html").write_text("my home page")
    assert "did not write it" in run("analysis", "out", "--output", "site", cwd=home, code=2)
    assert [path.read_text() for path in (home / "site").iterdir()] == ["my home page"]


def test_an_export_and_a_plot_replace_only_their_own_files(home):
    launch(home, ["hapso"], {})
    assert "did not write it" in run("analysis.export", "out", "square.csv", cwd=home, code=2)
    assert (home / "square.csv").read_text() == SQUARE
    for _ in range(2):
        run("analysis.export", "out", "runs.csv", cwd=home)
    assert not (home / "kept").exists()
    (home / "photo.png").write_text("a photo")
    run("mtsp", "solve", "square.csv", "-m", 1, "--plot", "photo.png", cwd=home, code=2)
    assert (home / "photo.png").read_text() == "a photo"


def test_labels_and_exports_give_every_setting_with_the_depot_by_id(home):
    launch(home, ["lns"], {}, "budget.iterations=20", "problem.depot=9")
    launch(home, ["lns"], {}, "budget.iterations=20", "problem.open=true")
    run("analysis.export", "out", "runs.csv", cwd=home)
    rows = csv.DictReader((home / "runs.csv").read_text().splitlines())
    assert {(row["cell"], row["depot"], row["open"]) for row in rows} == {
        ("square m=1 depot=9", "9", "False"),
        ("square m=1 depot=7 open=True", "7", "True"),
    }


def test_a_label_does_not_overwrite_a_column(home):
    launch(home, ["hapso"], {"hapso": {"label": "m"}})
    run("analysis", "out", "--only", "mean", cwd=home)
    headings, row = csv.reader((home / "out/report/tables/mean.csv").read_text().splitlines())
    assert (row[headings.index("m")], row[headings.index("m (2)")]) == ("1", "14.0")


@pytest.mark.parametrize("name", ["mtsp.py", "mtsp/__init__.py", "runners.py"])
def test_a_user_s_module_does_not_run_in_the_project_s_place(home, name):
    (home / name).parent.mkdir(exist_ok=True)
    (home / name).write_text("raise SystemExit('the wrong one')")
    (home / "routes.txt").write_text("7 8 9 10 7\n")
    assert "Valid" in run(SCRIPT, "check", "square.csv", "routes.txt", cwd=home)
    run(SCRIPT, "grid", "instances=[square.csv]", "m=1", "runs=1", "output_dir=out", cwd=home)
    assert len(read_results([home / "out"])["runs"]) == 4


def test_an_experiment_builds_on_a_file_beside_it(home):
    (home / "studies").mkdir()
    (home / "studies/base.yaml").write_text("instances: [eil51]\nm: [2]\nalgorithms: [apso]\n")
    (home / "studies/mine.yaml").write_text("defaults: [base, _self_]\nruns: 3\n")
    assert "3 of 3 runs" in grid("out", "+experiment=studies/mine.yaml", "dry_run=true", cwd=home)


def test_att48_by_path_keeps_its_own_metric(home):
    (home / "att48.tsp").write_bytes((BUNDLED / "att48.tsp").read_bytes())
    for folder, given in (("path", "att48.tsp"), ("name", "att48")):
        grid(folder, f"instances=[{given}]", "m=2", "runs=1", "budget.iterations=1", cwd=home)
    assert [set(analysis.load(home / folder)["metric"]) for folder in ("path", "name")] == [
        {"att"},
        {"rounded"},
    ]
