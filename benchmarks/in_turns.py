"""`lns` here and in another checkout, on the cells of every table. Needs TSPLIB_DIR and BENCHMARK_DIR.

The two runs of a pair have the same seed and processor time, and go on at the same moment on two cores.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np

import mtsp
from benchmarks import common, durations, fronts, records, rules, variants

SET_S = [
    (name, m)
    for name in ("eil51", "kroD100", "rd100", "mtsp150", "ch150", "kroA200", "lin318")
    for m in (3, 5)
]
CAPS = {"pr76": 20, "pr152": 40, "pr226": 50, "pr299": 70, "pr439": 100, "pr1002": 220}


def read(name):
    return mtsp.read_instance(name, folder=common.tsplib_folder())


def tours():
    rows = csv.DictReader(Path(common.tsplib_folder(), "index.csv").read_text().splitlines())
    return [records.problem_of(Path(row["file"]).stem, 1) for row in rows if 500 <= int(row["n"]) <= 3000]


def random_sets():
    for n, m in ((100, 5), (200, 10)):
        for points in np.random.RandomState(3333).uniform(size=(100, n, 2)):
            yield mtsp.Problem(mtsp.Instance.from_coordinates(points), m, objective="minmax", distance="real")


def restated():
    for name, m in (cell.split(":") for cells in rules.RESTATED.values() for cell in cells):
        for kind in rules.RESTATEMENTS[1:]:
            yield rules.restated(read(name).coordinates, int(m), kind, records.published(name, int(m)))


def binding():
    for name, m in (cell.split(":") for cell in rules.BINDING["held_out"]):
        yield from (rules.binding(read(name).coordinates, int(m), kind) for kind in rules.RULES)


def makespans():
    for row, files in variants.records("time_windows", "makespan.csv"):
        yield mtsp.Problem(mtsp.read_instance(files / f"{row['instance']}.txt"), measure="duration")


def variant_set(name):
    return lambda: (problem for problem, _ in variants.SETS[name][0]())


# Each table's problems, and its seconds a run.
TABLES = {
    "table5": (common.table_5_problems, 2),
    "set_s": (lambda: (records.problem_of(*cell) for cell in [*SET_S, ("mtsp150", 10)]), 10),
    "capped": (lambda: (mtsp.Problem(read(name), 5, max_cities=cap) for name, cap in CAPS.items()), 30),
    "large": (
        lambda: (records.problem_of(name, m) for name, own in records.OPEN_CELLS.items() for m in own),
        30,
    ),
    "tours": (tours, 15),
    "random": (random_sets, 1.5),
    **{name: (variant_set(name), seconds) for name, (_, seconds, _) in variants.SETS.items()},
    "restated": (restated, 12),
    "binding": (binding, 30),
    "makespans": (makespans, 5),
    "days": (lambda: (durations.day(*cell) for cell in durations.DAYS), 10),
    "fronts": (lambda: (fronts.random_problem(*cell, "pareto") for cell in fronts.CELLS["held_out"]), 8),
}


def serve():
    """Reads lines of a table, a time and a seed. Prints the next problem's cost, or null after the last."""
    problems = cache(lambda table, _seed: iter(TABLES[table][0]()))
    for table, seconds, seed in map(json.loads, sys.stdin):
        problem = next(problems(table, seed), None)
        try:
            cost = problem and mtsp.solve(problem, cpu_seconds=seconds, seed=seed).cost
        except mtsp.NoSolution:
            cost = np.inf
        print(json.dumps(cost), flush=True)


def server(checkout):
    """It builds the problems by this checkout's benchmarks, and solves them with that one's `mtsp`."""
    start = f"import mtsp, sys; sys.path.insert(0, {str(common.ROOT)!r}); "
    start += "from benchmarks.in_turns import serve; serve()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    env = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen([sys.executable, "-c", start], cwd=checkout, env=env, **pipes)


def pairs_of(servers, order):
    while True:
        for process in servers:
            print(json.dumps(order), file=process.stdin, flush=True)
        if None in (pair := [json.loads(process.stdout.readline()) for process in servers]):
            return
        print(*order, *pair, file=sys.stderr, flush=True)
        yield pair


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("tables", nargs="*", help=f"of: {', '.join(TABLES)}")
    parser.add_argument("--share", type=float, default=1, help="of each table's time a run")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    given = parser.parse_args()
    rows = []
    with server(given.other.resolve()) as there, server(common.ROOT) as here:
        for table in given.tables or TABLES:
            seconds = given.share * TABLES[table][1]
            costs = [pair for seed in given.seeds for pair in pairs_of((there, here), (table, seconds, seed))]
            rows.append((table, f"{seconds:g}", *common.paired_percent(costs)))
    common.show(
        "The cost here, in % above that there", ["table", "seconds", "pairs", "mean", "unsolved"], rows
    )


if __name__ == "__main__":
    main()
