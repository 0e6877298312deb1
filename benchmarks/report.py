"""The time and memory of `mtsp report` on large grids."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

GRID = ["instances=[att48,berlin52,eil51,eil76,pr76]", "m=[2,3,4,5,6]", "budget.evaluations=12"]
GRID += ["algorithms=[apso]", "algorithm.apso.particles=[3,4,5,6]"]
RUNS_A_SEED = 100


def megabytes(process):
    """Of a process and its children, with shared pages counted once."""
    with suppress(psutil.Error):
        return sum(one.memory_full_info().pss for one in [process, *process.children(True)]) / 1e6
    return 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", type=int, default=[10_000, 100_000])
    with tempfile.TemporaryDirectory() as folder:
        for runs in sorted(parser.parse_args().runs):
            keys = [*GRID, f"runs={runs // RUNS_A_SEED}", f"output_dir={folder}"]
            subprocess.run([sys.executable, "-m", "runners.grid", *keys], check=True, capture_output=True)
            started = time.perf_counter()
            report = psutil.Popen([sys.executable, "-m", "analysis", folder], stdout=subprocess.DEVNULL)
            peak = 0
            while report.poll() is None:
                peak = max(peak, megabytes(report))
                time.sleep(0.2)
            assert report.returncode == 0
            print(f"{runs:,} runs: {time.perf_counter() - started:.1f} s, {peak:,.0f} MB")


if __name__ == "__main__":
    main()
