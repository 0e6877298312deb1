"""The user's own work: the how-to page, Python and notebooks, debugging, and rivals."""

import os
import re
import subprocess
import sys
from dataclasses import InitVar, dataclass
from functools import partial

import psutil
import pytest

import analysis
import mtsp
import runners
from mtsp.algorithms.pso import Hapso
from runners.config.keywords import config_from
from runners.config.schema import GridConfig
from runners.plan import plan_grid
from tests.support.commands import ENVIRONMENT, PUPPET, ROOT, TINY, grid, is_alive, results, run, wait_until
from tests.support.puppets import Puppet

CLIMBER = re.search(r"```python\n(.*?)```", (ROOT / "docs/adding-an-algorithm.md").read_text(), re.DOTALL)[1]
CALL = """
import runners
launch = runners.run(instances=["eil51"], m=[2], algorithms=[Climber(moves=5), "hapso"], runs=3,
                     budget={"iterations": 20}, output_dir=FOLDER)
print(f"returned {launch.saved} {launch.complete}")
"""
PROBLEM = mtsp.Problem(mtsp.Instance.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)]), 2, depot=2)


@pytest.mark.slow
def test_the_how_to_leads_to_a_table_and_a_file_that_verifies(tmp_path):
    page = (ROOT / "docs/next-paper.md").read_text()
    for name, content in re.findall(r"as `([\w.]+)`[^`]*?```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(content)
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    environment = (
        os.environ | ENVIRONMENT | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    )
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Ran 60 runs again: 60 match" in done.stdout, done.stdout + done.stderr
    table = (tmp_path / "results/idea/report/tables/costs.tex").read_text()
    assert all(text in table for text in ("HAPSO + gBest", "Nearest neighbour", "(quoted)", "8268.4"))
    assert len((tmp_path / "ideas.py").read_text().splitlines()) < 30


def test_run_takes_objects_resumes_and_gives_the_grid_s_runs(tmp_path, tiny_results):
    keys = {"experiment": "small", "runs": 3, "budget": {"iterations": 30}, "output_dir": tmp_path}
    launch = runners.run(algorithms=["apso", Hapso(alpha=0.4)], m=range(2, 4), **keys)
    assert (launch.saved, launch.complete) == (24, True) and results(launch) == tiny_results
    assert runners.run(**keys).saved == 0
    with pytest.raises(mtsp.InputError, match="Did you mean 'runs'"):
        runners.run(rnus=3)


def test_run_takes_a_class_and_an_instance_that_have_no_file(tmp_path):
    def make(factor):
        @dataclass(frozen=True)
        class Local(Puppet):
            def start(self, problem, rng, clock):
                return super().start(problem, mtsp.search.driver.np.random.default_rng(factor), clock)

            revision = mtsp.Algorithm.revision

        return Local()

    keys = {
        "instances": [PROBLEM.instance],
        "m": 1,
        "runs": 2,
        "budget.iterations": 1,
        "output_dir": tmp_path,
    }
    assert [runners.run(algorithms=[make(factor)], **keys).saved for factor in (1, 1, 2)] == [2, 0, 2]


def test_objects_that_differ_in_any_way_are_never_pooled():
    @dataclass
    class Base(mtsp.Algorithm):
        size: int = 1

        def __post_init__(self):
            self.derived = {self.size}

        def start(self, problem, rng, clock):
            return Puppet().start(problem, rng, clock)

    class OwnInit(Base):
        def __init__(self, extra):
            self.extra = extra

    @dataclass
    class Passing(Base):
        extra: InitVar[int] = 0

        def __post_init__(self, extra):
            self.extra = extra

    class Slotted(mtsp.Algorithm):
        __slots__ = ("extra",)
        start = Base.start

        def __init__(self, extra):
            self.extra = extra

    class Rival(mtsp.External):
        pass

    def assigned(extra):
        (algorithm := Base()).extra = extra
        return algorithm

    def planned(*algorithms):
        keys = {"instances": [PROBLEM.instance], "m": [2], "algorithms": list(algorithms)}
        return [job.spec.parameters for job in plan_grid(GridConfig.parse(config_from(keys)))]

    makers = OwnInit, partial(Passing, 1), Slotted, assigned, lambda k: Rival("true {extra}", extra=k)
    for make in makers:
        assert [own["extra"] for own in planned(make(5), make(6), make(5))] == [5, 6]
    assert planned(Base(2)) == [{"size": 2}]
    with pytest.raises(mtsp.InputError, match="extra is not: set is none of them"):
        planned(assigned({5}))


def test_run_returns_on_every_rank_and_can_be_called_again(tmp_path, save):
    save(CLIMBER + "FOLDER = __import__('sys').argv[1]\n" + CALL + CALL, "script.py")
    output = run("script", "mpi", cwd=tmp_path, ranks=3)
    assert (output.count("returned 6 True"), output.count("returned 0 True")) == (
        3,
        3,
    ) and "on 3 ranks" in output
    run("script", "local", cwd=tmp_path)
    assert results(tmp_path / "mpi") == results(tmp_path / "local")
    assert "6 match" in run("runners.replay", "mpi", "--all", "--stored-code", cwd=tmp_path)


def test_a_class_from_a_cell_runs_and_resumes_in_a_real_kernel(tmp_path):
    from jupyter_client.manager import run_kernel

    def session(*cells):
        screen = []

        def keep(message):
            screen.append(
                message["content"].get("text", "") or "\n".join(message["content"].get("traceback", []))
            )

        with run_kernel(cwd=tmp_path, env=os.environ | ENVIRONMENT) as kernel:
            for cell in cells:
                reply = kernel.execute_interactive(cell, output_hook=keep, timeout=120)
                assert reply["content"]["status"] == "ok", "".join(screen)
        return "".join(screen)

    first = session(CLIMBER, "FOLDER = 'out'", CALL, "%run -m runners.grid -- --cfg\nprint('alive')")
    assert "returned 6 True" in first and "%|" in first and first.endswith("alive\n")
    edited = CLIMBER.replace("< self.cost", "<= self.cost")
    second = session("FOLDER = 'out'", "unrelated = 1", CLIMBER, CALL, edited, CALL)
    assert re.findall(r"returned (\d)", second) == ["0", "3"]


def test_debug_makes_breakpoints_and_profilers_work(tmp_path, save):
    save(
        CLIMBER.replace("        return Climb(", "        breakpoint()\n        return Climb("), "climber.py"
    )
    campaign = [*PUPPET, "algorithm.puppet._target_=climber.Climber", "runs=2"]
    with save("p problem.m + 40\nc\nq\n", "keys").open() as keys:
        output = grid("out", *campaign, "debug=true", cwd=tmp_path, stdin=keys, code=75)
    assert "(Pdb) 42" in output and "1 of 2 runs saved" in output
    assert "needs debug=true" in grid("out", *campaign, cwd=tmp_path, code=1)
    profile = run("cProfile", "-m", "runners.grid", *TINY, "debug=true", f"output_dir={tmp_path}/b")
    assert re.search(r"search.py:\d+\(advance\)", profile)


def test_a_multirun_is_one_campaign(tmp_path):
    grid(tmp_path, *PUPPET, "runs=1", "m=2,3", "problem.objective=minsum,minmax", "--multirun")
    assert analysis.load(tmp_path)["cell"].nunique() == 4


def rival(save, script):
    (path := save(f"#!/bin/sh\n{script}\n", "my rival")).chmod(0o755)
    return f"'{path}'"


def test_a_rival_gets_its_arguments_as_they_are_and_the_depot_first(save, tmp_path):
    program = rival(
        save, f'cp "$1" {tmp_path}/given.tsp; echo "$2|$3" > {tmp_path}/words; echo 1 2 1; echo 1 3 4'
    )
    result = mtsp.solve(PROBLEM, mtsp.External(program + " {instance} m={m} '$HOME; {seconds}'"), seconds=5)
    assert (result.routes, result.cost, (tmp_path / "words").read_text()) == (
        [[0], [2, 3]],
        18,
        "m=2|$HOME; 4.7\n",
    )
    assert mtsp.read_instance(tmp_path / "given.tsp").coordinates[0].tolist() == [300_000, 0]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo out of licences >&2; exit 3", "status 3. It last said: out of licences"),
        ("echo 2; echo 3; echo oops >&2", "never visited. It last said: oops"),
        ("echo best tour; echo none", "its output, line 1"),
        ("true", "it printed no route"),
    ],
)
def test_a_rival_s_failure_names_its_cause(save, script, cause):
    with pytest.raises((RuntimeError, mtsp.InvalidSolution), match=cause):
        mtsp.solve(PROBLEM, mtsp.External(rival(save, script)))


def test_a_rival_and_its_children_end_at_the_budget_and_its_last_routes_count(save, tmp_path):
    script = f"trap '' TERM; echo 2 3; echo 4; echo 2; echo 3 4; sleep 999 & echo $! > {tmp_path}/pid; wait"
    assert mtsp.solve(PROBLEM, mtsp.External(rival(save, script)), seconds=0.2).routes == [[0], [2, 3]]
    pid = int((tmp_path / "pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or not is_alive(psutil.Process(pid)))


def test_a_rebuilt_rival_is_a_new_revision(save):
    assert (
        len({mtsp.External(rival(save, script)).revision() for script in ("echo 1", "echo 2", "echo 1")}) == 2
    )


def test_a_rival_s_parameters_reach_it_as_text_and_identify_its_runs(save, tmp_path):
    command = rival(save, f'echo "$1|$2" >> {tmp_path}/got; echo 2; echo 3 4') + " {start} --fast={fast}"
    rivals = [mtsp.External(command, start=text, fast=True) for text in ("a {m}; b", "c")]
    launch = runners.run(
        instances=[PROBLEM.instance], m=[2], algorithms=rivals, runs=1, workers=1, output_dir=tmp_path / "out"
    )
    assert sorted((tmp_path / "got").read_text().splitlines()) == ["a {m}; b|--fast=true", "c|--fast=true"]
    assert sorted(own["start"] for own in analysis.load(launch)["parameters"]) == ["a {m}; b", "c"]
    for parameters, cause in (({"slow": 1}, "no effect"), ({"seed": 1}, "another name")):
        with pytest.raises(mtsp.InputError, match=cause):
            mtsp.External(command, start=1, fast=1, **parameters)
