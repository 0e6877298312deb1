"""Runs on TSPLIB's largest instances, each in a process of its own so that it can use another checkout."""

import json
import os
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import mtsp

HERE = str(Path(__file__).resolve().parent.parent)


class Run(NamedTuple):
    instance: str
    m: int = 1
    objective: str = "minsum"  # with several salesmen, under the paper's cap
    milliseconds: float = 2  # of processor time a city
    seed: int = 1
    options: str = "{}"  # more keywords of `solve`, as JSON
    checkout: str = HERE


def folder():
    return Path(os.environ.get("BENCHMARK_DIR") or sys.exit("Skipped: set BENCHMARK_DIR."), "large")


def problem_of(run):
    instance = mtsp.read_instance(folder() / "instances" / f"{run.instance}.tsp")
    return mtsp.Problem(instance, run.m, objective=run.objective)


def outcomes_of(runs, log=None, at_once=None):
    """`log` is a file that keeps every outcome. A run that it already holds is not done again."""
    lines = log.read_text().splitlines() if log and log.exists() else []
    known = {Run(*run): outcome for run, outcome in map(json.loads, lines)}

    def outcome_of(run):
        if run not in known:
            command = [sys.executable, __file__, json.dumps(run)]
            environment = os.environ | {"PYTHONPATH": run.checkout}
            known[run] = json.loads(subprocess.check_output(command, env=environment))
            print(line := json.dumps([run, known[run]]), file=sys.stderr, flush=True)
            if log:
                with log.open("a") as file:
                    print(line, file=file)
        return known[run]

    with ThreadPoolExecutor(at_once or len(os.sched_getaffinity(0))) as pool:
        return dict(zip(runs, pool.map(outcome_of, runs), strict=True))


def _solve(run):
    began = time.perf_counter()
    problem = problem_of(run)
    reading = time.perf_counter() - began
    budget = {"cpu_seconds": run.milliseconds * len(problem.instance) / 1000}
    try:
        result = mtsp.solve(problem, seed=run.seed, **budget | json.loads(run.options))
    except mtsp.NoSolution:
        return {"cost": float("inf"), "cpu_seconds": budget["cpu_seconds"]}
    return {
        "cost": result.cost,
        "seconds": result.seconds,
        "cpu_seconds": result.cpu_seconds,
        "first_seconds": reading + result.trace.seconds[0],
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


if __name__ == "__main__":
    print(json.dumps(_solve(Run(*json.loads(sys.argv[1])))))
