"""`lns` beside a rival: a peer, other settings, or another checkout. Needs TSPLIB_DIR and BENCHMARK_DIR.

The two runs of a pair have the same seed and budget, and go on at the same moment on two cores.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np

import mtsp
from benchmarks.common import ROOT, paired_percent, show
from benchmarks.problems import SETS


def serve():
    """Each line asks for one run. The answer is its cost, seconds and best value, or null past the set."""
    problems = cache(lambda name: list(SETS[name]()))
    for name, number, options in map(json.loads, sys.stdin):
        answer = None
        for problem, best in problems(name)[number : number + 1]:
            for key, value in options.items():
                if str(value).endswith("*cities"):
                    options[key] = json.loads(value.removesuffix("*cities")) * len(problem.instance)
            try:
                result = mtsp.solve(problem, **options)
                answer = result.cost, result.cpu_seconds, best
            except (mtsp.NoSolution, mtsp.InputError):  # a peer may be unable to express the problem
                answer = np.inf, np.nan, best
        print(json.dumps(answer), flush=True)


def server(checkout):
    """It builds the problems by this checkout's benchmarks, and solves them with that one's `mtsp`."""
    start = (
        f"import mtsp, sys; sys.path.insert(0, {str(ROOT)!r}); from benchmarks.compare import serve; serve()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    env = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen([sys.executable, "-c", start], cwd=checkout, env=env, **pipes)


def answers(here, there, name, options, rivals):
    """For each problem: ours, and the best of the rival's under each of its settings."""
    for number in count():
        print(json.dumps([name, number, options]), file=here.stdin, flush=True)
        for rival in rivals:
            print(json.dumps([name, number, options | rival]), file=there.stdin, flush=True)
        theirs = [json.loads(there.stdout.readline()) for _ in rivals]
        if (ours := json.loads(here.stdout.readline())) is None:
            return
        print(name, number, ours[0], min(theirs)[0], file=sys.stderr, flush=True)
        yield ours, min(theirs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", choices=SETS)
    keywords = {"type": json.loads, "metavar": "JSON"}
    parser.add_argument(
        "--both", default={"cpu_seconds": "0.002*cities"}, help="keywords of solve", **keywords
    )
    parser.add_argument(
        "--rival", action="append", help="the rival's; of several, the best counts", **keywords
    )
    parser.add_argument("--other", type=Path, default=ROOT, help="the rival's checkout")
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    rows = []
    with server(ROOT) as here, server(given.other.resolve()) as there:
        for name in given.sets:
            orders = [given.both | {"seed": seed} for seed in range(given.seeds)]
            pairs = [pair for own in orders for pair in answers(here, there, name, own, given.rival or [{}])]
            costs, seconds, best = np.transpose(pairs, (2, 0, 1))
            gaps = [f"{gap:.3f}" for gap in np.mean(100 * (costs / best - 1), axis=0)]
            mean_costs = costs.reshape(given.seeds, -1, 2).mean(axis=0)
            behind = f"{(mean_costs[:, 0] > mean_costs[:, 1] * (1 + 1e-9)).sum()} of {len(mean_costs)}"
            ratio = f"{np.nanmedian(seconds[:, 1] / seconds[:, 0]):.2f}"
            rows.append((name, *paired_percent(costs), behind, *gaps, ratio))
    headers = [
        "set",
        "pairs",
        "rival above, %",
        "unsolved",
        "lns behind",
        "gap, %",
        "rival's",
        "rival's time",
    ]
    show("lns and its rival", headers, rows)


if __name__ == "__main__":
    main()
