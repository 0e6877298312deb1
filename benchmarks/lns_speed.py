"""Plain `lns`, or a swarm, here and in another checkout. Short turns cancel the machine's drift."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, show

SOLVER = """
import sys, time, mtsp
for line in sys.stdin:
    algorithm, iterations, name, objective = line.split()
    problem, began = mtsp.Problem(mtsp.read_instance(name), 3, objective=objective), time.process_time()
    cost = mtsp.solve(problem, algorithm, seed=1, iterations=int(iterations)).cost
    print(time.process_time() - began, cost, flush=True)
"""
CASES = ["berlin52 minsum", "bier127 minsum", "pr76 minmax", "rat99 minmax"]
ITERATIONS = {"lns": 30_000, "apso": 2000, "hapso": 2000}
REPEATS = 20


def solver(checkout):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    env = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen([sys.executable, "-c", SOLVER], cwd=checkout, env=env, **pipes)


def ask(process, case):
    print(case, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--algorithm", choices=ITERATIONS, default="lns")
    given = parser.parse_args()
    rows = []
    with solver(ROOT) as here, solver(given.other.resolve()) as there:
        for case in CASES:
            run = f"{given.algorithm} {ITERATIONS[given.algorithm]} {case}"
            ours, theirs = np.transpose(
                [(ask(here, run), ask(there, run)) for _ in range(REPEATS)], (1, 2, 0)
            )
            rows.append((case, f"{np.median(ours[0] / theirs[0]):.3f}", np.array_equal(ours[1], theirs[1])))
    show(f"Processor time here over there, median of {REPEATS} pairs", ["m=3", "ratio", "same cost"], rows)


if __name__ == "__main__":
    main()
