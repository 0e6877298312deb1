"""The batch scripts on a Slurm that binds tasks, counts memory and preempts.

`make test-cluster` runs these.
"""

import sys

import pytest

import analysis
from runners.store import read_results
from tests.support.commands import MPIRUN, PUPPET, results, stored_runs, wait_until

pytestmark = pytest.mark.cluster
STUDY = ["instances=[berlin52]", "runs=2", "budget.iterations=500", "algorithms=[island_hapso]"]
GRID = ["slurm/experiment.sh", *PUPPET, "output_dir=out"]


def completed(site, job):
    outcome = site.outcome(job)
    assert outcome["JobState"] == "COMPLETED" and "Report:" in site.log(), site.log()
    return outcome


@pytest.mark.parametrize("launcher", ["srun -K --mpi=pmi2", MPIRUN])
def test_each_rank_has_a_core_under_either_launcher(site, launcher):
    (site.folder / "slurm/site.sh").write_text(f"PYTHON={sys.executable}\nLAUNCHER=({launcher})\n")
    completed(site, site.submit("--ntasks=2", "slurm/speedup.sh", *STUDY))
    table = analysis.speedup(site.folder / "results/speedup")
    assert table["cores"].tolist() == [1, 2] and table["speedup"].notna().all()


def test_mpirun_in_a_script_of_one_s_own_is_stopped_if_its_ranks_share_a_core(site):
    launch = f"{MPIRUN} {sys.executable} -m runners.grid +experiment=small"
    job = site.submit("--ntasks=2", "--threads-per-core=1", "--output=mtsp-own.out", f"--wrap={launch}")
    assert site.outcome(job)["JobState"] == "FAILED" and "SLURM_CPU_BIND=none" in site.log(), site.log()


@pytest.mark.parametrize(
    ("options", "env"), [(["--mem=4G"], {}), ([], {"SLURM_MEM_PER_NODE": "4096"})], ids=["given", "inherited"]
)
def test_a_job_may_ask_for_memory_by_the_node(site, options, env):
    completed(site, site.submit("--ntasks=2", *options, *GRID, env=env))


def test_a_job_with_a_default_of_256_mb_a_core_gets_more(site):
    job = site.submit("--ntasks=2", "--partition=lean", *GRID)
    site.restart(job)
    assert completed(site, job)["MinMemoryCPU"] == "1G", site.log()


def test_one_task_of_several_cores_has_a_worker_on_each(site):
    completed(site, site.submit("--ntasks=1", "--cpus-per-task=2", *GRID))
    assert read_results([site.folder / "out"]).launches[0]["workers"] == 2


def test_a_preempted_job_is_requeued_and_loses_no_run(site):
    job = site.submit("--ntasks=2", *GRID, "+algorithm.puppet.nap=0.25", "runs=60")
    wait_until(lambda: stored_runs(site.folder / "out"))
    site.submit("--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=sleep 3")
    wait_until(
        lambda: "waits in the queue" in site.call(sys.executable, "-m", "runners.status", "out").stdout
    )
    site.restart(job)
    assert completed(site, job)["Restarts"] == "1" and "Preempted" in site.log()
    assert len(results(site.folder / "out")) == 60
