"""Real signals, kills, crashes and disk trouble."""

import os
import random
import re
import resource
import shutil
import signal
import time

import pytest

import analysis
from runners.store import Folder
from tests.support.commands import (
    PUPPET,
    TINY,
    family,
    finish,
    grid,
    is_alive,
    is_open_mpi,
    kill_tree,
    results,
    run,
    started_grid,
    stored_runs,
    wait_until,
)

KILLS = int(os.environ.get("MTSP_KILLS", "2"))


def begun(log):
    return log.read_text().split() if log.exists() else []


def test_random_kills_lose_nothing_and_double_nothing(tmp_path, ranks):
    """Half of the kills come at a random time. The others come as a file is being written or merged."""
    rng = random.Random(ranks)
    folder = tmp_path / "killed"
    campaign = ["+experiment=small", "budget.iterations=500"]
    kept = set()
    kills = 0
    runs = 0
    while kills < KILLS:
        runs += rng.choice([1, 3, 8])
        with started_grid(folder, *campaign, f"runs={runs}", ranks=ranks) as process:
            if kills % 2:
                await_write(folder, process, rng.choice([1, 2, 3]), rng.uniform(0, 0.01))
            else:
                time.sleep(rng.uniform(0, 3))
            kills += process.poll() is None
            kill_tree(process)
        snapshot = Folder(folder).read()
        stored = set(snapshot.contents()["runs"].texts("id"))
        assert not snapshot.damaged and kept <= stored
        kept = stored
    grid(folder, *campaign, f"runs={runs}", ranks=ranks)
    grid(tmp_path / "calm", *campaign, f"runs={runs}")
    assert results(folder) == results(tmp_path / "calm")
    assert len(results(folder)) == 8 * runs and not any((folder / "parts").iterdir())


def await_write(folder, process, number, delay):
    earlier = set(folder.glob(".*.tmp"))
    seen = set()
    while process.poll() is None and len(seen - earlier) < number:
        seen.update(folder.glob(".*.tmp"))
        time.sleep(0.001)
    time.sleep(delay)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_saves_all_that_is_finished_even_beside_a_run_that_never_returns(tmp_path, ranks, number):
    log = tmp_path / "log"
    campaign = [*PUPPET, "runs=60", "+algorithm.puppet.share=0.15", "workers=3"]
    with started_grid(
        tmp_path, *campaign, ranks=ranks, env={"PUPPET_FAULT": "hang", "PUPPET_LOG": str(log)}
    ) as process:
        wait_until(lambda: begun(log).count("hang") == 3)
        process.send_signal(number)
        output = finish(process, None if ranks else 75)  # launchers differ in what they return after a signal
    if not (ranks and number != signal.SIGUSR1 and is_open_mpi()):  # which cuts off the summary
        assert f"Stopped by {number.name}" in output
    assert "Traceback" not in output
    assert stored_runs(tmp_path) == begun(log).count("None") > 0
    assert "Incomplete" in run("runners.status", tmp_path, code=75)


def test_a_signal_to_one_worker_stops_the_job_in_a_compiled_run(tmp_path, ranks):
    with started_grid(tmp_path, *TINY, "budget.iterations=1000000000", "workers=2", ranks=ranks) as process:
        wait_until(lambda: any(tmp_path.glob("parts/*")) and len(family(process)) > 2)
        max(family(process), key=lambda member: member.pid).terminate()
        assert "Stopped by SIGTERM: 0 of 24" in finish(process, 75)


def test_finished_runs_reach_the_disk_while_the_rest_of_their_batch_hangs(tmp_path):
    log = tmp_path / "log"
    env = {"PUPPET_FAULT": "hang", "PUPPET_LOG": str(log)}
    with started_grid(
        tmp_path, *PUPPET, "runs=500", "+algorithm.puppet.share=0.05", "workers=1", env=env
    ) as process:
        wait_until(lambda: "hang" in begun(log))
        wait_until(lambda: stored_runs(tmp_path) == len(begun(log)) - 1)
        assert "Incomplete" in run("runners.status", tmp_path, code=75)
        members = family(process)
        process.kill()
        wait_until(lambda: not any(map(is_alive, members)))  # the workers notice


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("raise", "ZeroDivisionError: the puppet tripped"),
        ("exit", "SystemExit"),
        ("drop", "never visited"),
        ("lie", "claims a cost"),
    ],
)
def test_a_failing_run_is_recorded_and_retried(tmp_path, fault, cause):
    ranks = 2 * (fault == "raise")
    assert cause in grid(tmp_path, *PUPPET, "runs=12", ranks=ranks, env={"PUPPET_FAULT": fault}, code=1)
    done = stored_runs(tmp_path)
    status = run("runners.status", tmp_path, code=1)
    assert 0 < done < 12 and re.search(rf"total +{done} +{12 - done} +0", status)
    assert cause in status and "Traceback" in status
    assert f"{12 - done} to do" in grid(tmp_path, *PUPPET, "runs=12")
    assert "Complete" in run("runners.status", tmp_path)


def test_a_failed_write_is_explained_and_harms_nothing(tmp_path):
    """A limit on file size makes a write fail half-way, as a full disk does."""
    grid(tmp_path, *PUPPET)
    before = results(tmp_path)
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))  # noqa: E731
    output = grid(tmp_path, *PUPPET, "runs=2000", preexec_fn=limit, code=75)
    assert f"cannot write to {tmp_path}: File too large" in output and "Traceback" not in output
    assert before.items() <= results(tmp_path).items() and not list(tmp_path.glob(".*"))


def test_an_unusable_folder_is_refused(save):
    assert "Not a directory" in grid(save("a file") / "results", *PUPPET, code=2)


def test_a_damaged_file_is_set_aside_and_its_runs_done_again(tiny_folder, tiny_results, tmp_path):
    folder = shutil.copytree(tiny_folder, tmp_path / "copy")
    damaged = (folder / "results.h5").read_bytes()[:-100]
    (folder / "results.h5").write_bytes(damaged)
    assert "results.h5 is damaged" in run("runners.status", folder, code=2)
    assert "results.h5 is damaged" in grid(folder, *TINY)
    assert [path.read_bytes() for path in (folder / "damaged").iterdir()] == [damaged]
    assert results(folder) == tiny_results


def test_independent_jobs_share_a_folder(tmp_path):
    with (
        started_grid(tmp_path, *PUPPET, "runs=300") as first,
        started_grid(tmp_path, *PUPPET, "runs=200", "m=[2,3]") as second,
        started_grid(tmp_path, *PUPPET, "runs=100", "m=[4]") as third,
    ):
        for process in (first, second, third):
            finish(process, 0)
    assert analysis.load(tmp_path / "results.h5").groupby("m").size().tolist() == [300, 200, 100]
