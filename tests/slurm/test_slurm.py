"""The batch scripts on real Slurm."""

import shlex
import sys
import time

import numpy as np
import pytest

import analysis
from runners.process.cores import physical_cores
from runners.store import journal, read_results
from tests.support.commands import (
    DIAL,
    MPIRUN,
    PLODDER,
    PUPPET,
    ROOT,
    TINY,
    grid,
    results,
    stored_runs,
    wait_until,
)

SLOW = [*PUPPET, "+algorithm.puppet.nap=0.25", "output_dir=out"]
GRID = [sys.executable, "-m", "runners.grid"]

pytestmark = pytest.mark.xdist_group("slurm")  # they mostly wait, so one worker has them beside the rest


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


@pytest.mark.slow
def test_a_tuning_job_requeues_and_finds_the_winner_of_a_local_study(slurm, tuned_folder):
    job = slurm.submit("--ntasks=3", "slurm/tune.sh", *DIAL, env={"DIAL_NAP": "0.05"})
    folder = slurm.folder / "results/tune_dial"
    wait_until(lambda: stored_runs(folder / "tuning"))
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    slurm.restart(job)
    assert slurm.outcome(job)["JobState"] == "COMPLETED", slurm.log()
    assert (folder / "best.yaml").read_text() == (tuned_folder / "best.yaml").read_text()
    assert (folder / "report/figures/race.pdf").exists()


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


def test_a_dated_folder_is_one_folder_for_all_tasks_and_requeues(slurm):
    dated = "output_dir=dated/${now:%H-%M-%S-%f}"
    slurm.outcome(slurm.submit("--array=1-2", "slurm/array.sh", *TINY, dated))
    (first,) = (slurm.folder / "dated").glob("[0-9]*")
    assert len(results(first)) == 24
    job = slurm.submit("--ntasks=2", "slurm/experiment.sh", *SLOW[:-1], "runs=40", dated)
    wait_until(lambda: any(map(stored_runs, set((slurm.folder / "dated").glob("[0-9]*")) - {first})))
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    slurm.restart(job)
    assert slurm.outcome(job)["JobState"] == "COMPLETED", slurm.log()
    (second,) = set((slurm.folder / "dated").glob("[0-9]*")) - {first}
    assert len(results(second)) == 40 and "Going on in" in slurm.log()


def test_srun_with_pmi2_is_one_world_over_two_nodes(slurm, tiny_results):
    done = slurm.call("srun", "--nodes=2", "--ntasks=4", "--mpi=pmi2", *GRID, *TINY)
    assert done.returncode == 0 and "on 4 ranks" in done.stdout, done.stdout
    assert results(slurm.folder / "results/small") == tiny_results


def test_srun_without_a_process_manager_is_refused_with_the_remedy(slurm):
    done = slurm.call("srun", "--ntasks=3", "--mpi=none", *GRID, *TINY)
    assert done.returncode == 2 and done.stdout.count("--mpi=pmi2") == 1, done.stdout
    assert not (slurm.folder / "results").exists()


def test_a_dead_rank_ends_the_job_even_without_srun_s_help(slurm):
    env = {"PUPPET_FAULT": "kill rank", "MTSP_RANK_TIMEOUT": "3"}
    done = slurm.call(
        "srun", "--ntasks=3", "--mpi=pmi2", *GRID, *SLOW, "runs=40", "+algorithm.puppet.share=0.04", env=env
    )
    assert done.returncode != 0 and "has been silent" in done.stdout, done.stdout


@pytest.mark.slow
def test_a_run_three_times_as_long_as_its_job_finishes_through_requeues(slurm, tmp_path):
    campaign = [*PLODDER, "budget.iterations=700"]
    job = slurm.submit("--ntasks=2", "slurm/experiment.sh", *campaign, "output_dir=out")
    checkpoints = set()
    for restart in (1, 2, 3):
        wait_until(lambda: any(entry.spec for entry in journal.entries(slurm.folder / "out")))
        time.sleep(1.5)
        slurm.call("scancel", "--batch", "--signal=USR1", job)
        slurm.restart(job, restart)
        checkpoints |= {path.read_bytes() for path in slurm.folder.glob("out/checkpoints/*")}
    assert slurm.outcome(job)["JobState"] == "COMPLETED" and len(checkpoints) == 3, slurm.log()
    grid(tmp_path / "calm", *campaign, env={"PLODDER_PACE": "0"})
    assert results(slurm.folder / "out") == results(tmp_path / "calm")


@pytest.mark.slow
def test_export_none_chdir_and_a_launcher_that_passes_no_signal_on(slurm):
    """Like Intel's mpirun, this one is a shell script that does not exec."""
    (slurm.folder / "launcher").write_text('#!/bin/sh\nsrun -K --mpi=pmi2 "$@"\nexit\n')
    site = f"PYTHON={sys.executable}\nexport PYTHONPATH={ROOT}\nLAUNCHER=(sh launcher)\n"
    (slurm.folder / "slurm/site.sh").write_text(f"{site}export SLURM_CONF={slurm.env['SLURM_CONF']}\n")
    project = slurm.folder
    slurm.folder = slurm.folder.parent
    options = ["--export=NONE", "--ntasks=2", f"--chdir={project.name}"]
    job = slurm.submit(*options, f"{project.name}/slurm/experiment.sh", *SLOW, "runs=30")
    slurm.folder = project
    wait_until(lambda: stored_runs(project / "out"))
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    slurm.restart(job)
    assert slurm.outcome(job)["JobState"] == "COMPLETED" and "Report:" in slurm.log(), slurm.log()


@pytest.mark.parametrize(("plugin", "tasks"), [("pmix", 1), ("pmi2", 1), ("pmi2", 3), ("none", 3)])
def test_an_interactive_shell_is_no_launcher(slurm, plugin, tasks):
    slurm.require_plugin(plugin)
    launch = shlex.join([*GRID, *PUPPET, "runs=2"])
    commands = [
        f"{launch} output_dir=plain",
        f"{MPIRUN} -launcher fork -hosts localhost -n 2 {launch} output_dir=mpi",
    ]
    commands += [f"sbatch --ntasks=2 slurm/experiment.sh {shlex.join(PUPPET)} output_dir=job"] * (
        plugin == "pmix"
    )
    screen = slurm.typed(
        ["srun", f"--mpi={plugin}", "-N1", f"-n{tasks}", f"-c{3 // tasks}", "--pty", "bash"], commands
    )
    wait_until(slurm.is_empty)
    plain, mpi = (read_results([slurm.folder / name]).launches[0] for name in ("plain", "mpi"))
    assert (plain["backend"], plain["workers"], mpi["workers"]) == (
        "local processes",
        min(3, len(physical_cores())),
        2,
    ), screen
    assert plugin != "pmix" or ("on 2 ranks" in slurm.log() and "Report:" in slurm.log()), slurm.log()


def test_steps_from_salloc_s_shell_are_one_world_or_refused(slurm):
    launch = shlex.join([*GRID, *PUPPET])
    commands = [f"srun -n 3 {launch} output_dir=split", f"srun -n 3 --mpi=pmi2 {launch} output_dir=whole"]
    screen = slurm.typed(["salloc", "-n3"], commands)
    assert "sees separate worlds" in screen and not (slurm.folder / "split").exists(), screen
    assert read_results([slurm.folder / "whole"]).launches[0]["workers"] == 3


def test_pmix_with_the_mpich_wheel_is_refused_with_the_remedy(slurm):
    slurm.require_plugin("pmix")
    done = slurm.call("srun", "--ntasks=2", "--mpi=pmix", *GRID, *TINY)
    assert done.returncode == 2 and done.stdout.count("--mpi=pmi2") == 1, done.stdout


def test_a_job_asks_for_whole_cores(slurm):
    job = slurm.submit("--hold", "slurm/table5.sh")
    shown = slurm.call("scontrol", "show", "job", job).stdout
    assert "ReqB:S:C:T=0:0:*:1" in shown


@pytest.mark.slow
def test_a_whole_job_solves_one_problem_of_more_cities_than_16_bits_can_number(slurm):
    np.save(slurm.folder / "large.npy", np.random.default_rng(0).integers(10**6, size=(70_000, 2)))
    campaign = ["instances=[large.npy]", "m=[10]", "runs=1", "algorithms=[island_lns]", "output_dir=out"]
    job = slurm.submit(
        "--ntasks=2", "slurm/experiment.sh", *campaign, "algorithm.island_lns.islands=2", "budget.seconds=5"
    )
    assert slurm.outcome(job)["JobState"] == "COMPLETED", slurm.log()
    (run,) = analysis.load(slurm.folder / "out").itertuples()
    assert run.details["island_rank"].tolist() == [0, 1] and (slurm.folder / "out/report/index.html").exists()
    assert sorted(city for route in run.routes for city in route) == list(range(1, 70_000))


def test_the_speedup_study_goes_on_after_a_kill_and_ends_with_its_table(slurm):
    study = ["instances=[berlin52]", "runs=3", "budget.iterations=8000", "cores=[1,2]"]
    folder = slurm.folder / "results/speedup"
    job = slurm.submit("--ntasks=2", "slurm/speedup.sh", *study)
    wait_until(lambda: stored_runs(folder))
    slurm.call("scancel", "--signal=STOP", f"{job}.0")
    slurm.call("scancel", "--batch", "--signal=STOP", job)
    slurm.call("scancel", "--signal=KILL", f"{job}.0")
    slurm.call("scontrol", "requeue", job)
    slurm.restart(job)
    assert slurm.outcome(job)["JobState"] == "COMPLETED", slurm.log()
    runs = analysis.load(folder)
    assert runs["launch"].nunique() == 2 and (runs.groupby(["algorithm", "run"])["cost"].nunique() == 1).all()
    assert analysis.speedup(runs)[["cores", "runs"]].values.tolist() == 2 * [[1, 3], [2, 3]]
    assert "Karp and Flatt" in (folder / "report/tables/speedup.tex").read_text()
    assert (folder / "report/figures/speedup_m3.pdf").exists()
