"""Table 5 (APSO and HAPSO) on several numbers of ranks and workers: whole commands, and the same results."""

import sys
import tempfile

import analysis
from benchmarks.common import fresh_grid, measure, show

GRID = ["+experiment=table5", "algorithms=[apso,hapso]", *sys.argv[1:]]
WAYS = {
    "1 worker": (0, 1),
    "2 workers": (0, 2),
    "1 rank": (1, "null"),
    "2 ranks": (2, "null"),
    "8 ranks": (8, "null"),
}


def main():
    fresh_grid("+experiment=small", "runs=1")
    seconds, results = {}, {}
    for way, (ranks, workers) in WAYS.items():
        with tempfile.TemporaryDirectory() as folder:
            seconds[way] = measure(
                "runners.grid", *GRID, f"workers={workers}", f"output_dir={folder}", ranks=ranks
            ).seconds
            results[way] = analysis.load(folder)[["id", "cost", "routes"]]
    rows = [
        (
            way,
            f"{own:.1f}",
            f"{seconds['1 rank' if 'rank' in way else '1 worker'] / own:.2f}x",
            results[way].equals(results["1 worker"]),
        )
        for way, own in seconds.items()
    ]
    show("Table 5", ["on", "seconds", "speed-up", "same costs and routes"], rows)


if __name__ == "__main__":
    main()
