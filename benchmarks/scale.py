"""`lns` on TSPLIB's seven largest instances. Needs BENCHMARK_DIR, and for `tours` LKH_BINARY."""

import argparse
import csv
import json
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import analysis
import mtsp
from benchmarks.common import measure, show
from benchmarks.records import gap
from benchmarks.separate_runs import Run, folder, outcomes_of, problem_of

TUNED_ON = ("rl11849", "d15112", "pla33810", "pla85900")
TEAM_ITERATIONS = 100  # a city, for each island of `cores`; a run then takes about ten seconds


def optima():
    return {row["instance"]: float(row["best"]) for row in csv.DictReader((folder() / "best.csv").open())}


def gap_of(run, outcome):
    return gap(outcome["cost"], optima()[run.instance])


def title_of(name):
    return name + " (tuned on)" * (name in TUNED_ON)


def tours(given):
    """One salesman, beside LKH-3."""
    names = given.instances or list(optima())
    peer = json.dumps({"algorithm": "lkh"})
    runs = [Run(name, options=options) for name in names[::-1] for options in ("{}", peer)]
    outcomes = outcomes_of(runs, given.log)
    rows = []
    for name in names:
        ours, theirs = (outcomes[Run(name, options=options)] for options in ("{}", peer))
        gaps = (f"{gap_of(Run(name), own):.3f}" for own in (ours, theirs))
        rows.append((title_of(name), *gaps, f"{ours['first_seconds']:.1f}", f"{ours['megabytes']:.0f}"))
    show("Gap at 2 ms a city, %", ["instance", "lns", "LKH-3", "first solution, s", "peak MB"], rows)


def salesmen(given):
    """Against another checkout that has four times as long."""
    kinds = [(m, objective) for m in (10, 100) for objective in ("minmax", "minsum")]
    ours = [
        Run(name, *kind) for name in given.instances or ("rl11849", "usa13509", "brd14051") for kind in kinds
    ]
    theirs = [run._replace(milliseconds=8, checkout=given.other) for run in ours]
    outcomes = outcomes_of(ours + theirs, given.log)
    rows = []
    for run, other in zip(ours, theirs, strict=True):
        here, there = outcomes[run]["cost"], outcomes[other]["cost"]
        rows.append((title_of(run.instance), run.m, run.objective, here, there, f"{gap(here, there):+.2f}"))
    show(
        "2 ms a city here, and 8 ms there", ["instance", "m", "objective", "here", "there", "above, %"], rows
    )


def budgets(given):
    """The mean of three seeds, as the budget doubles."""
    names = given.instances or ("rl11849", "usa13509")
    times = (0.125, 0.25, 0.5, 1, 2, 4)
    runs = [Run(name, milliseconds=own, seed=seed) for name in names for own in times for seed in (1, 2, 3)]
    gaps = [gap_of(*item) for item in outcomes_of(runs, given.log).items()]
    means = np.reshape(gaps, (len(names), len(times), -1)).mean(axis=2)
    rows = [
        (title_of(name), *(f"{mean:.3f}" for mean in own)) for name, own in zip(names, means, strict=True)
    ]
    show("Mean gap in %, by milliseconds a city", ["instance", *times], rows)


def workers(given):
    """Equal processor time on more and more threads."""
    counts = (1, 2, 8, 32)
    rows = []
    for name in given.instances or ("d18512",):
        for m, objective in ((1, "minsum"), (10, "minmax"), (100, "minsum")):
            options = [json.dumps({"workers": count} if count > 1 else {}) for count in counts]
            runs = [Run(name, m, objective, options=own) for own in options]
            costs = [outcome["cost"] for outcome in outcomes_of(runs, given.log, 1).values()]
            rows.append(
                (title_of(name), m, objective, *(f"{gap(cost, costs[0]):+.2f}" for cost in costs[1:]))
            )
    show("The cost in % above that of one worker", ["instance", "m", "objective", *counts[1:]], rows)


def two_islands(run, seed, workers=1):
    problem = problem_of(run)
    iterations = TEAM_ITERATIONS * len(problem.instance)
    return mtsp.solve(problem, "island_lns", seed=seed, islands=2, iterations=iterations, workers=workers)


def seconds_on_cores(run):
    """Of one run: on one core, on two threads, on two ranks, and for each of two copies that run at once."""
    keys = [f"instances=[{folder()}/instances/{run.instance}.tsp]", f"m=[{run.m}]", "runs=1", "cores=[1,2]"]
    keys += [
        f"problem.objective={run.objective}",
        "algorithms=[island_lns]",
        "algorithm.island_lns.islands=2",
    ]
    keys += [f"budget.iterations={TEAM_ITERATIONS * len(problem_of(run).instance)}"]
    with tempfile.TemporaryDirectory() as output:
        measure("runners.grid", *keys, f"output_dir={output}", ranks=2)
        one, ranks = analysis.load(output).sort_values("cores").itertuples()
    threads = two_islands(run, one.seed, workers=2)
    with ProcessPoolExecutor(2) as pool:
        copies = list(pool.map(two_islands, [run] * 2, [one.seed] * 2))
    assert one.routes == ranks.routes == threads.routes == copies[0].routes
    return one.seconds, threads.seconds, ranks.seconds, max(copy.seconds for copy in copies) / 2


def cores(given):
    """The same run of two islands on one core and on two. Two copies at once show what the machine allows."""
    rows = []
    for name in given.instances or ("usa13509",):
        for m, objective in ((1, "minsum"), (10, "minmax"), (100, "minsum")):
            one, *others = np.mean([seconds_on_cores(Run(name, m, objective)) for _ in range(3)], axis=0)
            rows.append((title_of(name), m, objective, f"{one:.1f}", *(f"{one / own:.2f}" for own in others)))
    columns = ["instance", "m", "objective", "one core, s", "threads", "ranks", "two copies"]
    show("Speed-up on two cores, by the mean of three times", columns, rows)


def split(given):
    """`operators.split` under min-max, on the tour of a short run."""
    rows = []
    for name in given.instances or ("pla33810",):
        (tour,) = mtsp.solve(problem_of(Run(name)), iterations=1000).routes
        for m in (10, 100, 1000):
            problem = problem_of(Run(name, m, "minmax"))
            began = time.perf_counter()
            mtsp.operators.split(problem, tour)
            rows.append((name, m, f"{time.perf_counter() - began:.2f}"))
    show("One split", ["instance", "m", "seconds"], rows)


def main():
    studies = {study.__name__: study for study in (tours, salesmen, budgets, workers, cores, split)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--other", metavar="CHECKOUT", help="for `salesmen`")
    parser.add_argument("--log", type=Path, help="a file that keeps each run, so that a study can be resumed")
    given = parser.parse_args()
    if given.study == "salesmen" and not given.other:
        parser.error("salesmen needs --other")
    studies[given.study](given)


if __name__ == "__main__":
    main()
