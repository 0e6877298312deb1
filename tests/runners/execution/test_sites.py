"""Settings of sites that need no Slurm: other schedulers, cgroups, hardware threads and MPI libraries."""

import os
import platform
import subprocess

import pytest

import analysis
from runners.execution.cluster import mistakes_serialized
from runners.process import cores
from runners.process.cores import Place, crowding, physical_cores
from tests.support.commands import ENVIRONMENT, PUPPET, command, grid, results

ISLANDS = ["instances=[att48]", "m=[2]", "runs=1", "algorithms=[island_hapso]", "budget.iterations=200"]
needs_two_cores = pytest.mark.skipif(len(physical_cores()) < 2, reason="needs two cores")


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Eight cores of two threads each, with a cgroup tree of its own, and no scheduler."""
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)))
    monkeypatch.setattr(cores, "_core_of", lambda processor: processor % 8)
    monkeypatch.setattr(cores, "CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "OWN_CGROUPS", tmp_path / "own")
    return tmp_path


@pytest.mark.parametrize(
    ("own", "files", "workers"),
    [
        ("0::/", {}, 8),
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ("0::/outside/the/namespace", {"cpu.max": "200000 100000"}, 2),
        (
            "4:cpu,cpuacct:/pod",
            {"cpu,cpuacct/pod/cpu.cfs_quota_us": "400000\n", "cpu,cpuacct/pod/cpu.cfs_period_us": "100000"},
            4,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_local_workers_keep_to_physical_cores_and_to_any_quota(machine, own, files, workers):
    for name, content in (files | {"own": own}).items():
        (machine / name).parent.mkdir(parents=True, exist_ok=True)
        (machine / name).write_text(content)
    assert len(physical_cores()) == workers


def test_pbs_with_one_thread_a_rank_gives_local_workers_the_ranks_of_this_host(machine):
    (machine / "nodes").write_text(f"{platform.node()}\n" * 6 + "other\n" * 6)
    os.environ.update(NCPUS="1", PBS_NODEFILE=str(machine / "nodes"))
    assert len(physical_cores()) == 6


@needs_two_cores
def test_pbs_with_one_thread_a_rank_gives_a_speed_up_study_every_rank(tmp_path):
    grid(
        tmp_path,
        *ISLANDS,
        "cores=auto",
        ranks=2,
        env={"PBS_JOBID": "7.server", "NCPUS": "1", "OMP_NUM_THREADS": "1"},
    )
    assert sorted(analysis.load(tmp_path)["cores"]) == [1, 2]


@pytest.mark.parametrize(
    ("given", "bound", "is_refused"),
    [
        ("4(x2)", [{0}] * 4, True),
        ("4(x2)", [{0}, {1}, {2}, {3}], False),
        ("1,1", [{0}] * 4, False),
        ("", [{0}] * 4, False),
    ],
)
def test_ranks_may_share_cores_only_if_the_job_has_no_more(monkeypatch, given, bound, is_refused):
    monkeypatch.setattr(os, "environ", {"SLURM_JOB_CPUS_PER_NODE": given})
    assert bool(crowding([Place(host, own, sorted(own), 64) for host in "ab" for own in bound])) == is_refused


@needs_two_cores
def test_a_launch_whose_ranks_are_bound_to_one_of_its_cores_stops_before_any_run(tmp_path):
    launch = command("runners.grid", *PUPPET, f"output_dir={tmp_path / 'out'}", ranks=2)
    done = subprocess.run(
        ["taskset", "-c", str(min(os.sched_getaffinity(0))), *launch],
        env=os.environ | ENVIRONMENT | {"SLURM_JOB_CPUS_PER_NODE": "2"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "2 ranks are bound to 1 of them" in done.stderr
    assert not list(tmp_path.rglob("*.h5"))


def test_a_team_may_be_larger_than_a_coordinator_s_block(tmp_path):
    grid(tmp_path / "wide", *ISLANDS, "cores=[1,4]", ranks=4, env={"MTSP_RANKS_PER_COORDINATOR": "2"})
    runs = analysis.load(tmp_path / "wide").sort_values("cores")
    assert runs["team_hosts"].map(len).tolist() == [0, 4] and runs["cost"].nunique() == 1
    assert len(results(tmp_path / "wide")) == 2


@pytest.mark.parametrize(
    ("vendor", "version", "mistakes"),
    [
        ("Open MPI", (4, 1, 6), True),
        ("Open MPI", (4, 1, 7), False),
        ("Open MPI", (5, 0, 3), True),
        ("Open MPI", (5, 0, 4), False),
        ("MPICH", (4, 1, 0), False),
    ],
)
def test_the_libraries_that_need_full_thread_support(vendor, version, mistakes):
    assert mistakes_serialized(vendor, version) == mistakes
