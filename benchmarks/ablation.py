"""What each special case of `lns` gains, on instances that it was not tuned on. Needs TSPLIB_DIR.

Each case is turned off in turn, on the problems that it is for. The seeds and the processor time are equal.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import mtsp
from benchmarks.common import paired_percent, show, tsplib_folder
from benchmarks.problems import binding, restated
from mtsp.algorithms.lns import plans
from runners.process.cores import physical_cores

SMALL = ("kroB200", "gil262", "tsp225", "a280", "rat195", "kroB150")
MEDIUM = ("rat575", "u574", "d657", "u724", "d493", "pcb442")
LARGE = ("u1060", "vm1084", "d1291", "rl1304", "u1432", "vm1748")
CLUSTERED = ("p654", "fl417", "fl1577", "dsj1000", "d1291", "rl1323")


class Case(NamedTuple):
    name: str  # within `mtsp.algorithms.lns`
    off: Any  # its value that turns the case off
    instances: tuple[str, ...]
    kind: str
    m: int
    seconds: float


CASES = {
    "rounds": Case("plans.BREEDING_FROM", 0, LARGE, "paper_cap", 5, 0.04),
    "short annealings": Case("plans.ShortAnnealingsPlan", plans.RoundsPlan, SMALL, "plain", 5, 0.5),
    "population": Case("plans.has_many_routes", lambda _: True, LARGE, "plain", 3, 4),
    "long annealing": Case("plans.has_many_routes", lambda _: False, MEDIUM, "paper_cap", 10, 1.5),
    "firm rules": Case("plans.LongAnnealingPlan.is_firm", False, MEDIUM, "paper_cap", 10, 1.5),
    "multipliers": Case(
        "plans.LongAnnealingPlan._long_annealing", plans.FIRM_ANNEALING, LARGE, "paper_cap", 12, 1.5
    ),
    "tight windows": Case("set_up.TIGHT_SHARE", math.inf, MEDIUM, "tight_windows", 3, 2),
    "timely neighbours": Case("neighbours.TIMED_CITIES", 0, MEDIUM, "tight_windows", 3, 2),
    "far neighbours": Case("set_up.with_far_neighbours", lambda space, _: space, CLUSTERED, "free", 20, 2),
    "non-metric": Case("set_up.NON_METRIC_SHARE", 1, SMALL, "sparse", 3, 0.5),
    "levelling": Case("neighbours._levelled", lambda _, space: space, MEDIUM, "asymmetric", 3, 1.5),
    "deferred timing": Case("annealer.Annealer.choose_timing", lambda *_, **__: 0, LARGE, "windows", 3, 2.5),
}


def problem_of(name, kind, m):
    points = mtsp.read_instance(name, folder=tsplib_folder()).coordinates
    if kind == "free":
        return mtsp.Problem(mtsp.Instance.from_coordinates(points), m, max_cities=None)
    if kind == "sparse":
        is_closed = np.triu(np.random.default_rng(0).random((len(points),) * 2) < 0.7, 1)
        matrix = np.where(is_closed | is_closed.T, np.inf, np.linalg.norm(points[:, None] - points, axis=2))
        return mtsp.Problem(mtsp.Instance.from_matrix(matrix), m, objective="minmax")
    if kind in ("plain", "asymmetric", "windows"):
        return restated(points, m, kind, np.ptp(points) * math.sqrt(len(points)))  # which binds no good route
    return binding(points, m, kind)


def with_and_without(title, name, seed):
    case = CASES[title]

    def cost():
        try:
            return mtsp.solve(problem_of(name, case.kind, case.m), cpu_seconds=case.seconds, seed=seed).cost
        except mtsp.NoSolution:
            return math.inf

    with patch(f"mtsp.algorithms.lns.{case.name}", case.off):
        without = cost()
    return cost(), without


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of: {', '.join(CASES)}")
    parser.add_argument("--runs", type=int, default=2)
    given = parser.parse_args()
    rows = []
    with ProcessPoolExecutor(len(physical_cores())) as pool:
        for title in given.cases or CASES:
            jobs = [(title, name, seed) for name in CASES[title].instances for seed in range(given.runs)]
            costs = list(pool.map(with_and_without, *zip(*jobs, strict=True)))
            rows.append((title, *paired_percent(costs)))
    show("The cost without the case, in % above that with it", ["case", "pairs", "mean", "unsolved"], rows)


if __name__ == "__main__":
    main()
