"""`lns` on durations: the published makespans, and generated days against the peers.

`makespans` needs BENCHMARK_DIR. None of these instances served for tuning.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mtsp
from benchmarks.common import show
from benchmarks.variants import PRINTED, records
from runners.process.cores import physical_cores

DAYS = [
    (100, 6, "minmax"),
    (100, 6, "minsum"),
    (300, 9, "minmax"),
    (1000, 15, "minmax"),
    (1000, 15, "minsum"),
]
PEERS = {
    "ortools": [{"span": 1.0, "penalty": 0.5}, {"span": 10.0, "penalty": 0.1}],
    "pyvrp": [{}, {"history": 30, "neighbours": 20}],
}


def cost(job):
    problem, algorithm, seconds, parameters = job
    try:
        return mtsp.solve(problem, algorithm, seconds=seconds, seed=1, **parameters).cost
    except mtsp.NoSolution:
        return np.inf


def in_parallel(jobs):
    with ProcessPoolExecutor(len(physical_cores())) as pool:
        return np.array(list(pool.map(cost, jobs)))


def makespans():
    rows = list(records("time_windows", "makespan.csv"))
    instances = [mtsp.read_instance(folder / f"{row['instance']}.txt") for row, folder in rows]
    costs = in_parallel(
        [(mtsp.Problem(instance, measure="duration"), "lns", 5, {}) for instance in instances]
    )
    best = np.array([float(row["makespan"]) for row, _ in rows])
    off = [
        (i.name, f"{own:.2f}", f"{b:.2f}")
        for i, own, b in zip(instances, costs, best, strict=True)
        if abs(own - b) > PRINTED
    ]
    show(
        f"At the published makespan in 5 s: {(costs <= best + PRINTED).sum()} of {len(best)}",
        ["instance", "lns", "published"],
        off,
    )


def day(cities, m, objective):
    """One depot, two ends and three speeds. Each window holds the visit in a random solution, so one
    exists."""
    rng = np.random.default_rng([cities, m])
    points = rng.random((cities + 3, 2)) * 100
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    service = np.append(np.zeros(3), rng.integers(2, 12, cities))
    speeds = [1, 1.5, 2] * (m // 3)
    visits = np.zeros(cities + 3)
    for share, speed in zip(np.array_split(3 + rng.permutation(cities), m), speeds, strict=True):
        here = 0
        while len(share):
            city = share[nearest := distances[here, share].argmin()]
            visits[city] = visits[here] + service[here] + distances[here, city] / speed
            share = np.delete(share, nearest)
            here = city
    width = 0.4 * visits.max()
    earliest = np.maximum(0, 0.6 * visits - width * rng.random(len(visits)))
    windows = np.column_stack([earliest, np.maximum(earliest + width, visits)])
    windows[:3] = 0, visits.max() + 200
    instance = mtsp.Instance.from_coordinates(points, windows=windows, service=service)
    ends = [1 + salesman // 3 % 3 for salesman in range(m)]
    return mtsp.Problem(
        instance, m, objective=objective, measure="duration", speeds=speeds, ends=ends, max_cities=None
    )


def days():
    """`lns` gets 10 s, and a peer 60 s with each of its settings. A peer's best result counts."""
    jobs = {}
    for shape in DAYS:
        jobs[shape, "lns", 0] = day(*shape), "lns", 10, {}
        for peer, settings in PEERS.items():
            if peer == "ortools" or shape[2] == "minsum":  # PyVRP has no min-max objective
                jobs |= {(shape, peer, k): (day(*shape), peer, 60, own) for k, own in enumerate(settings)}
    best = {}
    for (shape, name, _), value in zip(jobs, in_parallel(list(jobs.values())), strict=True):
        best[shape, name] = min(value, best.get((shape, name), np.inf))
    names = ["lns", *PEERS]
    rows = [
        (*map(str, shape), *(f"{best[shape, name]:.1f}" if (shape, name) in best else "" for name in names))
        for shape in DAYS
    ]
    show("Durations", ["cities", "m", "objective", *names], rows)


def main():
    studies = {study.__name__: study for study in (makespans, days)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    studies[parser.parse_args().study]()


if __name__ == "__main__":
    main()
