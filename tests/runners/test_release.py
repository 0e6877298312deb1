"""The stores that earlier commits wrote, and the programs that made them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import analysis
from runners.store import Folder, read_results
from tests.support.commands import FIRST_REVISIONS, grid, outcomes, results, run

RELEASED = Path(__file__).parent / "released_138f74d"
LAST_RELEASE = RELEASED.with_name("released_ba6c522")
RELEASE = RELEASED.with_name("released_5dfa7b1")
STORES = sorted(Path(__file__).parent.glob("released*/*/results.h5"))
# These have a new revision since, most of them because they use `lns`.
REVISED = ["lns", "island_lns", "mtsp.Chain", "exact", "epsilon", "nsga2", "ortools"]


@pytest.mark.parametrize("path", STORES, ids=lambda path: "/".join(path.parts[-3:-1]))
def test_a_store_opens_whole_and_stays_so_in_the_present_format(tmp_path, path):
    Folder(tmp_path).write_part(read_results([path]), "copy")
    for stored in (read_results([path]), read_results([tmp_path])):
        with h5py.File(path) as file:
            for table in file:
                for column in file[table]:
                    assert np.array_equal(
                        stored[table][column], file[table][column][()], column == "cpu_seconds"
                    )
            assert set(stored.specs) == {key.decode() for key in file["specs/id"]}
        assert all(key == spec.id for key, spec in stored.specs.items())
    assert results(tmp_path) == results(path) and len(results(path)) == len(stored["runs"]) > 0


def test_the_release_s_runs_stay_done_and_pass_the_check_of_the_code(tmp_path):
    home = shutil.copytree(RELEASE, tmp_path / "home", ignore=shutil.ignore_patterns("__pycache__"))
    unrevised = "algorithms=[apso,hapso,island_apso,island_hapso,ga,aco,dealer,turning]"
    assert "Nothing to do" in grid("built_in", "+experiment=built_in", unrevised, cwd=home)
    assert "8 to do" in grid("built_in", "+experiment=built_in", unrevised, "runs=3", cwd=home)
    assert "Nothing to do" in grid("cores", "+experiment=cores", cwd=home)
    replayed = run("runners.replay", RELEASE / "built_in", "--all", "--stored-code", cwd=tmp_path, code=1)
    assert "24 runs again: 20 match" in replayed
    assert sorted(re.findall(r"(\w+) on .*: other routes", replayed)) == ["island_lns"] * 2 + ["lns"] * 2


def test_the_release_s_runs_without_a_solution_count_as_failed():
    summary = analysis.summarise(analysis.load(RELEASE / "unlucky")).set_index("variant")
    assert summary.loc["dealer", ["runs", "failed", "winner"]].tolist() == [2, 4, False]


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "home", ignore=shutil.ignore_patterns("__pycache__"))


def unrevised(folder):
    revised = set(analysis.load(folder).query("target in @REVISED")["id"])
    return {key: result for key, result in outcomes(folder).items() if key not in revised}


@pytest.mark.parametrize(
    ("release", "name", "runs", "revised"),
    [
        (RELEASED, "variants", 4, 2),
        (LAST_RELEASE, "built_in", 14, 5),
        (LAST_RELEASE, "fronts", 3, 3),
        (LAST_RELEASE, "days", 2, 2),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_a_store_resumes_with_only_new_revisions_to_do_and_its_seeds_give_the_same_routes(
    tmp_path, release, name, runs, revised
):
    for extra in ("ortools", "pyvrp", "pymoo", "pyscipopt"):
        pytest.importorskip(extra)
    home = shutil.copytree(release, tmp_path / "home", ignore=shutil.ignore_patterns("__pycache__"))
    if name == "variants":  # the changelog's step for several depots
        study = next(home.rglob("variants.yaml"))
        study.write_text(study.read_text().replace("open: true", "open: true, min_cities: 1"))
    output = grid(name, f"+experiment={name}", cwd=home, env=FIRST_REVISIONS)
    assert f"{runs} runs, {revised} to do" in output and "warning" not in output
    assert results(release / name).items() < results(home / name).items()
    grid("again", f"+experiment={name}", cwd=home, env=FIRST_REVISIONS)
    assert unrevised(home / "again") == unrevised(release / name)
    assert len(unrevised(home / name)) == runs - revised
    assert analysis.load(home / name)["cell"].nunique() == analysis.load(release / name)["cell"].nunique()


def test_the_last_release_s_runs_of_a_user_s_code_stay_done_after_comments_are_added(tmp_path):
    home = shutil.copytree(LAST_RELEASE, tmp_path / "home", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("ideas.py", "steps.py", "notebook.py"):
        text = (home / name).read_text()
        (home / name).write_text("# New.\n\n" + text.replace("rng):\n", "rng):\n    # Newer.\n\n"))
    assert "Nothing to do" in grid(
        "built_in", "+experiment=built_in", "algorithms=[dealer,turning]", cwd=home, env=FIRST_REVISIONS
    )
    command = [sys.executable, "notebook.py"]
    notebook = subprocess.run(
        command, cwd=home, env=os.environ | FIRST_REVISIONS, capture_output=True, text=True
    )
    assert "Nothing to do" in notebook.stdout
    assert results(home / "built_in") == results(LAST_RELEASE / "built_in")


def test_a_checkpoint_without_the_run_s_effort_is_not_used(home):
    output = grid("stopped", "+experiment=long", cwd=home, env=FIRST_REVISIONS)
    assert output.count("restarts") == 2
    assert unrevised(home / "stopped") == unrevised(RELEASED / "long") != {}


def test_a_notebook_s_class_resumes_until_the_data_that_it_reads_change(tmp_path):
    def notebook(value):
        table = (
            f"import pandas\nTABLE = pandas.DataFrame(np.zeros(500))\nTABLE.iloc[250] = {value}\n\nclass Cut("
        )
        text = (RELEASE / "notebook.py").read_text().replace("class Cut(", table)
        (tmp_path / "notebook.py").write_text(text.replace("        pass", "        len(TABLE)"))
        return subprocess.run(
            [sys.executable, "notebook.py"], cwd=tmp_path, capture_output=True, text=True
        ).stdout

    assert "2 to do" in notebook(1) and "Nothing to do" in notebook(1) and "2 to do" in notebook(2)
