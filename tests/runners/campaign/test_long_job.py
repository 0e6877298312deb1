"""Watching a job, and giving up a configuration while it goes on."""

import re

import pytest

import analysis
from runners.store import read_results
from tests.support.commands import PUPPET, finish, grid, kill_tree, run, started_grid, stored_runs, wait_until

SLOW = [*PUPPET, "+algorithm.puppet.nap=0.2"]


def test_status_tells_a_live_job_from_a_dead_one(tmp_path):
    with started_grid(tmp_path, *SLOW, "runs=9000", "workers=2", env={"PBS_JOBID": "77"}) as job:
        wait_until(lambda: stored_runs(tmp_path))
        status = run("runners.status", tmp_path, code=75)
        assert re.search(r"Job 77 on \S+ is alive, with 2 workers", status)
        assert 0.45 < float(re.search(r"about ([\d.]+) left", status)[1]) < 0.7  # 9,000 runs of 0.2 s
        assert "It will end in about 0:" in status
        kill_tree(job)
    status = run("runners.status", tmp_path, code=75)
    assert "is dead" in status and "will end" not in status


@pytest.mark.parametrize("ranks", [0, 3])
def test_a_dropped_configuration_is_given_up_and_leaves_no_hole(tmp_path, ranks):
    """Its runs would take for ever, and some are under way."""
    campaign = [*SLOW, "runs=6", "algorithms=[puppet,lns]", "algorithm.lns.budget.seconds=999", "workers=2"]
    with started_grid(tmp_path, *campaign, ranks=ranks, env={"SLURM_JOB_ID": "5"}) as job:
        wait_until(lambda: len(list(tmp_path.glob("running/*"))) > 1)
        run("runners.drop", tmp_path, "--algorithm", "lns")
        assert "Gave up" in finish(job, 0)
    assert "Complete" in run("runners.status", tmp_path)
    assert analysis.load(tmp_path)["algorithm"].tolist() == ["puppet"] * 6
    assert not len(read_results([tmp_path])["failures"])
    assert "Nothing to do" in grid(tmp_path, *campaign, env={"SLURM_JOB_ID": "5", "SLURM_RESTART_COUNT": "1"})
    assert "6 of 12 runs to do" in grid(tmp_path, *campaign, "dry_run=true")
