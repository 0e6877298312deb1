"""`lns` with idle salesmen, with thousands of salesmen, and on coincident cities. Needs TSPLIB_DIR."""

import os
import time
from pathlib import Path

import numpy as np

import mtsp

SECONDS_A_CITY = 0.001


def main():
    for name in ("fl1400", "d2103", "fl3795", "rl5934"):
        instance = mtsp.read_instance(Path(os.environ["TSPLIB_DIR"]) / f"{name}.tsp")
        one, many = (
            mtsp.solve(problem, "lns", seconds=SECONDS_A_CITY * len(instance)).cost
            for problem in (mtsp.Problem(instance, m, min_cities=0, max_cities=None) for m in (1, 80))
        )
        print(f"{name}: 80 salesmen who may idle end {many / one - 1:+.2%} from one")
    points = np.random.default_rng(0).random((40_000, 2))
    problems = {
        "9,000 cities, 2,500 open routes": mtsp.Problem(
            mtsp.Instance.from_coordinates(points[:9000]), 2500, open=True
        ),
        "40,000 cities in 4 places": mtsp.Problem(mtsp.Instance.from_coordinates(points.round()), 5),
    }
    for title, problem in problems.items():
        mtsp.solve(problem, "lns", iterations=1, seconds=0.1)  # which compiles
        problem.m = problem.m  # which forgets the neighbour lists
        started = time.perf_counter()
        mtsp.solve(problem, "lns", seconds=1)
        print(f"{title}: a budget of 1 s takes {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    main()
