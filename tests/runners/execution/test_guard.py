"""The guard's verdict on a run, under a clock that the test moves."""

from types import SimpleNamespace

import psutil
import pytest

from mtsp import Budget
from runners.config.schema import Guard
from runners.execution import sandbox
from runners.execution.task_progress import RunPhase

PREPARING = RunPhase(0, False)
RUNNING = RunPhase(0, True)


@pytest.fixture
def watched(monkeypatch):
    """Takes the phase at each look, and returns the number of the first look with a verdict, and that."""
    now = SimpleNamespace(seconds=1000.0)
    monkeypatch.setattr(sandbox, "time", SimpleNamespace(monotonic=lambda: now.seconds))

    def watched(guard, phases, pause=1.0):
        task = SimpleNamespace(policy=SimpleNamespace(guard=guard))
        progress = SimpleNamespace(task=task, spec=SimpleNamespace(budget=Budget(1)), phase=phases[0])
        monitor = sandbox.GuardMonitor(progress, psutil.Process())
        for look, progress.phase in enumerate(phases, 1):
            now.seconds += pause
            if verdict := monitor.verdict():
                return look, verdict
        return None

    return watched


def test_a_run_is_ended_at_the_first_look_past_its_limit(watched):
    assert watched(Guard(seconds=3), [RUNNING] * 9) == (4, "the run was ended after guard.seconds=3")


def test_each_run_has_the_whole_limit(watched):
    assert watched(Guard(seconds=3), [RUNNING] * 3 + [RunPhase(1, True)] * 4) is None


def test_compiling_has_further_time_and_does_not_count_against_the_run(watched):
    assert watched(Guard(seconds=3), [PREPARING] * 200)[0] == 4 + sandbox.PREPARING_SECONDS
    assert watched(Guard(seconds=3), [PREPARING] * 50 + [RUNNING] * 9)[0] == 55


def test_a_suspended_job_loses_no_run(watched):
    assert watched(Guard(seconds=3), [RUNNING] * 2, pause=3600) is None


def test_memory_counts_only_during_a_run(watched):
    look, verdict = watched(Guard(memory_mb=1), [RunPhase(), RunPhase(), PREPARING])
    assert look == 3 and verdict.endswith("past guard.memory_mb=1")
    assert watched(Guard(memory_mb=10**6), [RUNNING]) is None
