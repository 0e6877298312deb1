"""What a notebook, a batch system or a shared file system hands a command."""

import os
import shutil

import pytest

import runners
from runners.process.cores import physical_cores
from tests.support.commands import TINY, finish, grid, results, run, started

ONE = ["instances=[eil51]", "m=[2]", "runs=2", "algorithms=[hapso]", "budget.iterations=3"]
DATED = "results/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}"
POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 12345\n"


def dated_folders(home):
    return sorted(home.glob("results/2*/*"))


def test_a_dated_folder_is_kept_until_it_is_complete(tmp_path, tiny_results):
    grid(DATED, *TINY, "dry_run=true", cwd=tmp_path)
    assert not dated_folders(tmp_path)
    grid(DATED, *TINY, "shard.count=2", cwd=tmp_path)
    assert "12 to do" in grid(DATED, *TINY, "workers=1", cwd=tmp_path)
    (folder,) = dated_folders(tmp_path)
    assert results(folder) == tiny_results
    assert "24 to do" in grid(DATED, *TINY, cwd=tmp_path) and len(dated_folders(tmp_path)) == 2


def test_shards_that_start_together_share_a_dated_folder(tmp_path, tiny_results):
    shard = ["runners.grid", *TINY, f"output_dir={DATED}", "shard.count=2", "workers=1"]
    with started(*shard, cwd=tmp_path) as first, started(*shard, "shard.index=1", cwd=tmp_path) as second:
        finish(first, 0), finish(second, 0)
    (folder,) = dated_folders(tmp_path)
    assert results(folder) == tiny_results


def test_a_requeued_job_keeps_its_dated_folder_though_its_runs_are_complete(tmp_path, monkeypatch):
    (tmp_path / "dated.yaml").write_text("name: run_${now:%H-%M-%S-%f}\n")
    monkeypatch.chdir(tmp_path)
    keys = {"instances": ["eil51"], "m": [2], "runs": 1, "algorithms": ["apso"], "budget": {"iterations": 1}}
    launches = []
    for job in ("7", "7", "8"):
        monkeypatch.setenv("PBS_JOBID", job)
        launches.append(runners.run(experiment="dated", workers=1, **keys))
    assert [launch.saved for launch in launches] == [1, 0, 1]


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"SLURM_RESTART_COUNT": "1"}, "this job was requeued"),
        ({"SLURM_JOB_ID": "4711"}, "each shard gets another"),
    ],
)
def test_a_folder_that_changes_for_another_reason_is_named_before_any_work(tmp_path, variables, words):
    assert words in grid(tmp_path / "job_4711", *ONE, "shard.count=2", "dry_run=true", env=variables)


@pytest.mark.parametrize("name", ["NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"])
def test_a_scheduler_s_slots_limit_the_workers(monkeypatch, name):
    everything = len(physical_cores())
    for slots, cores in (("1", 1), ("9999", everything), ("", everything)):
        monkeypatch.setenv(name, slots)
        assert len(physical_cores()) == cores


def test_inherited_variables_change_no_result(tmp_path):
    variables = {
        "MPLBACKEND": "module://no_such_package.backend_inline",
        "NUMBA_DISABLE_JIT": "1",
        "OMP_NUM_THREADS": "0",
        "NUMBA_NUM_THREADS": "0",
        "NSLOTS": "1",
    }
    output = grid(tmp_path / "odd", *ONE, env=variables)
    assert "on 1 worker." in output and "NUMBA_DISABLE_JIT is set" in output
    grid(tmp_path / "plain", *ONE)
    assert results(tmp_path / "odd") == results(tmp_path / "plain")
    plot = ["--iterations=3", "--algorithm=hapso", "--plot", tmp_path / "routes.png"]
    run("mtsp", "solve", "eil51", "-m2", *plot, env=variables)
    assert (tmp_path / "routes.png").stat().st_size


def test_accented_names_work_where_the_file_system_s_encoding_is_ascii(tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    (tmp_path / "İzmir.csv").write_text("name,x,y\nA,0,0\nÇeşme,3,0\nB,3,4\nC,0,4\n", "utf-8")
    (tmp_path / "ege.yaml").write_text("instances: [İzmir.csv]\noutput_dir: sonuç\n", "utf-8")
    run("runners.grid", "+experiment=ege", *ONE[1:], "problem.depot='Çeşme'", cwd=tmp_path, env=ascii_only)
    assert "İzmir m=2" in run("runners.status", "sonuç", cwd=tmp_path, env=ascii_only)


def test_a_pointer_of_git_lfs_is_named_and_left_alone(tmp_path):
    for name in ("cities.tsp", "results.h5"):
        (tmp_path / name).write_text(POINTER)
    assert "Git LFS pointer" in run("mtsp", "show", tmp_path / "cities.tsp", code=2)
    assert "Git LFS pointer" in grid(tmp_path, *ONE, code=2)
    assert "git lfs pull" in run("analysis", tmp_path, code=2)
    assert (tmp_path / "results.h5").read_text() == POINTER and not (tmp_path / "damaged").exists()


@pytest.mark.parametrize("link", ["results", "results/out", "results/out/results.h5"])
def test_a_broken_link_is_named(tmp_path, link):
    (tmp_path / link).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / link).symlink_to(tmp_path / "unmounted")
    for output in (
        grid("results/out", *ONE, cwd=tmp_path, code=2),
        run("analysis", "results/out", cwd=tmp_path, code=2),
    ):
        assert f"{link} is a broken link" in output


def test_a_broken_link_as_an_instance_is_named(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/towns.csv").symlink_to("gone.csv")
    assert "broken link" in run("mtsp", "show", "data/towns.csv", cwd=tmp_path, code=2)
    assert "broken link" in grid("out", "instances=[data]", cwd=tmp_path, code=2)


def test_a_linked_results_file_stays_a_link_and_its_target_stays_as_it_is(
    tmp_path, tiny_folder, tiny_results
):
    target = shutil.copy(tiny_folder / "results.h5", tmp_path / "archive.h5")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/results.h5").symlink_to(target)
    output = grid(tmp_path / "out", *TINY, "runs=4")
    assert "8 to do" in output and "is a link, which is left as it is" in output
    assert os.readlink(tmp_path / "out/results.h5") == str(target) and results(target) == tiny_results
    assert len(results(tmp_path / "out")) == 32 and "Nothing to do" in grid(tmp_path / "out", *TINY, "runs=4")
