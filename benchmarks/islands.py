"""One long island run on one rank and on two."""

import os
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

import analysis
from benchmarks.common import fresh_grid, measure, show, spread

REPEATS = int(os.environ.get("REPEATS", "15"))


def main():
    fresh_grid("+experiment=small", "runs=1")
    with tempfile.TemporaryDirectory() as scratch:
        np.savetxt(
            path := Path(scratch, "random400.txt"),
            np.random.default_rng(0).integers(10_000, size=(400, 2)),
            "%d",
        )
        rows = [_row("400 random cities", path, 8000), _row("bier127", "bier127", 50_000)]
    show(
        f"One island_hapso run, m=3; medians of {REPEATS}",
        ["instance", "iterations", "1 rank, s", "2 ranks, s", "speed-up"],
        rows,
    )


def _row(name, instance, iterations):
    overrides = [
        f"instances=[{instance}]",
        "m=[3]",
        "algorithms=[island_hapso]",
        "runs=1",
        f"budget.iterations={iterations}",
    ]
    seconds = {1: [], 2: []}
    for ranks in (1, 2) * REPEATS:
        with tempfile.TemporaryDirectory() as folder:
            measure("runners.grid", *overrides, f"output_dir={folder}", ranks=ranks)
            seconds[ranks].append(analysis.load(folder)["seconds"].item())
    one, two = map(median, seconds.values())
    return name, f"{iterations:,}", *map(spread, seconds.values()), f"{one / two:.2f}x"


if __name__ == "__main__":
    main()
