"""The tuner against random search with three times the runs."""

import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path
from statistics import fmean, stdev

import numpy as np

import mtsp
from benchmarks.common import measure, show
from runners.process.cores import physical_cores

WEIGHT = {"low": 0.01, "high": 10.0, "log": True}
SPACE = {
    "alpha": {"low": 0.0, "high": 1.0},
    "relink": WEIGHT,
    "swap": WEIGHT,
    "interval": {"low": 1, "high": 200, "log": True},
    "replace": {"low": 0.0, "high": 1.0},
    "topology": {"choices": ["ring", "complete", "random", "self"]},
}
REPEATS = 10
SALESMEN = (2, 3, 4)

TRAINING = ("att48", "pr76", "rat99")
TEST = ("berlin52", "eil76")
ALGORITHM = "island_hapso"
ITERATIONS = 100
RUNS = 1000
DEPTHS = (3, 9, 18, 36, 72)  # the runs that random search gives each configuration
JUDGING_SEEDS = 40  # a cell


def winner(*overrides):
    space = json.dumps(SPACE, separators=",:").replace('"', "")
    with tempfile.TemporaryDirectory() as folder:
        tuned = f"tune.algorithm={ALGORITHM}", f"+tune.space={space}"
        measure("runners.tune", *tuned, "problem.distance=rounded", f"output_dir={folder}", *overrides)
        record = json.loads(Path(folder, "tuning/study.json").read_text())
    return record["configurations"][record["ranking"][0]]["values"]


@cache
def problem(name, m):
    return mtsp.Problem(mtsp.read_instance(name), m, distance="rounded")


def costs(values, blocks):
    return np.array(
        [
            mtsp.solve(problem(*cell), ALGORITHM, seed=seed, iterations=ITERATIONS, **values).cost
            for cell, seed in blocks
        ]
    )


def draw(dimension, rng):
    if "choices" in dimension:
        return str(rng.choice(dimension["choices"]))
    low = dimension["low"]
    high = dimension["high"]
    value = np.exp(rng.uniform(np.log(low), np.log(high))) if dimension.get("log") else rng.uniform(low, high)
    return round(value) if isinstance(low, int) else float(value)


def random_search(repeat):
    """The winner at each depth. Like the tuner's, its configurations share cells and seeds."""
    rng = np.random.default_rng(repeat)
    cells = [(name, m) for m, name in product(SALESMEN, TRAINING)]
    blocks = [(cells[(k + repeat) % len(cells)], 1000 * repeat + k) for k in range(max(DEPTHS))]
    drawn = [{name: draw(own, rng) for name, own in SPACE.items()} for _ in range(3 * RUNS // DEPTHS[0])]
    depths = [max(depth for depth in DEPTHS if number < 3 * RUNS // depth) for number in range(len(drawn))]
    found = [costs(values, blocks[:depth]) for values, depth in zip(drawn, depths, strict=True)]
    tables = [np.array([own[:depth] for own in found[: 3 * RUNS // depth]]) for depth in DEPTHS]
    return [drawn[(table / table.min(axis=0)).mean(axis=1).argmin()] for table in tables]


def judged(values):
    """Mean costs by instance and m, on seeds that neither search has seen."""
    cells = product((*TRAINING, *TEST), SALESMEN)
    return np.array(
        [costs(values, [(cell, 10**6 + k) for k in range(JUDGING_SEEDS)]).mean() for cell in cells]
    )


def main():
    grid = f"instances=[{','.join(TRAINING)}]", f"tune.test_instances=[{','.join(TEST)}]"
    limits = f"budget.iterations={ITERATIONS}", f"tune.runs={RUNS}"
    tuned = [winner(*grid, *limits, f"seed={repeat}") for repeat in range(REPEATS)]
    with ProcessPoolExecutor(len(physical_cores())) as pool:
        searched = zip(*pool.map(random_search, range(REPEATS)), strict=True)
        names = [f"`runners.tune`, {RUNS:,} runs", *(f"Random, {3 * RUNS:,} runs, {k} each" for k in DEPTHS)]
        defaults = judged({})
        rows = []
        for name, winners in zip(names, [tuned, *searched], strict=True):
            gains = 100 * (1 - np.array(list(pool.map(judged, winners))) / defaults)
            sides = (side.mean(axis=1) for side in np.split(gains, [len(TRAINING) * len(SALESMEN)], axis=1))
            rows.append([name, *(f"{fmean(own):.2f} ± {stdev(own) / len(own) ** 0.5:.2f}" for own in sides)])
    show("Gain on the defaults in %: mean ± standard error", ["search", "training", "other instances"], rows)


if __name__ == "__main__":
    main()
