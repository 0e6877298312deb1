"""`lns` beside two programs that have no adapter: MILS (He, Hao & Xia) and GA-EAX (Nagata & Kobayashi).

They need MILS_BINARY and GA_EAX_BINARY, and the instances of TSPLIB_DIR and BENCHMARK_DIR.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import mtsp
from benchmarks.common import show
from benchmarks.problems import SETS
from benchmarks.proofs import find_file

MILS_SECONDS = 10
MILS_ITERATIONS = 10_000  # as in its authors' example
OPTIMA = {"pr2392": 378_032, "fnl4461": 182_566, "rl5915": 565_530, "rl11849": 923_288}


def run(variable, folder, *arguments):
    """The program's output and its processor time. It is told of no best known value."""
    binary = os.environ.get(variable) or sys.exit(f"Skipped: set {variable}.")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output([binary, *map(str, arguments)], cwd=folder, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def mils(folder):
    for problem, best in SETS["held_out"]():
        instance = problem.instance
        lines = [
            f"{instance.name} {'ATT' if problem.metric == 'att' else 'EUC_2D'} {len(instance)} {problem.m}"
        ]
        lines += [f"{city} {x:.10g} {y:.10g}" for city, (x, y) in enumerate(instance.coordinates, 1)]
        Path(folder, "instance").write_text("\n".join([*lines, "EOF\n"]))
        _, seconds = run("MILS_BINARY", folder, "instance", "routes", 1, MILS_SECONDS, MILS_ITERATIONS, 1)
        theirs = problem.cost(mtsp.read_routes(Path(folder, "routes"), instance))
        ours = mtsp.solve(problem, cpu_seconds=MILS_SECONDS, seed=1).cost
        yield f"{instance.name} m={problem.m}", best, ours, theirs, seconds


def ga_eax(folder):
    """One run of it with 100 individuals and 30 children, and a quarter of that time for `lns`; three
    seeds."""
    for name, best in OPTIMA.items():
        runs = []
        for seed in (1, 2, 3):
            output, seconds = run("GA_EAX_BINARY", folder, find_file(name), 100, 30, -1, 10_000, seed)
            problem = mtsp.Problem(mtsp.read_instance(find_file(name)), 1)
            ours = mtsp.solve(problem, cpu_seconds=seconds / 4, seed=seed).cost
            runs.append((ours, int(re.search(r"bestval = (\d+)", output)[1]), seconds))
        yield name, best, *np.mean(runs, axis=0)


def main():
    studies = {study.__name__: study for study in (mils, ga_eax)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rival", choices=studies)
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            (cell, *(f"{100 * (cost / best - 1):.3f}" for cost in costs), f"{seconds:.1f}")
            for cell, best, *costs, seconds in studies[parser.parse_args().rival](folder)
        ]
    show("Gap in %", ["cell", "lns", "the rival", "its seconds"], rows)


if __name__ == "__main__":
    main()
