"""Repeats the shipped lower bounds, or makes them. TSPLIB_DIR and BENCHMARK_DIR add their instances."""

import argparse
import csv
import json
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mtsp
from benchmarks.common import show
from mtsp.bounds import Bound, best_bound, proves
from mtsp.io import bundled_names
from mtsp.model.settings import ProblemKey
from mtsp.reference.best_known import BUNDLED, Catalogue
from mtsp.reference.known_bounds import SHIPPED, record_of
from mtsp.support.console import format_bound, format_cost
from runners.process.cores import physical_cores


def find_file(name):
    folders = [Path(os.environ[key]) for key in ("TSPLIB_DIR", "BENCHMARK_DIR") if os.environ.get(key)]
    patterns = f"{name}.tsp", f"*/instances/{name}", f"*/instances/{name}.*"
    return next((path for folder in folders for pattern in patterns for path in folder.glob(pattern)), None)


def find_instance(name):
    source = name if name in bundled_names() else find_file(name)
    return source and mtsp.read_instance(source)


def known_problems():
    """Each problem that has a bundled best known value, with the name of its instance's file."""
    instances = {}
    for row in csv.DictReader(BUNDLED.read_text(encoding="utf-8").splitlines()):
        name = row["instance"]
        depots = tuple(map(int, row["depots"].split()))
        instance = instances[name] = instances.get(name) or find_instance(name)
        if instance and instance.digest == row["digest"]:
            sizes = int(row["min_cities"]), int(row["max_cities"]) if row["max_cities"] else None
            key = ProblemKey(row["digest"], row["metric"], 0, int(row["m"]), row["objective"], *sizes, depots)
            yield name, mtsp.Problem.from_key(instance, key)


def prove(problem, tool, seconds):
    if tool == "bound":
        bound = best_bound(problem, seconds)
        return bound._replace(method=f"{bound.method}, up to {seconds:g} s")
    result = mtsp.solve(problem, "exact", seconds=seconds)
    return Bound(
        result.lower_bound, f"exact, {'proved in' if result.optimal else 'stopped at'} {result.seconds:.0f} s"
    )


def records():
    return {json.dumps(own["problem"]): own for own in map(json.loads, SHIPPED.read_text().splitlines())}


def keep(record):
    """If it is higher than the shipped one."""
    shipped = records()
    key = json.dumps(record["problem"])
    if record["bound"] > shipped.get(key, {"bound": 0})["bound"]:
        kept = sorted(
            (shipped | {key: record}).values(),
            key=lambda own: (own["instance"], own["m"], str(own["problem"])),
        )
        SHIPPED.write_text("".join(json.dumps(own) + "\n" for own in kept))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", help="such as pr76 or pr76:3 (default: all)")
    parser.add_argument("--tool", choices=["bound", "exact"], help="(default: as shipped)")
    parser.add_argument("--seconds", type=float, help="(default: as shipped)")
    parser.add_argument("--objective", choices=["minsum", "minmax"])
    parser.add_argument("--metric", help="such as rounded")
    parser.add_argument("--write", action="store_true", help="ship the bounds that are higher")
    given = parser.parse_args()
    shipped = records()
    jobs = []
    for name, problem in known_problems():
        old = shipped.get(json.dumps(problem.key.stated()), {})
        named = not given.cells or {name, f"{name}:{problem.m}"} & set(given.cells)
        fits = given.objective in (None, problem.objective) and given.metric in (None, problem.metric)
        if named and fits and (tool := given.tool or old.get("tool")):
            jobs.append((problem, tool, given.seconds or old.get("seconds", 5), old.get("bound")))
    rows = []
    catalogue = Catalogue()
    with ProcessPoolExecutor(len(physical_cores())) as pool:
        futures = [pool.submit(prove, *job[:3]) for job in jobs]
        for (problem, tool, seconds, old), future in zip(jobs, futures, strict=True):
            bound = future.result()
            best = catalogue.find(problem.key, len(problem.instance)).cost
            share = f"{100 * bound.value / best:.2f}" + " (optimal)" * proves(bound.value, best)
            cell = f"{problem.instance.name} m={problem.m} {problem.objective} {problem.metric}"
            rows.append(
                (
                    cell,
                    format_bound(bound.value),
                    old and format_bound(old),
                    format_cost(best),
                    share,
                    bound.method,
                )
            )
            if given.write:
                keep(record_of(problem, bound, tool=tool, seconds=seconds))
    show("Lower bounds", ["cell", "now", "shipped", "best known", "% of it", "method"], rows)


if __name__ == "__main__":
    main()
