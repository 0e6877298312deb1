"""How much work a run does on a core that it shares with a busy process, relative to a core of its own."""

import os
import subprocess
import sys
from statistics import median

import mtsp
from benchmarks.common import show

PAIRS = 5
SECONDS = 0.3


def evaluations(problem, algorithm, unit, *, shared):
    busy = subprocess.Popen([sys.executable, "-S", "-c", "while True: pass" if shared else ""])
    try:
        return mtsp.solve(problem, algorithm, **{unit: SECONDS}).evaluations
    finally:
        busy.kill()
        busy.wait()


def main():
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    problem = mtsp.Problem(mtsp.read_instance("bier127"), 3)
    rows = []
    for algorithm in ("hapso", "ga", "lns"):
        rows.append([algorithm])
        for unit in ("cpu_seconds", "seconds"):
            ratios = [
                evaluations(problem, algorithm, unit, shared=True)
                / evaluations(problem, algorithm, unit, shared=False)
                for _ in range(PAIRS)
            ]
            rows[-1].append(f"{median(ratios):.0%}")
    show("Evaluations on a shared core", ["Algorithm", "Under cpu_seconds", "Under seconds"], rows)


if __name__ == "__main__":
    main()
