"""Programs written for commits 138f74d and ba6c522, and the stores and checkpoints that those made."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import analysis
import mtsp
from mtsp.moved import MOVED
from tests.support.commands import FIRST_REVISIONS, grid, results, run

RELEASED = Path(__file__).parent / "released_138f74d"
LAST_RELEASE = RELEASED.with_name("released_ba6c522")
# These have a new revision since, most of them because they use `lns`.
REVISED = ["lns", "island_lns", "mtsp.Chain", "exact", "epsilon", "nsga2", "ortools"]


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "home", ignore=shutil.ignore_patterns("__pycache__"))


def unrevised(folder):
    revised = set(analysis.load(folder).query("target in @REVISED")["id"])
    return {key: result for key, result in results(folder).items() if key not in revised}


@pytest.mark.parametrize(
    ("release", "name", "runs", "revised"),
    [
        (RELEASED, "built_in", 13, 4),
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


def test_a_checkpoint_goes_on_to_the_result_of_an_undisturbed_run_unless_its_revision_is_outdated(home):
    output = grid("stopped", "+experiment=long", cwd=home, env=FIRST_REVISIONS)
    assert output.count("restarts") == 1 and "from another revision" in output
    assert unrevised(home / "stopped") == unrevised(RELEASED / "long") != {}


def test_a_notebook_s_classes_resume_until_their_data_change(home):
    def notebook():
        return subprocess.run([sys.executable, "notebook.py"], cwd=home, capture_output=True, text=True)

    first = notebook()
    assert "6 runs, 2 to do" in first.stdout and "stored runs of weighted do not record all" in first.stderr
    assert set(analysis.load(home / "cells").query("outdated")["algorithm"]) == {"external"}
    second = notebook()
    assert "Nothing to do" in second.stdout and not second.stderr
    script = home / "notebook.py"
    script.write_text(script.read_text().replace("\nTOY =", "\nTABLE.iloc[250] = 3\nTOY ="))
    assert "6 runs, 2 to do" in notebook().stdout


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the stored classes hold Python 3.11's bytecode")
def test_stored_classes_that_name_the_earlier_modules_can_be_replayed(home):
    assert "6 match" in run("runners.replay", "cells/results.h5", "--all", "--stored-code", cwd=home)


def test_the_earlier_module_names_give_the_same_objects():
    from mtsp.algorithms.external import External
    from mtsp.algorithms.lkh import Lkh
    from mtsp.code.functions import functions, optional
    from mtsp.problem import OBJECTIVES, Problem, ProblemKey

    assert (External, Problem, mtsp.solver.Algorithm) == (mtsp.External, mtsp.Problem, mtsp.Algorithm)
    assert OBJECTIVES["minmax"] == "Longest route" and all(
        map(callable, (Lkh, ProblemKey, functions, optional))
    )
    assert all(importlib.import_module(name).__name__ == name for name in MOVED)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("mtsp.code.absent")
