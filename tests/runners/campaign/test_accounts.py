"""What a campaign tells of its progress, its remaining work and its end, with no process started."""

from types import SimpleNamespace

import numpy as np
import pytest

from runners.campaign import progress
from runners.campaign.liveness import core_seconds
from runners.campaign.summary import print_outcome, tell_batch_script
from runners.execution.protocol import Outcome
from runners.store import read_results


def test_progress_is_weighed_by_time_and_logged_sparsely(monkeypatch, capsys):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    jobs = [SimpleNamespace(seconds=5.0, runs=range(1)), SimpleNamespace(seconds=0.5, runs=range(10))]
    shown = progress.Progress(jobs, quiet=True)

    def line_at(seconds):
        now.seconds = seconds
        shown.show()
        return capsys.readouterr().err

    shown.add(1, 0, 5.0)
    assert line_at(9) == ""
    assert line_at(30) == "1/11 runs after 00:30, ETA 00:30\n"
    shown.add(0, 1, 0.5)
    assert line_at(629) == ""
    assert line_at(640) == "2/11 runs, 1 failed after 10:40, ETA 08:43\n"


def test_a_missing_run_is_expected_to_take_what_those_of_its_cell_took(tiny_folder):
    stored = read_results([tiny_folder])
    seconds = stored["runs"]["seconds"]
    assert core_seconds(stored) == pytest.approx((seconds.sum(), 0))
    key = next(iter(stored.specs))
    stored.latest_plan[key] += 7
    own = seconds[np.array(stored["runs"].texts("spec")) == key]
    assert core_seconds(stored) == pytest.approx((seconds.sum(), 7 * own.mean()))


@pytest.mark.parametrize(
    ("outcome", "first", "verb", "code"),
    [
        ({"saved": 9}, "Finished 9 runs in 2.0 s", "report", 0),
        ({"saved": 8, "failed": 1, "first_error": "it tripped"}, "Finished 8 runs in 2.0 s", "status", 1),
        (
            {"saved": 4, "checkpoints": 2, "stopped": "USR1"},
            "Stopped by USR1: 4 of 9 runs saved",
            "status",
            75,
        ),
    ],
)
def test_the_user_and_the_batch_script_hear_the_same_end(
    outcome, first, verb, code, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("MTSP_OUTCOME_FILE", str(tmp_path / "outcome"))
    folder = tmp_path / "my results"
    ended = Outcome(**outcome)
    print_outcome(ended, 9, folder, 2.0)
    tell_batch_script(ended, folder)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith(first) and lines[-1] == f"Next: mtsp {verb} '{folder}'"
    assert (tmp_path / "outcome").read_text() == f"{code} {ended.saved + ended.checkpoints} {folder}\n"
