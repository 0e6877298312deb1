"""This checkout against another, such as the last release, in turns: Table 5's command, and plain `lns`."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import analysis
from benchmarks.common import ROOT, show

GRIDS = {
    "Table 5": ["+experiment=table5", "algorithms=[apso,hapso]"],
    "15 short runs of lns": ["+experiment=table5", "algorithms=[lns]", "runs=1", "budget.iterations=100000"],
}


def launch(checkout, overrides):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "runners.grid", *overrides, "output_dir=."],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            check=True,
            capture_output=True,
        )
        wall = time.perf_counter() - began
        runs = analysis.load(folder)
    return wall, runs["seconds"].sum(), dict(zip(runs["id"], runs["routes"], strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    rows = []
    checkouts = ROOT, given.other.resolve()
    for name, grid in GRIDS.items():
        for checkout in checkouts:
            launch(checkout, [*grid[:2], "runs=1", "budget.iterations=1"])  # compiles
        pairs = [[launch(checkout, grid) for checkout in checkouts] for _ in range(given.repeats)]
        ratios = [[this[i] / other[i] for this, other in pairs] for i in (0, 1)]
        figures = [f"{median(own):.3f} ({min(own):.2f} to {max(own):.2f})" for own in ratios]
        rows.append((name, *figures, all(this[2] == other[2] for this, other in pairs)))
    show("Time here over time there", ["grid", "whole command", "inside runs", "same ids and routes"], rows)


if __name__ == "__main__":
    main()
