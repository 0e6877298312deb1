"""Table 5 (APSO and HAPSO) on several numbers of ranks and workers: whole commands, and the same results."""

import os
import sys
import tempfile
from statistics import median

import analysis
from benchmarks.common import fresh_grid, measure, show, spread

GRID = ["+experiment=table5", "algorithms=[apso,hapso]", *sys.argv[1:]]
WAYS = [("worker", 1), ("worker", 2), ("rank", 1), ("rank", 2), ("rank", 8)]
REPEATS = int(os.environ.get("REPEATS", "9"))


def launch(kind, count):
    with tempfile.TemporaryDirectory() as folder:
        ranks, workers = (count, "null") if kind == "rank" else (0, count)
        usage = measure("runners.grid", *GRID, f"workers={workers}", f"output_dir={folder}", ranks=ranks)
        return usage.seconds, analysis.load(folder)


def main():
    fresh_grid("+experiment=small", "runs=1")
    rounds = [{way: launch(*way) for way in WAYS} for _ in range(REPEATS)]
    results = ["id", "cost", "routes"]
    reference = rounds[0][WAYS[0]][1][results]
    rows = []
    for kind, count in WAYS:
        launches = [own[kind, count] for own in rounds]
        seconds = [wall for wall, _ in launches]
        rows.append(
            (
                f"{count} {kind}{'s' * (count > 1)}",
                spread(seconds),
                f"{median(own[kind, 1][0] for own in rounds) / median(seconds):.2f}x",
                f"{median(runs['seconds'].sum() / count / wall for wall, runs in launches):.1%}",
                all(runs[results].equals(reference) for _, runs in launches),
            )
        )
    headers = ["on", "seconds", "speed-up", "time inside runs", "same costs and routes"]
    show(f"Table 5, medians of {REPEATS}", headers, rows)


if __name__ == "__main__":
    main()
