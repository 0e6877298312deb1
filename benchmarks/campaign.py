"""A campaign of 100,000 runs against one of 10,000: whole commands, with the time and memory of each step."""

import sys
import tempfile
from pathlib import Path

from benchmarks.common import measure, show

# Real runs on Table 5's five instances, cut short.
GRID = ["+experiment=table5", "m=[2,3,4,5]", "algorithms=[apso]", "budget.iterations=10"]


def steps(runs):
    sweep = f"algorithm.apso.particles=[{','.join(map(str, range(1, 26)))}]"
    seeds = f"runs={runs // 500}"
    with tempfile.TemporaryDirectory() as folder:
        grid = ["runners.grid", *GRID, sweep, seeds, f"output_dir={folder}"]
        usage = {"plan (dry_run)": measure(*grid, "dry_run=true")}
        measure(*grid)
        usage["resume, nothing to do"] = measure(*grid)
        usage["status"] = measure("runners.status", folder)
        usage["analysis.load"] = measure("benchmarks.campaign", folder)
        return usage, sum(path.is_file() for path in Path(folder).rglob("*"))


def main():
    small, small_files = steps(10_000)
    large, large_files = steps(100_000)
    rows = [
        (
            step,
            *(f"{own.seconds:.1f} s, {own.megabytes:.0f} MB" for own in (a, b)),
            f"{b.seconds / a.seconds:.1f}x, {b.megabytes / a.megabytes:.1f}x",
        )
        for (step, a), b in zip(small.items(), large.values(), strict=True)
    ]
    show(
        "500 specifications",
        ["step", "10,000 runs", "100,000 runs", "ratio"],
        [*rows, ("files", small_files, large_files, "")],
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        import analysis

        analysis.load(sys.argv[1])
    else:
        main()
