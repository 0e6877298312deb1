"""The grid's command line, locally and under real MPI."""

import json
import os
import pty
import re
import shutil
from contextlib import suppress

import h5py
import pytest

import analysis
import mtsp
from runners.store import read_results
from tests.support.commands import PUPPET, ROOT, TINY, finish, grid, results, run, started_grid


@pytest.fixture
def copy(tiny_folder, tmp_path):
    return shutil.copytree(tiny_folder, tmp_path / "copy")


@pytest.mark.parametrize(("ranks", "workers"), [(0, 3), (1, None), (2, None), (8, None)])
def test_any_number_of_ranks_or_workers_gives_the_same_results(tmp_path, tiny_results, ranks, workers):
    output = grid(tmp_path, *TINY, f"workers={workers or 'null'}", ranks=ranks)
    assert results(tmp_path) == tiny_results
    assert output.count(f"Next: mtsp report {tmp_path}") == 1
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["results.h5"]


def test_more_ranks_than_runs(tmp_path):
    grid(tmp_path, *PUPPET, "runs=2", ranks=5)
    assert len(results(tmp_path)) == 2


def test_every_rank_computes_and_the_longest_runs_start_first(tmp_path, ranks):
    grid(
        tmp_path,
        *PUPPET,
        "instances=[att48,bier127]",
        "+algorithm.puppet.nap=0.2",
        "runs=3",
        "workers=3",
        ranks=ranks,
    )
    runs = analysis.load(tmp_path)
    assert set(runs["rank"]) == {0, 1, 2}
    assert set(runs.sort_values("started").drop_duplicates("rank")["instance"]) == {"bier127"}


def test_a_stored_seed_repeats_the_run_in_python(tiny_folder):
    stored = analysis.load(tiny_folder).iloc[-1]
    problem = mtsp.Problem(mtsp.read_instance(stored["instance"]), stored["m"], distance="rounded")
    assert (
        mtsp.solve(problem, stored["algorithm"], seed=stored["seed"], iterations=30).routes
        == stored["routes"]
    )


def test_the_results_open_in_plain_h5py_with_their_provenance(tiny_folder):
    with h5py.File(tiny_folder / "results.h5") as file:
        assert file.attrs["format_version"] == 5
        assert file["runs/cost"].shape == (24,)
        launch = json.loads(file["launches/json"][0])
    assert launch["config"]["runs"] == 3 and launch["versions"]["numba"]
    assert bool(launch["git_commit"]) == (ROOT / ".git").exists()


def test_the_same_command_again_changes_nothing(copy):
    before = (copy / "results.h5").stat()
    assert "Nothing to do" in grid(copy, *TINY)
    assert (copy / "results.h5").stat().st_mtime_ns == before.st_mtime_ns


def test_extending_a_grid_computes_only_the_new_runs(copy, tiny_results):
    assert "48 runs, 24 to do" in grid(copy, *TINY, "runs=4", "m=[4,3,2]")
    assert tiny_results.items() <= results(copy).items()


def test_a_changed_parameter_file_or_revision_is_kept_apart(tmp_path, save):
    cities = save("x,y\n0,0\n1,0\n1,1\n0,1\n")
    base = [*PUPPET, f"instances=[{cities}]", "runs=2"]
    grid(tmp_path / "out", *base)
    grid(tmp_path / "out", *base, "+algorithm.puppet.share=0.5")
    grid(tmp_path / "out", *base, env={"PUPPET_REVISION": "2"})
    save("x,y\n0,0\n2,0\n1,1\n0,1\n")
    grid(tmp_path / "out", *base)
    assert analysis.summarise(analysis.load(tmp_path / "out"))["runs"].tolist() == [2, 2, 2, 2]


def test_a_dry_run_prints_the_plan_and_writes_nothing(copy, tmp_path):
    output = grid(copy, *TINY, "runs=5", "dry_run=true")
    assert re.search(r"att48 m=2 +apso +3 +0 +2", output) and "16 of 40 runs to do" in output
    grid(tmp_path / "new", *TINY, "dry_run=true")
    assert not (tmp_path / "new").exists() and len(read_results([copy]).launches) == 1


def test_bad_input_is_refused_once_and_before_any_work(tmp_path, ranks):
    output = grid(tmp_path / "out", *TINY, "algorithms=[hpso]", ranks=ranks, code=2)
    assert output.count("unknown algorithm") == 1 and "Traceback" not in output
    assert not (tmp_path / "out").exists()
    assert run("runners.grid", "--help", ranks=ranks).count("usage:") == 1


def test_a_local_run_needs_no_mpi_library_and_a_launched_one_says_so(tmp_path):
    no_library = {"MPI4PY_LIBMPI": "/no/libmpi.so"}
    assert "Finished 5 runs" in grid(tmp_path, *PUPPET, env=no_library)
    assert "pip install mpich" in grid(
        tmp_path, *PUPPET, env=no_library | {"PMI_SIZE": "2", "PMI_RANK": "0"}, code=2
    )


def test_replay_confirms_a_stored_run(tiny_folder, tiny_results):
    assert "It matches" in run("runners.replay", tiny_folder / "results.h5", next(iter(tiny_results)))
    assert "It matches" in run(
        "runners.replay", tiny_folder, "--instance", "att48", "-m", 3, "--algorithm", "hapso", "--run", 2
    )
    assert "12 stored runs match" in run("runners.replay", tiny_folder, "-m", 3, code=2)


def test_replay_repeats_a_timed_run_for_its_number_of_iterations(tmp_path):
    grid(tmp_path, *PUPPET, "runs=1", "budget.iterations=null", "budget.seconds=0.05")
    assert "It matches" in run("runners.replay", tmp_path)


def test_replay_notices_a_different_result(tmp_path, save):
    source = (ROOT / "tests/support/puppets.py").read_text()
    save(source, "mine.py")
    grid("out", *PUPPET, "algorithm.puppet._target_=mine.Puppet", "runs=1", cwd=tmp_path)
    save(source.replace("rng.permutation(problem.cities)", "problem.cities"), "mine.py")
    assert "It differs" in run("runners.replay", "out", cwd=tmp_path, code=1)


def test_a_terminal_gets_a_bar_and_a_log_does_not(tmp_path, ranks):
    ours, theirs = pty.openpty()
    with started_grid(
        tmp_path / "a", *PUPPET, "+algorithm.puppet.nap=0.2", ranks=ranks, stderr=theirs
    ) as process:
        os.close(theirs)
        finish(process, 0)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    assert re.search(rb"%\|.*\d/5 runs.*ETA", screen)
    assert "%|" not in grid(tmp_path / "b", *PUPPET, ranks=ranks)


def test_the_manual_s_own_algorithm_runs_locally_and_under_mpi(tmp_path, save):
    manual = (ROOT / "docs/adding-an-algorithm.md").read_text()
    save(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], "climber.py")
    save(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1], "conf/algorithm/climber.yaml")
    for name, ranks in (("local", 0), ("mpi", 2)):
        grid(name, *TINY, "algorithms=[climber]", cwd=tmp_path, ranks=ranks)
    runs = results(tmp_path / "local")
    assert runs == results(tmp_path / "mpi") and len(runs) == 12
    assert all(trace[-1] < trace[0] for *_, trace in runs.values())
