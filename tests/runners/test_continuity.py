"""Which code made a run: what makes a new revision, and what the release's stores still give."""

import shutil
import subprocess
from pathlib import Path

import pytest

import analysis
from mtsp.algorithms.lns import Lns
from runners.store import Folder, read_results
from tests.support.commands import (
    FIRST_REVISIONS,
    PUPPET,
    finish,
    grid,
    outcomes,
    results,
    run,
    started_grid,
    stored_runs,
    wait_until,
)

RELEASED = Path(__file__).parent / "released"
MINE = ["instances=[eil51]", "m=[2]", "runs=2", "algorithms=[mine]", "+algorithm.mine._target_=mine.Mine"]
BUILT_IN = [
    "instances=[att48,towns.csv]",
    "m=[2]",
    "runs=2",
    "algorithms=[apso,hapso,island_apso,island_hapso,ga,aco]",
    "budget.iterations=40",
]


@pytest.fixture
def home(tmp_path):
    """A plug-in with a helper, and the stores that commit 38393a8 made with it."""
    return shutil.copytree(RELEASED, tmp_path / "home", ignore=shutil.ignore_patterns("__pycache__"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_release_s_store_opens_whole_and_resumes(home):
    before = results(home / "built_in")
    assert len(before) == 28
    assert "Nothing to do" in grid("built_in", *BUILT_IN, cwd=home, env=FIRST_REVISIONS)
    assert results(home / "built_in") == before
    assert "24 to do" in grid("built_in", *BUILT_IN, cwd=home)
    assert before.items() < results(home / "built_in").items()


@pytest.mark.parametrize(
    ("store", "cell"),
    [("built_in", ["instances=[att48]"]), ("real", ["instances=[eil51]", "m=[3]", "problem.distance=real"])],
)
def test_the_release_s_seeds_give_the_same_runs(home, store, cell):
    """Not on the towns: the last digit of a great-circle distance depends on the processor."""
    grid("again", *BUILT_IN, *cell, cwd=home, env=FIRST_REVISIONS)
    before = outcomes(home / store)
    again = outcomes(home / "again")
    assert len(again) == 12 and again == {key: before.get(key) for key in again}


@pytest.mark.parametrize(("instance", "blamed"), [("towns.csv", True), ("att48", False)])
def test_replay_names_the_processor_only_where_it_can_be_the_cause(home, instance, blamed):
    grid("out", f"instances=[{instance}]", "m=[2]", "runs=1", "algorithms=[apso]", BUILT_IN[-1], cwd=home)
    stored = read_results([home / "out"])
    route = stored["runs"]["cities"][: stored["runs"]["route_sizes"][0]]
    route[:] = route[::-1].copy()
    Folder(home / "other").write_part(stored, "other")
    for flags in ([], ["--all"]):
        assert ("AVX-512" in run("runners.replay", home / "other", *flags, code=1)) == blamed


def test_lns_has_a_new_revision_and_its_old_runs_stay(home):
    before = results(home / "built_in")
    assert "4 to do" in grid("built_in", *BUILT_IN[:3], "algorithms=[lns]", BUILT_IN[-1], cwd=home)
    assert before.items() < results(home / "built_in").items()
    runs = analysis.load(home / "built_in").query("algorithm == 'lns'")
    assert runs.groupby("revision")["outdated"].all().to_dict() == {"1": True, str(Lns.REVISION): False}


def test_runs_on_a_file_that_the_release_misread_stay_apart(home):
    output = grid(
        "misread",
        "instances=[symmetric.csv]",
        "m=[2]",
        "runs=2",
        "algorithms=[lns]",
        "budget.iterations=40",
        cwd=home,
    )
    assert (
        "symmetric: 6 cities, depot 1, read as a distance matrix" in output and "on other numbers" in output
    )
    runs = analysis.load(home / "misread")
    assert sorted(len(own.iloc[0]) for _, own in runs.groupby("cell")["instance_data"]) == [5, 6]


def test_plug_in_runs_of_a_store_that_holds_no_code_stay_as_an_older_revision(home):
    assert "It matches" in run("runners.replay", "plug_in", "--run=0", cwd=home)
    assert "2 to do" in grid("plug_in", *MINE, cwd=home)
    runs = analysis.load(home / "plug_in")
    assert [variant.split(", ")[1] for variant in runs["variant"].unique()] == ["newest]", "older]"]
    assert analysis.load(home / "plug_in", latest=True)["variant"].tolist() == ["mine"] * 2


def test_a_change_under_a_revision_set_by_hand_is_pointed_out(home):
    edit(home / "mine.py", "    def start", "    REVISION = 3\n\n    def start")
    grid("out", *MINE, cwd=home)
    edit(home / "parts/shuffle.py", "return order", "return order[::-1]")
    output = grid("out", *MINE, cwd=home)
    assert "has changed under its REVISION 3" in output and "Nothing to do" in output


def test_a_program_that_a_plug_in_calls_belongs_to_its_revision(home):
    edit(home / "mine.py", "import mtsp", "import mtsp\n\nPROGRAM = './rival'")
    for content in ("one", "two"):
        (home / "rival").write_text(content)
        (home / "rival").chmod(0o755)
        assert "2 to do" in grid("out", *MINE, cwd=home)


def test_code_that_is_edited_during_a_launch_is_not_stored_under_the_old_revision(home):
    edit(home / "mine.py", "        self.routes =", "        sabotage()\n        self.routes =")
    with (home / "mine.py").open("a") as file:
        file.write(
            "\ndef sabotage():\n    import os\n"
            "    print('NEW = 1', file=open('parts/shuffle.py', 'a'), flush=True)\n    os.abort()\n"
        )
    grid("out", *MINE, "workers=1", cwd=home, code=1)
    assert (
        "has changed since this launch began" in read_results([home / "out"]).open_failures.texts("error")[1]
    )


def test_dropped_runs_come_back_by_the_command_that_drop_prints(home):
    edit(home / "mine.py", "import mtsp", "import mtsp\n\nEDITED = True")
    grid("plug_in", *MINE, cwd=home)
    everything = results(home / "plug_in")
    output = run("runners.drop", "plug_in", "--algorithm", "mine", "--old-revisions", cwd=home)
    assert "Moved 2 runs of mine [rev" in output and "Complete" in run("runners.status", "plug_in", cwd=home)
    assert analysis.load(home / "plug_in/results.h5")["variant"].tolist() == ["mine"] * 2
    subprocess.run(output.partition("bring them back: ")[2], shell=True, cwd=home, check=True)
    assert results(home / "plug_in") == everything


@pytest.mark.slow
def test_drop_is_safe_beside_a_running_job(tmp_path):
    slow = [*PUPPET, "+algorithm.puppet.nap=0.2", "runs=50"]
    with started_grid(tmp_path, *slow, "workers=2") as process:
        wait_until(lambda: stored_runs(tmp_path))
        run("runners.drop", tmp_path, "--algorithm", "puppet")
        finish(process, 0)
    assert not stored_runs(tmp_path)
    dropped = {key: own for path in (tmp_path / "dropped").glob("*.h5") for key, own in results(path).items()}
    assert "50 to do" in grid(tmp_path, *slow, "workers=8")
    assert dropped and dropped.items() <= results(tmp_path).items()


def test_the_results_file_alone_verifies_and_runs_the_campaign_again(home, tmp_path):
    grid("out", *MINE, "algorithms=[mine,hapso]", "budget.iterations=5", cwd=home)
    (empty := tmp_path / "empty").mkdir()
    shutil.copy(home / "out/results.h5", empty)
    assert "--stored-code" in run("runners.replay", "results.h5", "--all", cwd=empty, code=2)
    for ranks, output in ((0, []), (2, ["--output", "again"])):
        verdict = run(
            "runners.replay", "results.h5", "--all", "--stored-code", *output, cwd=empty, ranks=ranks
        )
        assert "Ran 4 runs again: 4 match" in verdict
    assert results(empty / "again") == results(home / "out")
    assert "It matches" in run(
        "runners.replay", "results.h5", "--algorithm=mine", "--run=1", "--stored-code", cwd=empty
    )


def test_replay_all_notices_a_result_that_was_tampered_with(home):
    stored = read_results([home / "built_in"])
    stored["runs"]["cost"][3] -= 1
    Folder(home / "forged").write_part(stored, "forged")
    assert "28 runs: 1 wrong" in run("runners.replay", home / "forged", "--all", code=1)
