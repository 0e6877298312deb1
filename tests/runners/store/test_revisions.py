"""Which revision is the current one, and what is no new revision at all."""

import json
import shlex
import shutil
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import analysis
from mtsp.plugins.normal_form import normal_hash, normal_outline
from runners.store import Contents, Folder, read_results
from runners.store.table import ColumnTable
from tests.support.commands import grid, results, run

OPERATOR = "def turn(walk, d, rng):\n    walk[1:{0}] = walk[{0} - 1 : 0 : -1].copy()\n"
CELL = ["instances=[eil51]", "m=[2]", "runs=2", "budget.iterations=3", "workers=1"]
OURS = [*CELL, "algorithms=[apso,ours]", "+algorithm.ours={_target_:hapso,operators:ideas.turn}"]
VERSIONS = {"old": 3, "fixed": 4, "other": 5}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Three people's folders, each with its own `ideas.py`, its own labels and its results in `out`."""
    root = tmp_path_factory.mktemp("people")
    for name, size in VERSIONS.items():
        (root / name).mkdir()
        (root / name / "ideas.py").write_text(OPERATOR.format(size))
        grid(
            "out",
            *OURS,
            f"+algorithm.ours.label=ours_{name}",
            f"+algorithm.apso.label=base_{name}",
            cwd=root / name,
        )
    return root


def revision_of(folder):
    return analysis.load(folder).query("algorithm == 'ours'")["revision"].iloc[0]


def copy_at(source, target, time):
    """The same store as if it had been made at another time."""
    stored = read_results([source])
    tables = dict(stored.tables)
    for table, column in (("specs", "planned_at"), ("runs", "started"), ("instances", "stored_at")):
        tables[table] = ColumnTable(stored[table].columns | {column: np.full(len(stored[table]), time)})
    Folder(target).write_part(Contents(tables), "copy")
    return target


def test_the_current_revision_survives_any_order_of_folders_and_times(made, tmp_path, monkeypatch):
    revisions = {name: revision_of(made / name / "out") for name in VERSIONS}
    assert len(set(revisions.values())) == 3
    rng = np.random.default_rng(0)
    for case, order in enumerate(2 * list(permutations(VERSIONS))):
        times = dict(zip(order, rng.uniform(1e9, 3e9, 3), strict=True))
        apart = [copy_at(made / name / "out", tmp_path / f"{case}" / name, times[name]) for name in order]
        for name in order:
            together = copy_at(made / name / "out", tmp_path / f"{case}" / "together", times[name])
        monkeypatch.chdir(tmp_path)  # where no code is to be seen
        runs = analysis.load(apart, latest=True)
        assert set(runs["variant"]) == {f"ours_{order[0]}", f"base_{order[0]}"}
        assert runs.query("algorithm == 'ours'")["revision"].tolist() == [revisions[order[0]]] * 2
        mine = str(rng.choice(order))
        monkeypatch.chdir(made / mine)
        for sources in (apart, together):
            runs = analysis.load(sources, latest=True).query("algorithm == 'ours'")
            assert runs[["revision", "variant"]].values.tolist() == [[revisions[mine], f"ours_{mine}"]] * 2


def test_the_report_names_each_conflict_between_two_folders(made, tmp_path):
    folders = [made / "fixed/out", made / "old/out"]
    output = run(
        "analysis", *folders, "--latest", "--max-figures=0", "--output", tmp_path, cwd=made / "fixed"
    )
    fixed, old = map(revision_of, folders)
    assert f"The current one is {fixed} (2 runs in {folders[0]}): it is the code as it now stands" in output
    assert f"Counted as older: {old} (2 runs in {folders[1]})" in output
    assert f"What {folders[1]} calls base_old is called base_fixed here" in output


def test_drop_keeps_the_present_code_s_runs_though_older_code_ran_later(made, tmp_path):
    copy_at(made / "fixed/out", tmp_path, 1e9)
    copy_at(made / "old/out", tmp_path, 2e9)
    assert "Moved 2 runs of ours_old" in run("runners.drop", tmp_path, "--old-revisions", cwd=made / "fixed")
    assert results(tmp_path) == results(made / "fixed/out")


def test_drop_does_not_guess_where_it_cannot_see_the_code_and_its_advice_works(made, tmp_path):
    copy_at(made / "fixed/out", tmp_path / "out", 1e9)
    copy_at(made / "old/out", tmp_path / "out", 2e9)
    output = run("runners.drop", "out", "--old-revisions", cwd=tmp_path)
    assert "Nothing to drop" in output and len(results(tmp_path / "out")) == 6
    advice = shlex.split(output.partition("all the same: mtsp drop")[2].splitlines()[0])
    assert "Moved 2 runs of ours_fixed" in run("runners.drop", *advice, cwd=tmp_path)


def test_a_launch_comes_after_a_plan_that_a_wrong_clock_has_put_in_the_future(made, tmp_path):
    copy_at(made / "old/out", tmp_path, 4e9)
    grid(tmp_path, *OURS, "+algorithm.apso.label=mine", cwd=made / "fixed")
    assert set(analysis.load(tmp_path, latest=True)["variant"]) == {"mine", "ours"}


def test_the_installed_revision_of_a_built_in_is_current_whichever_ran_last(made, tmp_path):
    stored = read_results([made / "old/out"])
    (spec,) = (spec for spec in stored.specs.values() if spec.algorithm == "apso")
    for revision, time in (("0", 4e9), ("99", 3e9)):
        other = replace(spec, revision=revision)
        row = {"id": other.id, "json": other.to_json(), "planned": 2, "planned_at": time, "position": 0}
        Folder(tmp_path).write_part(Contents.concatenate([stored, Contents.from_rows(specs=[row])]), "other")
    ages = {spec.revision: spec.age for spec in read_results([tmp_path]).specs.values() if not spec.code}
    assert ages == {spec.revision: 0, "99": 1, "0": 2}


def test_a_revision_set_by_hand_is_read_from_the_file_and_two_codes_under_it_are_kept_apart(
    tmp_path, monkeypatch, caplog
):
    source = "from mtsp.algorithms.pso import Apso\n\nclass Mine(Apso):\n    REVISION = {}\n    SPARE = {}\n"
    for folder, revision, spare in (("a", 2, 0), ("a", 7, 0), ("b", 2, 1)):
        (tmp_path / "own.py").write_text(source.format(revision, spare))
        shutil.rmtree(tmp_path / "__pycache__", ignore_errors=True)
        grid(folder, *CELL, "algorithms=[mine]", "+algorithm.mine._target_=own.Mine", cwd=tmp_path)
    monkeypatch.chdir(tmp_path)
    assert set(analysis.load("a", "b", latest=True)["revision"]) == {"2"}
    assert "kept apart" not in caplog.text  # the same seeds gave the same costs
    grid("c", *CELL, "seed=1", "algorithms=[mine]", "+algorithm.mine._target_=own.Mine", cwd=tmp_path)
    assert set(analysis.load("a", "c")["revision"]) == {"2", "7", "2~2"}
    assert "c has other code under revision 2 of mine" in caplog.text


def test_two_solvers_of_epsilon_are_not_revisions_of_each_other(made):
    spec = next(iter(read_results([made / "old/out"]).specs.values()))
    lineages = {
        replace(spec, target="epsilon", parameters={"solver": name}).lineage for name in ("lns", "ortools")
    }
    assert len(lineages) == 2


REWORDED = '''"""Operators."""
# A comment.


def turn(walk,
         d, rng):  # another
    """Reverse the first cities."""

    walk[1:4] = walk[(4 - 1):0:-1].copy()
'''


def test_comments_and_layout_leave_the_runs_and_their_ids_as_they_are(made, tmp_path):
    home = shutil.copytree(made / "fixed", tmp_path / "home")
    before = results(home / "out")
    (home / "ideas.py").write_text(REWORDED)
    assert "Nothing to do" in grid("out", *OURS, cwd=home)
    assert "4 match" in run("runners.replay", "out", "--all", cwd=home)
    assert "2 to do" in grid("out", *OURS, "runs=3", cwd=home)
    assert before.items() < results(home / "out").items()
    grid("fresh", *OURS, "runs=4", cwd=home)
    for folders in permutations([home / "out", home / "fresh"]):
        runs = analysis.load(folders, latest=True).query("algorithm == 'ours'")
        assert runs["run"].tolist() == [0, 1, 2, 3] and set(runs["variant"]) == {"ours"}
    (home / "ideas.py").write_text(REWORDED.replace("4", "6"))
    assert "2 to do" in grid("out", *OURS, cwd=home)


def test_a_comment_changes_nothing_for_a_chain_an_island_model_a_program_or_a_study(made, tmp_path):
    pytest.importorskip("optuna")
    (tmp_path / "ideas.py").write_text(OPERATOR.format(4))
    (tmp_path / "rival.py").write_text("print(*range(2, 27))\nprint(*range(27, 52))\n")
    entries = {
        "ours": {"_target_": "island_hapso", "operators": "ideas.turn"},
        "both": {"_target_": "mtsp.Chain", "stages": ["apso", "hapso"], "hapso__operators": "ideas.turn"},
        "rival": {"_target_": "mtsp.External", "command": "python3 rival.py"},
    }
    (tmp_path / "idea.yaml").write_text(json.dumps({"algorithms": list(entries), "algorithm": entries}))
    study = [
        "instances=[eil51,att48]",
        *CELL[1:],
        "tune.algorithm=ours",
        "+tune.space.alpha=[0,1]",
        "tune.runs=60",
    ]

    def launch():
        run("runners.tune", "+experiment=idea", *study, "output_dir=study", cwd=tmp_path)
        grid("out", "+experiment=idea", *CELL, cwd=tmp_path)
        return results(tmp_path / "out"), results(tmp_path / "study")

    before = launch()
    (tmp_path / "ideas.py").write_text(REWORDED)
    (tmp_path / "rival.py").write_text("# Two halves.\n\n" + (tmp_path / "rival.py").read_text())
    assert launch() == before


@pytest.mark.parametrize(
    ("name", "first", "second", "same"),
    [
        ("a.py", "x = 'a'\n", '# note\r\n\r\nx = "a"  # why\r\n', True),
        ("rival", "#!/usr/bin/env python3\nx = 1\n", "#!/usr/bin/env python3\n# note\nx = 1\n", True),
        ("a.py", "#!/usr/bin/python3\nx = 1\n", "#!/usr/bin/pypy\nx = 1\n", False),
        ("a.py", "x = '# a'\n", "x = '# b'\n", False),
        ("a.py", "x = 1\n", "x = 1.0\n", False),
        ("a.py", '"""--n=3"""\nrun(__doc__)\n', '"""--n=4"""\nrun(__doc__)\n', False),
        ("weights.csv", "1\n", "1\n\n", False),
    ],
)
def test_the_normal_form_keeps_all_that_can_change_a_result(name, first, second, same):
    assert (normal_hash(name, first.encode()) == normal_hash(name, second.encode())) == same


def test_an_outline_s_data_count_and_its_comments_do_not():
    plain = "def f():\n    return K\n\n# 'K'\n# 3"
    assert normal_outline(plain) == normal_outline(plain.replace("():\n", "():\n    # why\n\n"))
    assert normal_outline(plain) != normal_outline(plain.replace("3", "4"))
