"""`lns` on large problems with rules, beside the plain problem, another checkout and the peers. Needs
TSPLIB_DIR.

python -m benchmarks.rules restated [--held-out] [--runs N]
python -m benchmarks.rules binding [--held-out] [--other CHECKOUT] [--peers [NAME ...]]
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

import mtsp

RESTATED = {"tuning": ["pcb1173:5", "d1655:3", "pr2392:10"], "held_out": ["nrw1379:5", "u2152:10"]}
RESTATEMENTS = ("plain", "cap", "asymmetric", "depots", "max_length", "windows", "duration")
BINDING = {"tuning": ["pcb1173:5", "d1655:10", "pr2392:10"], "held_out": ["nrw1379:5", "u2152:10"]}
RULES = ("paper_cap", "tight_windows", "five_depots", "one_way")
PYVRP = [{}, {"history": 30, "neighbours": 20}, {"history": 100, "neighbours": 20, "perturbations": 10}]
LKH = [{}, {"settings": {"INITIAL_TOUR_ALGORITHM": "MTSP", "MAX_CANDIDATES": 6}}]
LKH_ASYMMETRIC = [
    {},
    {"settings": {"CANDIDATE_SET_TYPE": "ALPHA", "SUBGRADIENT": "NO", "MAX_CANDIDATES": 8}},
]
PEERS = {  # those that can express each rule. A peer's best result over its settings counts.
    "paper_cap": {"lkh": LKH, "pyvrp": PYVRP, "ortools": [{"penalty": 0.1}]},
    "tight_windows": {"lkh": LKH_ASYMMETRIC, "pyvrp": PYVRP, "ortools": [{"penalty": 0.1}]},
    "five_depots": {"ortools": [{}, {"span": 10, "penalty": 0.1}]},
    "one_way": {"lkh": LKH_ASYMMETRIC, "pyvrp": PYVRP, "ortools": [{"penalty": 0.1}]},
}


class Run(NamedTuple):
    checkout: str
    cell: str
    kind: str
    seconds: float
    seed: int
    best: float = 0.0  # the published value, for restating a cell
    algorithm: str = "lns"
    parameters: str = "{}"  # as JSON


def restated(points, m, kind, best):
    """Problems with the optimum of the plain min-max cell."""
    n = len(points)
    instance = mtsp.Instance.from_coordinates(points)
    twin = mtsp.Instance.from_coordinates(np.vstack([points, points[0]]))
    if kind == "asymmetric":
        real = np.linalg.norm(points[:, None] - points, axis=2)
        heights = 0.9 * real[np.random.default_rng(0).integers(n)]  # no edge becomes negative
        instance = mtsp.Instance.from_matrix(real + heights[:, None] - heights)
    if kind == "windows":
        instance = instance.with_windows([(0, 1.1 * best)] * n)
    settings = {
        "cap": {"max_cities": int(0.7 * n)},
        "depots": {"depots": [1 if r % 2 else n + 1 for r in range(m)]},
        "max_length": {"max_length": 1.1 * best},
        "duration": {"measure": "duration", "speeds": [1] * m, "ends": [n + 1] * m},
    }
    return mtsp.Problem(
        twin if kind in ("depots", "duration") else instance, m, objective="minmax", **settings.get(kind, {})
    )


def binding(points, m, kind):
    rng = np.random.default_rng(0)
    n = len(points)
    instance = mtsp.Instance.from_coordinates(points, metric="rounded")
    real = np.linalg.norm(points[:, None] - points, axis=2)
    if kind == "paper_cap":
        return mtsp.Problem(instance, m)
    if kind == "five_depots":
        depots = (1 + rng.choice(n, 5, replace=False)).tolist()
        return mtsp.Problem(instance, depots=depots * (m // 5), objective="minmax")
    if kind == "one_way":  # a third of the edges are up to half as long again in one direction
        detours = 1 + 0.5 * rng.random((n, n)) * (rng.random((n, n)) < 1 / 3)
        return mtsp.Problem(mtsp.Instance.from_matrix(np.rint(real * detours)), m)
    windows = windows_around(np.floor(real + 0.5), 4 * m, rng)
    return mtsp.Problem(instance.with_windows(windows), 4 * m, min_cities=0, max_cities=None)


def windows_around(distances, m, rng, width=0.2):
    """Each window holds the visit in a random solution, so one exists. `width` is a share of the horizon."""
    visits = np.zeros(len(distances))
    for share in np.array_split(1 + rng.permutation(len(distances) - 1), m):
        here = 0
        while len(share):
            city = share[nearest := distances[here, share].argmin()]
            visits[city] = visits[here] + distances[here, city]
            share = np.delete(share, nearest)
            here = city
    size = np.ceil(width * visits.max())
    earliest = np.maximum(0, visits - np.floor(size * rng.random(len(visits))))
    windows = np.column_stack([earliest, earliest + size])
    windows[0] = 0, visits.max() + distances[:, 0].max()
    return windows


def child(run):
    """One run, in a process of its own so that it can use another checkout."""
    name, m = run.cell.split(":")
    points = mtsp.read_instance(name, folder=os.environ["TSPLIB_DIR"]).coordinates
    kind = run.kind
    problem = binding(points, int(m), kind) if kind in RULES else restated(points, int(m), kind, run.best)
    parameters = json.loads(run.parameters)
    try:
        print(mtsp.solve(problem, run.algorithm, seconds=run.seconds, seed=run.seed, **parameters).cost)
    except mtsp.NoSolution:
        print(np.inf)


def costs_of(runs):
    def cost(run):
        command = [sys.executable, __file__, "--child", json.dumps(run)]
        environment = os.environ | {"PYTHONPATH": run.checkout}
        value = float(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
        print(*run, value, file=sys.stderr, flush=True)
        return value

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return dict(zip(runs, pool.map(cost, runs), strict=True))


def show_restated(cells, seeds, given):
    from benchmarks.common import ROOT, show
    from benchmarks.records import gap, published

    best = {cell: published(cell.split(":")[0], int(cell.split(":")[1])) for cell in cells}
    kinds = given.kinds or RESTATEMENTS
    seconds = given.seconds or 12
    runs = [
        Run(str(ROOT), cell, kind, seconds, seed, best[cell])
        for seed in seeds
        for cell in cells
        for kind in kinds
    ]
    gaps = [gap(cost, run.best) for run, cost in costs_of(runs).items()]
    means = np.reshape(gaps, (len(seeds), len(cells), -1)).mean(axis=0).T
    rows = [
        (kind, *(f"{value:.2f}" for value in (*own, own.mean())))
        for kind, own in zip(kinds, means, strict=True)
    ]
    title = f"Gap to the published best at {seconds:g} s, mean of {len(seeds)}, %"
    show(title, ["restated by", *cells, "mean"], rows)


def rivals_of(run, given):
    """The runs that a run of `lns` is compared with."""
    if given.other:
        yield run._replace(checkout=given.other)
    seconds = run.seconds * given.peer_factor
    for peer in () if given.peers is None else given.peers or PEERS[run.kind]:
        for own in PEERS[run.kind].get(peer, [])[: given.settings]:
            yield run._replace(algorithm=peer, parameters=json.dumps(own), seconds=seconds)


def show_binding(cells, seeds, given):
    from benchmarks.common import ROOT, show

    seconds = given.seconds or 30
    kinds = given.kinds or RULES
    ours = [Run(str(ROOT), cell, kind, seconds, seed) for cell in cells for kind in kinds for seed in seeds]
    costs = costs_of([own for run in ours for own in (run, *rivals_of(run, given))])
    rows = []
    for run in ours:
        best = {}
        for rival in rivals_of(run, given):
            name = rival.algorithm if rival.checkout == run.checkout else "other"
            best[name] = min(best.get(name, np.inf), costs[rival])
        others = ", ".join(f"{name} {100 * (cost / costs[run] - 1):+.2f}" for name, cost in best.items())
        rows.append((run.cell, run.kind, run.seed, f"{costs[run]:.1f}", others))
    title = f"Cost of lns at {seconds:g} s, and how far the others are above it in %"
    show(title, ["cell", "rule", "seed", "lns", "others"], rows)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=["restated", "binding"])
    parser.add_argument("cells", nargs="*", help="such as pcb1173:5")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--kinds", nargs="+", choices=[*RESTATEMENTS, *RULES])
    parser.add_argument("--other", metavar="CHECKOUT")
    parser.add_argument("--peers", nargs="*", choices=PEERS["paper_cap"], help="without names: all")
    parser.add_argument("--settings", type=int, metavar="N", help="try only each peer's first N settings")
    parser.add_argument("--peer-factor", type=float, default=1, help="the peers get this many times the time")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--runs", type=int, default=1)
    given = parser.parse_args()
    cells, show = (RESTATED, show_restated) if given.study == "restated" else (BINDING, show_binding)
    seeds = range(given.seed, given.seed + given.runs)
    show(given.cells or cells["held_out" if given.held_out else "tuning"], seeds, given)


if __name__ == "__main__":
    child(Run(*json.loads(sys.argv[2]))) if "--child" in sys.argv else main()
