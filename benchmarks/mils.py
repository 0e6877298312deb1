"""`lns` beside MILS (He, Hao & Xia) on the held-out min-max cells. Needs TSPLIB_DIR, and MILS_BINARY."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import mtsp
from benchmarks.records import OPEN_CELLS, TUNED_ON, gap, one_a_core, problem_of, published, show_gaps

ITERATIONS = 10_000  # as in its authors' example


def mils(name, m, seconds, seed):
    """The cost by our check, and the processor time. MILS is told of no best known value."""
    problem = problem_of(name, m)
    binary = os.environ.get("MILS_BINARY") or sys.exit("Skipped: set MILS_BINARY.")
    lines = [f"{name} {'ATT' if problem.metric == 'att' else 'EUC_2D'} {len(problem.instance)} {m}"]
    lines += [f"{city} {x:.10g} {y:.10g}" for city, (x, y) in enumerate(problem.instance.coordinates, 1)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "instance").write_text("\n".join([*lines, "EOF\n"]))
        command = [binary, "instance", "routes", 1, seconds, ITERATIONS, seed]
        subprocess.run(list(map(str, command)), cwd=folder, check=True, stdout=subprocess.DEVNULL)
        routes = mtsp.read_routes(Path(folder, "routes"), problem.instance)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return problem.cost(routes), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def both(name, m, seconds, seed):
    theirs, taken = mils(name, m, seconds, seed)
    ours = mtsp.solve(problem_of(name, m), cpu_seconds=seconds, seed=seed).cost
    return gap(ours, published(name, m)), gap(theirs, published(name, m)), taken


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    cells = [(name, m) for name in OPEN_CELLS if name not in TUNED_ON for m in OPEN_CELLS[name]]
    columns = zip(*((*cell, given.seconds, given.seed) for cell in cells), strict=True)
    gaps = dict(zip(cells, one_a_core(both, *columns), strict=True))
    show_gaps(f"Gap to the published best at {given.seconds} s, %", ["lns", "MILS", "MILS took, s"], gaps)


if __name__ == "__main__":
    main()
