"""`lns` and `island_lns` on large instances, against published values. All but `random` need TSPLIB_DIR."""

import argparse
import csv
import json
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

import numpy as np
from scipy.stats import wilcoxon

import mtsp
from benchmarks.common import ROOT, show, tsplib_folder
from mtsp.cli.output import describe
from mtsp.reference import best_known
from mtsp.reference.best_known import Catalogue
from runners.process.cores import physical_cores

RECORDS = ROOT / "benchmarks" / "new_best"
OPEN_CELLS = {  # of He & Hao's sets S and L, from 532 cities up
    "att532": (3, 5, 10),
    "rat783": (3, 5, 10),
    "pcb1173": (3, 5, 10),
    "nrw1379": (3, 5, 10),
    "fl1400": (3, 5),
    "d1655": (3, 5, 10, 20),
    "u2152": (3, 5, 10, 20),
    "pr2392": (3, 5, 10, 20),
    "pcb3038": (3, 5, 10, 20),
    "fl3795": (3, 5),
    "fnl4461": (3, 5, 10, 20),
    "rl5915": (3, 5, 10, 20),
}
TUNED_ON = {"rat783", "pcb1173", "fl1400", "d1655", "pr2392", "fnl4461", "rl5915"}
TUNED_ON |= {"pr1002", "fl1577", "u1817", "rl1889", "d2103"}
# Published, and below the best value that has a tour.
WITHOUT_TOUR = {("rat783", 10): 1304.70, ("rat99", 7): 436.7}
LKH_SETTINGS = {  # the best of each instance's results counts
    "POPMUSIC": {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100},
    "alpha": {"CANDIDATE_SET_TYPE": "ALPHA", "INITIAL_PERIOD": 100},
}


def problem_of(name, m):
    instance = mtsp.read_instance(name, folder=tsplib_folder())
    if m == 1:
        return mtsp.Problem(instance, 1)
    return mtsp.Problem(instance, m, objective="minmax", distance="native" if name == "att532" else "real")


def published(name, m):
    problem = problem_of(name, m)
    return Catalogue().find(problem.key, len(problem.instance), ours=False).cost


def cost(name, m, options):
    """NaN for LKH-3 where it refuses a setting, or has no tour in time."""
    try:
        value = mtsp.solve(problem_of(name, m), **options).cost
    except (RuntimeError, mtsp.NoSolution):
        if "algorithm" not in options:
            raise
        value = np.nan
    print(f"{name} m={m} {options}: {value:.2f}", file=sys.stderr, flush=True)
    return value


def one_a_core(function, *columns):
    with ProcessPoolExecutor(len(physical_cores())) as pool:
        return list(pool.map(function, *columns))


def gap(value, reference):
    return 100 * (value / reference - 1)


def show_gaps(title, headers, gaps):
    """`gaps` has a tuple for each (instance, m)."""
    rows = [(f"{name} m={m}", *(f"{value:.2f}" for value in own)) for (name, m), own in gaps.items()]
    parts = {"tuned on": [True], "held out": [False], "all": [True, False]}
    for part, kinds in parts.items():
        if own := [values for (name, _), values in gaps.items() if (name in TUNED_ON) in kinds]:
            rows.append(
                (f"mean, {part} ({len(own)})", *(f"{value:.3f}" for value in np.nanmean(own, axis=0)))
            )
            rows.append((f"worst, {part}", *(f"{value:.2f}" for value in np.nanmax(own, axis=0))))
    show(title, ["cell", *headers], rows)


def minmax(cells, seconds=30, seed=0):
    costs = one_a_core(cost, *zip(*cells, strict=True), [{"seconds": seconds, "seed": seed}] * len(cells))
    gaps = {cell: (gap(value, published(*cell)),) for cell, value in zip(cells, costs, strict=True)}
    show_gaps(f"Gap to the published best at {seconds} s, %", ["lns"], gaps)


def tsp(_, seconds=15, seed=0):
    """The folder's index.csv gives the optima. LKH-3 needs LKH_BINARY."""
    rows = csv.DictReader((Path(tsplib_folder()) / "index.csv").read_text().splitlines())
    optima = {Path(row["file"]).stem: float(row["optimum"]) for row in rows if 500 <= int(row["n"]) <= 3000}
    solvers = {"lns": {}} | {
        name: {"algorithm": "lkh", "settings": own} for name, own in LKH_SETTINGS.items()
    }
    runs = [
        (name, 1, own | {"seconds": seconds, "seed": seed}) for name in optima for own in solvers.values()
    ]
    costs = np.reshape(one_a_core(cost, *zip(*runs, strict=True)), (len(optima), -1))
    gaps = {
        (name, 1): gap(np.append(own, np.nanmin(own[1:])), optima[name])
        for name, own in zip(optima, costs, strict=True)
    }
    show_gaps(f"Gap to the optimum at {seconds} s, %", [*solvers, "LKH-3's better"], gaps)


def random_cost(points, m, seconds, seed):
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points), m, objective="minmax", distance="real")
    return mtsp.solve(problem, seconds=seconds, seed=seed).cost


def random(_, seconds=1.5, seed=0):
    """The test set of Son et al. (2024)."""
    rows = []
    for n, m in ((100, 5), (200, 10)):
        points = np.random.RandomState(3333).uniform(size=(100, n, 2))
        costs = one_a_core(random_cost, points, [m] * 100, [seconds] * 100, [seed] * 100)
        rows.append((n, m, f"{mean(costs):.4f}"))
    show(f"Mean longest route at {seconds} s", ["cities", "m", "lns"], rows)


def control(cells, seconds=3, seed=0):
    """Two cores, against the better of two independent runs and against one core with twice the time."""
    longer = [{"seconds": 2 * seconds, "seed": seed}] * len(cells)
    gaps = {}
    for cell, one_core in zip(cells, one_a_core(cost, *zip(*cells, strict=True), longer), strict=True):
        apart = [{"seconds": seconds, "seed": 2 * seed + k + 1} for k in (0, 1)]
        alone = min(one_a_core(cost, *zip(cell, cell, strict=True), apart))
        together = cost(*cell, {"seconds": seconds, "seed": seed, "workers": 2})
        gaps[cell] = [gap(value, published(*cell)) for value in (together, alone, one_core)]
    headers = ["two cores", "better of two runs", "one core, twice the time"]
    show_gaps(f"Gap at {seconds} s, %", headers, gaps)
    together, *controls = np.transpose(list(gaps.values()))
    for header, other in zip(headers[1:], controls, strict=True):
        wins = (together < other).sum()
        print(f"Against {header}: {wins} cells won; Wilcoxon's p is {wilcoxon(together, other).pvalue:.3f}.")


def hunt(cells, seconds=120, seed=0):
    """Keeps the routes that beat both the published value and any routes kept before. The seconds are
    processor time, of all cores together."""
    gaps = {}
    for name, m in cells:
        problem = problem_of(name, m)
        path = RECORDS / f"{name}_m{m}.json"
        result = mtsp.solve(problem, cpu_seconds=seconds, seed=seed, workers=max(2, len(physical_cores())))
        to_beat = WITHOUT_TOUR.get((name, m)) or published(name, m)
        gaps[name, m] = (gap(result.cost, to_beat),)
        print(f"{name} m={m}: {result.cost:.2f} against {to_beat:.2f}", flush=True)
        if result.cost < (json.loads(path.read_text())["cost"] if path.exists() else to_beat - 0.005):
            report = describe(problem, result.routes, "native" if name == "att532" else "real")
            kept = {key: report[key] for key in ("instance", "m", "objective", "distance", "cost")}
            kept |= {"found_by": f"island_lns, {seconds:g} s of processor time", "routes": report["routes"]}
            path.write_text(json.dumps(kept, separators=(",", ":")) + "\n")
    list_records()
    show_gaps(f"Gap to the published best at {seconds} s, %", ["island_lns"], gaps)


def list_records():
    """Rewrites the product's list of our own best values from the routes that are kept."""
    rows = [best_known.RECORDS.read_text(encoding="utf-8").partition("\n")[0].split(",")]
    for path in sorted(RECORDS.glob("*.json")):
        kept = json.loads(path.read_text())
        instance = mtsp.read_instance(kept["instance"], folder=tsplib_folder())
        settings = {key: kept.get(key) for key in ("objective", "distance", "max_cities")}
        problem = mtsp.Problem(instance, kept["m"], **settings)
        best = f"{math.ceil(1e4 * problem.cost(kept['routes'])) / 1e4:.12g}"
        named = instance.name, len(instance), instance.digest, problem.metric, problem.m, problem.objective
        rows.append(
            [*named, 1, problem.max_cities, "", best, f"This project, benchmarks/new_best/{path.name}"]
        )
    with best_known.RECORDS.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def main():
    studies = {study.__name__: study for study in (minmax, tsp, random, control, hunt)}
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("study", choices=studies)
    parser.add_argument("cells", nargs="*", default=[], help="such as rat783:10")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--seed", type=int)
    options = vars(parser.parse_args())
    study = options.pop("study")
    cells = [cell.split(":") for cell in options.pop("cells")]
    names = [name for name in OPEN_CELLS if study != "control" or name not in TUNED_ON]
    default = [(name, m) for name in names for m in OPEN_CELLS[name]]
    studies[study]([(name, int(m)) for name, m in cells] or default, **options)


if __name__ == "__main__":
    main()
