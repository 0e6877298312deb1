"""How soon commands start, compile, stop and refuse."""

import gzip
import io
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import command, fresh_grid, measure, show


def typical(action):
    return median(action().seconds for _ in range(3))


def warm(folder):
    measure("runners.grid", "+experiment=small", f"output_dir={folder}")
    yield "+experiment=small", typical(lambda: fresh_grid("+experiment=small"))
    yield "--help", typical(lambda: measure("runners.grid", "--help"))
    yield "status", typical(lambda: measure("runners.status", folder))
    yield "dry_run=true", typical(lambda: fresh_grid("dry_run=true"))


def one_table():
    with tempfile.TemporaryDirectory() as folder:
        measure("runners.grid", f"output_dir={folder}")
        for name in ("control", "table5"):
            only = ["--control", "hapso", "--only", name]
            yield (
                f"--only {name} on Table 5's runs",
                typical(lambda only=only: measure("analysis", folder, *only)),
            )


def cold():
    cases = [("hapso", "minsum"), ("ga", "minsum"), ("aco", "minsum"), ("lns", "minsum"), ("lns", "minmax")]
    for name, objective in cases:
        with tempfile.TemporaryDirectory() as cache:
            solve = ["solve", "berlin52", "-m", 3, "--algorithm", name, "--objective", objective]
            usage = measure("mtsp", *solve, "--iterations", 1, env={"NUMBA_CACHE_DIR": cache})
            yield f"solve with {name} under {objective}, cold cache", usage.seconds


def stops():
    for ranks in (0, 8):
        with tempfile.TemporaryDirectory() as folder:
            grid = command(
                "runners.grid",
                "+experiment=small",
                "budget.seconds=1000",
                f"output_dir={folder}",
                ranks=ranks,
            )
            process = subprocess.Popen(
                grid, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            time.sleep(12)
            began = time.perf_counter()
            process.send_signal(signal.SIGUSR1)
            code = process.wait()
            yield (
                f"USR1 in mid-run, {f'{ranks} ranks' if ranks else 'local'} (exit {code})",
                time.perf_counter() - began,
            )


def packed_matrix(cities):
    np.savez_compressed(archive := io.BytesIO(), d=np.ones((cities, cities)))
    return archive.getvalue()


def refusals(folder):
    files = {
        "a 190 MB table": b"1234.5,6789.0\n" * 14_000_000,
        "a matrix of 6,000 cities": (b"1," * 5999 + b"1\n") * 6000,
        "a gzip of 2 GB": gzip.compress(os.urandom(8) * 2**17) * 2000,
        "JSON nested a million deep": b"[" * 10**6 + b"]" * 10**6,
        "a JSON matrix of 6,000 cities": b"[" + b",".join([b"[" + b"1," * 5999 + b"1]"] * 6000) + b"]",
        "an .npz of 290 MB": packed_matrix(6000),
        "DIMENSION 10^9": b"DIMENSION: 1000000000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n",
    }
    for name, content in files.items():
        (path := Path(folder, "input")).write_bytes(content)
        yield f"refusing {name}", typical(lambda path=path: measure("mtsp", "solve", path, "-m", 2, code=2))
    yield "refusing runs=10^9", typical(lambda: fresh_grid("runs=1000000000", code=2))


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            (name, f"{seconds:.2f}")
            for name, seconds in (*warm(folder), *one_table(), *cold(), *stops(), *refusals(folder))
        ]
    show("Whole commands", ["command", "seconds"], rows)


if __name__ == "__main__":
    main()
