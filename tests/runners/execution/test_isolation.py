"""A user's code that crashes, hangs or swells costs its own run and no other."""

import re
import signal

import pytest

import analysis
from mtsp import Budget
from runners.config.schema import Guard
from runners.store import read_results
from tests.support.commands import (
    PUPPET,
    TINY,
    finish,
    grid,
    results,
    run,
    started_grid,
    stored_runs,
    wait_until,
)

SOME = [*PUPPET, "runs=20", "+algorithm.puppet.share=0.15"]


@pytest.fixture(scope="module")
def doomed(tmp_path_factory):
    """The numbers of the runs that a fault strikes."""
    grid(folder := tmp_path_factory.mktemp("doomed"), *SOME, env={"PUPPET_FAULT": "raise"}, code=1)
    return set(read_results([folder]).open_failures["run"].tolist())


@pytest.mark.parametrize(
    ("fault", "ranks", "guard", "cause", "stack"),
    [
        ("segfault", 0, [], "signal 11 (SIGSEGV", True),
        ("segfault", 2, [], "signal 11 (SIGSEGV", True),
        ("die", 2, [], "signal 9 (SIGKILL", False),
        ("quit", 0, [], "exited with code 0", False),
        ("kill parent", 2, [], "the parent of the run's process was killed", False),
        ("hang", 0, ["guard.seconds=0.5"], "guard.seconds=0.5", True),
        ("hold the GIL", 2, ["guard.seconds=0.5"], "guard.seconds=0.5", True),
        ("swell", 0, ["guard.memory_mb=300"], "guard.memory_mb=300", False),
    ],
)
def test_a_fatal_run_costs_that_run_only(tmp_path, doomed, fault, ranks, guard, cause, stack):
    grid(
        tmp_path,
        *SOME,
        *guard,
        *["workers=1"] * (not ranks),
        ranks=ranks,
        env={"PUPPET_FAULT": fault},
        code=1,
    )
    failures = read_results([tmp_path]).open_failures
    assert set(failures["run"].tolist()) == doomed and stored_runs(tmp_path) == 20 - len(doomed) < 20
    assert all(cause in error for error in failures.texts("error"))
    assert not stack or all(
        re.search(r"puppets.py.*in advance", trace) for trace in failures.texts("traceback")
    )


def test_the_default_guard_follows_from_a_budget_in_seconds():
    assert (Guard().seconds_for(Budget(seconds=10)), Guard().seconds_for(Budget(10))) == (60, None)


@pytest.mark.slow
def test_a_guard_also_holds_for_a_team_of_the_built_in_islands(tmp_path):
    campaign = [
        *TINY[:1],
        "instances=[pr76]",
        "m=[2]",
        "runs=1",
        "algorithms=[island_hapso]",
        "guard.seconds=1",
    ]
    assert "guard.seconds=1" in grid(tmp_path / "out", *campaign, "budget.iterations=1e9", ranks=2, code=1)
    grid(tmp_path / "team", *campaign, "budget.iterations=60", "guard.seconds=60", ranks=2)
    grid(tmp_path / "alone", *campaign, "budget.iterations=60", "guard.seconds=60")
    assert results(tmp_path / "team") == results(tmp_path / "alone")


@pytest.mark.slow
def test_relaunches_get_past_the_runs_that_take_their_rank_down(tmp_path, doomed):
    # A sound run can be interrupted twice, and goes before a fatal one once that has been interrupted thrice.
    for _ in range(3 * len(doomed) + 1):
        with started_grid(tmp_path, *SOME, ranks=2, env={"PUPPET_FAULT": "kill rank"}) as process:
            finish(process, None)
        assert process.returncode
        if stored_runs(tmp_path) == 20 - len(doomed):
            break
    assert set(analysis.load(tmp_path)["run"]) == set(range(20)) - doomed
    assert "took the launch with it" in run("runners.status", tmp_path, code=75)
    grid(tmp_path, *SOME, ranks=2)
    assert stored_runs(tmp_path) == 20 and not (tmp_path / "running").exists()


def test_status_shows_a_run_that_is_unusually_long(tmp_path):
    with started_grid(tmp_path, *SOME, "workers=4", env={"PUPPET_FAULT": "hang"}):
        wait_until(lambda: stored_runs(tmp_path))
        wait_until(lambda: "unusually long" in run("runners.status", tmp_path, code=75))
    assert "Running now" not in run("runners.status", tmp_path, code=75)


@pytest.mark.parametrize("fault", ["raise", "segfault"])
def test_replay_repeats_a_failed_run_with_its_traceback(tmp_path, doomed, fault):
    grid(tmp_path, *SOME, env={"PUPPET_FAULT": fault}, code=1)
    output = run("runners.replay", tmp_path, "--run", min(doomed), env={"PUPPET_FAULT": fault}, code=None)
    assert "It failed with" in output and re.search(r"puppets.py.*in advance", output)
    assert "This time it ends" in run("runners.replay", tmp_path, "--run", min(doomed))


@pytest.mark.parametrize("per_coordinator", ["2", "3"])
def test_several_coordinators_give_the_same_results(tmp_path, tiny_results, per_coordinator):
    grid(tmp_path, *TINY, ranks=8, env={"MTSP_RANKS_PER_COORDINATOR": per_coordinator})
    assert results(tmp_path / "results.h5") == tiny_results and analysis.load(tmp_path)["rank"].max() >= 6


def test_several_coordinators_count_failures_and_stop_together(tmp_path, doomed):
    env = {
        "MTSP_RANKS_PER_COORDINATOR": "2",
        "PUPPET_FAULT": "raise",
        "PUPPET_LOG": str(log := tmp_path / "log"),
    }
    assert f"{len(doomed)} runs failed" in grid(tmp_path / "a", *SOME, ranks=6, env=env, code=1)
    log.unlink()
    with started_grid(
        tmp_path / "b", *SOME, "runs=200", ranks=6, env=env | {"PUPPET_FAULT": "hang"}
    ) as process:
        wait_until(lambda: log.exists() and log.read_text().count("hang") == 6)
        process.send_signal(signal.SIGUSR1)
        output = finish(process, None)
    saved = log.read_text().count("None")
    assert f"Stopped by SIGUSR1: {saved} of 200" in output and stored_runs(tmp_path / "b") == saved
