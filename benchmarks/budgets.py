"""How far a run passes its budget in seconds, from before the call to after it, and what an iteration
costs."""

import time

import numpy as np

import mtsp
from benchmarks.common import show

SIZES = (100, 0.1), (1000, 0.1), (5915, 1), (20_000, 0.1), (20_000, 2)  # cities and seconds


def problem_of(cities, m=10, places=10**6, **settings):
    points = np.random.default_rng(cities).integers(places, size=(cities, 2))
    return mtsp.Problem(mtsp.Instance.from_coordinates(points), m, **settings)


def overrun(problem, algorithm, seconds):
    mtsp.solve(problem, algorithm, iterations=0, seconds=0.01)  # which compiles
    problem.m = problem.m  # which forgets the neighbour lists
    began = time.perf_counter()
    mtsp.solve(problem, algorithm, seconds=seconds)
    return f"{time.perf_counter() - began - seconds:.3f}"


def main():
    rows = [
        (name, *(overrun(problem_of(cities), name, seconds) for cities, seconds in SIZES))
        for name in ("apso", "hapso", "island_hapso", "ga", "aco", "lns")
    ]
    show("Seconds over budget", ["cities, budget", *(f"{n:,}, {seconds} s" for n, seconds in SIZES)], rows)
    odd = {
        "9,000 cities, 2,500 open routes": problem_of(9000, 2500, open=True),
        "40,000 cities in 4 places": problem_of(40_000, 5, places=2),
    }
    show(
        "lns, 1 s", ["problem", "seconds over"], [(name, overrun(own, "lns", 1)) for name, own in odd.items()]
    )
    results = {cities: mtsp.solve(problem_of(cities), iterations=10**6) for cities in (200, 2000, 20_000)}
    rows = [(f"{cities:,}", f"{1e6 * own.seconds / own.iterations:.1f}") for cities, own in results.items()]
    show("lns, a million iterations", ["cities", "µs an iteration"], rows)


if __name__ == "__main__":
    main()
