"""Driving the real command lines."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import analysis
from runners.store import Folder
from tests.support.forked import run_forked

ROOT = Path(__file__).resolve().parents[2]
MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
SCRIPT = Path(sys.executable).with_name("mtsp")  # the installed command, in place of a module
ENVIRONMENT = {
    "PYTHONPATH": str(ROOT),
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
FIRST_REVISIONS = {"PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT}/tests/support/first_revisions"}
# Seconds until a command counts as hung. The limit must outlast a first compile on a busy machine.
PATIENCE = 480

# A real grid of 24 runs that takes a moment, and one of runs that do as they are told.
TINY = ["+experiment=small", "runs=3", "budget.iterations=30"]
PUPPET = [
    "+experiment=small",
    "instances=[att48]",
    "m=[2]",
    "algorithms=[puppet]",
    "+algorithm.puppet._target_=tests.support.puppets.Puppet",
    "budget.iterations=1",
]


PLODDER = [
    "instances=[att48]",
    "m=[2]",
    "algorithms=[plodder]",
    "+algorithm.plodder._target_=tests.support.puppets.Plodder",
    "runs=1",
]
DIAL = [
    "instances=[att48,berlin52,pr76]",
    "m=[2]",
    "budget.iterations=1",
    "+algorithm.dial._target_=tests.support.puppets.Dial",
    "tune.algorithm=dial",
    "+tune.space.x=[0,1]",
    "+tune.space.mode=[good,bad]",
    "+tune.space.idle={low:1,high:99,log:true}",
    "tune.runs=150",
]


def is_open_mpi():
    return "Open MPI" in subprocess.run([MPIRUN, "--version"], capture_output=True, text=True).stdout


def command(module, *arguments, ranks=0):
    if ranks and not MPIRUN:
        pytest.skip("no mpirun: install the mpich extra")
    return [
        *([MPIRUN, "-n", str(ranks)] if ranks else []),
        *([SCRIPT] if module is SCRIPT else [sys.executable, "-m", module]),
        *map(str, arguments),
    ]


@contextmanager
def started(module, *arguments, ranks=0, env=None, **options):
    """A running command. Whatever is left of it and its children is killed at the end."""
    process = subprocess.Popen(
        command(module, *arguments, ranks=ranks),
        env=os.environ | ENVIRONMENT | (env or {}),
        **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options,
        text=True,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            kill_tree(process)


def run(module, *arguments, code=0, **options):
    """The output of a command that must end with this exit code."""
    if not _can_fork(module, options):
        with started(module, *arguments, **options) as process:
            return finish(process, code)
    env = {**os.environ, **ENVIRONMENT, **(options.get("env") or {})}
    arguments = list(map(str, arguments))
    ended, output = run_forked(module, arguments, options.get("cwd"), env, PATIENCE, "stderr" not in options)
    assert code is None or ended == code, output
    return output


def _can_fork(module, options):
    """Whether nothing is asked for that only a fresh interpreter, or a launcher, would honour."""
    others = {name for name, value in options.items() if value} - {"cwd", "env"}
    early = [name for name in options.get("env") or () if not name.startswith(("PUPPET", "PLODDER", "DIAL"))]
    return module is not SCRIPT and not others and not early


def finish(process, code):
    output = process.communicate(timeout=PATIENCE)[0]
    assert code is None or process.returncode == code, output
    return output


def grid(folder, *overrides, **options):
    return run("runners.grid", *overrides, f"output_dir={folder}", **options)


def started_grid(folder, *overrides, **options):
    return started("runners.grid", *overrides, f"output_dir={folder}", **options)


def family(process):
    if process.poll() is None:
        with suppress(psutil.Error):
            return [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    return []


def kill_tree(process):
    members = family(process)
    for member in members:
        with suppress(psutil.Error):
            member.kill()
    wait_until(lambda: not any(map(is_alive, members)))


def is_alive(member):
    with suppress(psutil.Error):
        return member.is_running() and member.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def stored_runs(folder):
    return len(Folder(Path(folder)).read().contents()["runs"])


def results(folder):
    """All that must be the same however a campaign was run."""
    runs = analysis.load(folder)
    assert runs["id"].is_unique
    return {
        r.id: (r.seed, r.cost, r.routes, r.trace_iteration.tolist(), r.trace_cost.tolist())
        for r in runs.itertuples()
    }


def outcomes(folder):
    """`results` without the traces, which earlier releases sampled more thinly."""
    return {key: result[:3] for key, result in results(folder).items()}


def json_of(module, *arguments):
    """What a command prints with --json, after any note that it is compiling."""
    output = run(module, *arguments, "--json")
    return json.loads(output[output.index("{") :])
