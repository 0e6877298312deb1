"""`lns` on large problems with rules, beside the plain problem, another checkout and the peers. Needs
TSPLIB_DIR.

python -m benchmarks.rules restated [--held-out]
python -m benchmarks.rules binding [--held-out] [--other CHECKOUT] [--peers]
"""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import mtsp

RESTATED = {"tuning": ["pcb1173:5", "d1655:3", "pr2392:10"], "held_out": ["nrw1379:5", "u2152:10"]}
RESTATEMENTS = ("plain", "cap", "asymmetric", "depots", "max_length", "windows", "duration")
BINDING = {"tuning": ["pcb1173:5", "d1655:10", "pr2392:10"], "held_out": ["nrw1379:5", "u2152:10"]}
RULES = ("paper_cap", "tight_windows", "five_depots", "one_way")
PEERS = {
    "paper_cap": ["lkh", "pyvrp"],
    "tight_windows": ["pyvrp", "ortools"],
    "five_depots": ["ortools"],
    "one_way": ["pyvrp", "ortools"],
}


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


def child(cell, kind, algorithm, seconds, seed, best):
    """One run, in a process of its own so that it can use another checkout."""
    name, m = cell.split(":")
    points = mtsp.read_instance(name, folder=os.environ["TSPLIB_DIR"]).coordinates
    problem = binding(points, int(m), kind) if kind in RULES else restated(points, int(m), kind, float(best))
    try:
        print(mtsp.solve(problem, algorithm, seconds=float(seconds), seed=int(seed)).cost)
    except mtsp.NoSolution:
        print(np.inf)


def costs_of(jobs):
    """Each job is a checkout and the arguments of `child`."""

    def cost(job):
        command = [sys.executable, __file__, "--child", *map(str, job[1:])]
        environment = os.environ | {"PYTHONPATH": str(job[0])}
        return float(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return dict(zip(jobs, pool.map(cost, jobs), strict=True))


def show_restated(cells, given):
    from benchmarks.common import ROOT, show
    from benchmarks.records import gap, published

    best = {cell: published(cell.split(":")[0], int(cell.split(":")[1])) for cell in cells}
    kinds = given.kinds or RESTATEMENTS
    seconds = given.seconds or 12
    jobs = [(ROOT, cell, kind, "lns", seconds, given.seed, best[cell]) for cell in cells for kind in kinds]
    gaps = np.reshape([gap(cost, job[-1]) for job, cost in costs_of(jobs).items()], (len(cells), -1)).T
    rows = [
        (kind, *(f"{value:.2f}" for value in (*own, own.mean())))
        for kind, own in zip(kinds, gaps, strict=True)
    ]
    show(f"Gap to the published best at {seconds:g} s, %", ["restated by", *cells, "mean"], rows)


def show_binding(cells, given):
    from benchmarks.common import ROOT, show

    seconds = given.seconds or 30
    jobs = []
    for cell in cells:
        for kind in given.kinds or RULES:
            solvers = [(ROOT, "lns", seconds), *[(given.other, "lns", seconds)] * bool(given.other)]
            solvers += [(ROOT, peer, seconds * given.peer_factor) for peer in PEERS[kind] * given.peers]
            jobs += [(checkout, cell, kind, name, time, given.seed, 0) for checkout, name, time in solvers]
    rows = {}
    for (checkout, cell, kind, name, *_), cost in costs_of(jobs).items():
        row = rows.setdefault((cell, kind), [cost])
        if (checkout, name) != (ROOT, "lns"):
            row.append(f"{name if checkout == ROOT else 'other'} {100 * (cost / row[0] - 1):+.2f}")
    table = [(*key, f"{cost:.1f}", ", ".join(others)) for key, (cost, *others) in rows.items()]
    show(
        f"Cost of lns at {seconds:g} s, and how far the others are above it in %",
        ["cell", "rule", "lns", "others"],
        table,
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=["restated", "binding"])
    parser.add_argument("cells", nargs="*", help="such as pcb1173:5")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--kinds", nargs="+", choices=[*RESTATEMENTS, *RULES])
    parser.add_argument("--other", metavar="CHECKOUT")
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--peer-factor", type=float, default=1, help="the peers get this many times the time")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    cells, show = (RESTATED, show_restated) if given.study == "restated" else (BINDING, show_binding)
    show(given.cells or cells["held_out" if given.held_out else "tuning"], given)


if __name__ == "__main__":
    child(*sys.argv[2:]) if "--child" in sys.argv else main()
