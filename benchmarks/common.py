"""What the benchmarks share."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from tabulate import tabulate

import mtsp
from runners.process.cores import physical_cores

ROOT = Path(__file__).resolve().parent.parent
TABLE_5 = [(name, m) for m in (2, 3, 4) for name in ("att48", "berlin52", "bier127", "pr76", "rat99")]


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process
    output: str


def command(module, *arguments, ranks=0):
    launcher = [str(Path(sys.executable).parent / "mpirun"), "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, "-m", module, *map(str, arguments)]


def measure(module, *arguments, ranks=0, env=None, code=0):
    began = time.perf_counter()
    pipes = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "stdin": subprocess.DEVNULL,
        "text": True,
    }
    process = subprocess.Popen(
        command(module, *arguments, ranks=ranks), cwd=ROOT, env=os.environ | (env or {}), **pipes
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != code:
        raise SystemExit(output)
    return Usage(time.perf_counter() - began, usage.ru_maxrss / 1024, output)


def fresh_grid(*overrides, **options):
    with tempfile.TemporaryDirectory() as folder:
        return measure("runners.grid", *overrides, f"output_dir={folder}", **options)


def table_5_problems():
    return [mtsp.Problem(mtsp.read_instance(name), m, distance="rounded") for name, m in TABLE_5]


def tsplib_folder():
    return os.environ.get("TSPLIB_DIR") or sys.exit(
        "Skipped: set TSPLIB_DIR to a folder with TSPLIB's files."
    )


def spread(seconds):
    return f"{median(seconds):.1f} ({min(seconds):.1f} to {max(seconds):.1f})"


def paired_percent(pairs):
    """The number of pairs; how far the second cost is above the first, with its standard error; and how many
    runs on each side found no solution."""
    costs = np.array(pairs)
    first, second = costs[np.isfinite(costs).all(axis=1)].T
    above = 100 * (second / first - 1)
    error = above.std(ddof=1) / np.sqrt(len(above))
    return (
        len(costs),
        f"{above.mean():+.3f} ± {error:.3f}",
        " and ".join(map(str, np.isinf(costs).sum(axis=0))),
    )


def show(title, headers, rows):
    cpuinfo = Path("/proc/cpuinfo")
    processor = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    print(f"\n{title} ({processor[1] if processor else platform.machine()}, {len(physical_cores())} cores)\n")
    print(tabulate(rows, headers, "github", disable_numparse=True), flush=True)
