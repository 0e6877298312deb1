"""The batch scripts on real Slurm."""

import sys

import analysis
from runners.store import read_results
from tests.support.commands import PUPPET, TINY, results, stored_runs, wait_until

SLOW = [*PUPPET, "+algorithm.puppet.nap=0.25", "output_dir=out"]
GRID = [sys.executable, "-m", "runners.grid"]


def test_table5_runs_the_grid_and_then_the_report(slurm):
    job = slurm.submit(
        "slurm/table5.sh", "runs=2", "m=[3]", "instances=[att48,pr76]", "algorithms=[apso,hapso]"
    )
    assert slurm.outcome(job)["JobState"] == "COMPLETED", slurm.log()
    folder = slurm.folder / "results/table5"
    (launch,) = read_results([folder]).launches
    assert (launch["slurm_job_id"], launch["workers"], stored_runs(folder)) == (job, 8, 8)
    assert (folder / "report/tables/table5.csv").exists() and not list(slurm.folder.glob(".mtsp-*"))


def test_a_warned_job_saves_requeues_and_completes(slurm):
    job = slurm.submit("--ntasks=2", "slurm/experiment.sh", *SLOW, "runs=50")
    wait_until(lambda: stored_runs(slurm.folder / "out"))
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    slurm.restart(job)
    outcome = slurm.outcome(job)
    assert (outcome["JobState"], outcome["Restarts"]) == ("COMPLETED", "1"), slurm.log()
    assert len(results(slurm.folder / "out")) == 50
    assert slurm.log().count("Stopped by SIGUSR1") == slurm.log().count("Report:") == 1


def test_a_job_that_is_killed_outright_completes_when_slurm_requeues_it(slurm):
    job = slurm.submit("--ntasks=2", "slurm/experiment.sh", *SLOW, "runs=40")
    wait_until(lambda: stored_runs(slurm.folder / "out"))
    slurm.call("scancel", "--signal=STOP", f"{job}.0")
    slurm.call("scancel", "--batch", "--signal=STOP", job)
    slurm.call("scancel", "--signal=KILL", f"{job}.0")
    slurm.call("scontrol", "requeue", job)
    slurm.restart(job)
    assert slurm.outcome(job)["JobState"] == "COMPLETED", slurm.log()
    assert len(results(slurm.folder / "out")) == 40 and "Stopped" not in slurm.log()


def test_a_job_that_finished_nothing_is_not_requeued(slurm):
    log = slurm.folder / "begun"
    job = slurm.submit(
        "--ntasks=2", "slurm/experiment.sh", *SLOW, "algorithm.puppet.nap=999", env={"PUPPET_LOG": str(log)}
    )
    wait_until(log.exists)
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    outcome = slurm.outcome(job)
    assert (outcome["ExitCode"], outcome["Restarts"]) == ("75:0", "0")
    assert "Not requeued" in slurm.log()


def test_a_cancelled_job_saves_and_is_not_requeued(slurm):
    job = slurm.submit("--ntasks=2", "slurm/experiment.sh", *SLOW, "runs=500")
    wait_until(lambda: stored_runs(slurm.folder / "out"))
    slurm.call("scancel", job)
    outcome = slurm.outcome(job)
    assert (outcome["JobState"], outcome["Restarts"]) == ("CANCELLED", "0")
    assert "Stopped by SIGTERM" in slurm.log()


def test_an_array_s_tasks_share_a_folder_and_one_builds_the_report(slurm, tiny_results):
    slurm.outcome(slurm.submit("--array=1-3", "slurm/array.sh", *TINY))
    folder = slurm.folder / "results/small"
    assert results(folder / "results.h5") == tiny_results
    assert analysis.load(folder).groupby("launch").size().tolist() == [8, 8, 8]
    assert slurm.log().count("Report:") == 1


def test_srun_with_pmi2_is_one_world_over_two_nodes(slurm, tiny_results):
    done = slurm.call("srun", "--nodes=2", "--ntasks=4", "--mpi=pmi2", *GRID, *TINY)
    assert done.returncode == 0 and "on 4 ranks" in done.stdout, done.stdout
    assert results(slurm.folder / "results/small") == tiny_results


def test_srun_without_a_process_manager_is_refused_with_the_remedy(slurm):
    done = slurm.call("srun", "--ntasks=3", "--mpi=none", *GRID, *TINY)
    assert done.returncode == 2 and done.stdout.count("--mpi=pmi2") == 1, done.stdout
    assert not (slurm.folder / "results").exists()


def test_a_dead_rank_ends_the_job_even_without_srun_s_help(slurm):
    env = {"PUPPET_FAULT": "die", "MTSP_RANK_TIMEOUT": "3"}
    done = slurm.call(
        "srun", "--ntasks=3", "--mpi=pmi2", *GRID, *SLOW, "runs=40", "+algorithm.puppet.share=0.04", env=env
    )
    assert done.returncode != 0 and "has been silent" in done.stdout, done.stdout
