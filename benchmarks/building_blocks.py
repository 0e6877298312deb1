"""The time of one call of each building block, on 100 cities and three salesmen.

    python -m benchmarks.building_blocks [OTHER_CHECKOUT]

With another checkout, the two are measured in turns.
"""

import json
import os
import subprocess
import sys
import timeit

import numpy as np

ROUNDS = 5


def microseconds():
    import mtsp
    from mtsp import operators

    rng = np.random.default_rng(0)
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(rng.random((101, 2)) * 1000), 3)
    tours = rng.permuted(np.tile(problem.cities, (1000, 1)), axis=1)
    sizes = np.tile([34, 34, 32], (1000, 1))
    routes, other = ([part.tolist() for part in np.split(tour, [34, 68])] for tour in tours[:2])
    calls = {
        "problem.cost": lambda: problem.cost(routes),
        "swap": lambda: operators.swap(problem, routes, rng),
        "two_opt": lambda: operators.two_opt(problem, routes),
        "relink": lambda: operators.relink(problem, routes, other),
        "grasp": lambda: operators.grasp(problem, rng),
    }
    if hasattr(problem, "costs"):
        calls["problem.costs, a solution"] = lambda: problem.costs(tours, sizes)
        calls["split"] = lambda: operators.split(problem, tours[0])
        calls["improve, from random"] = lambda: operators.improve(problem, routes)
    times = {}
    for name, call in calls.items():
        call()
        times[name] = min(timeit.repeat(call, number=20, repeat=10)) / 20 * 1e6
        times[name] /= len(tours) if name.startswith("problem.costs") else 1
    return times


def measured_in(checkout):
    process = subprocess.run(
        [sys.executable, __file__, "--child"],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(process.stdout)


def main():
    from benchmarks.common import ROOT, show

    checkouts = [ROOT, *sys.argv[1:2]]
    rounds = [[measured_in(checkout) for checkout in checkouts] for _ in range(ROUNDS)]
    own, *other = (
        {name: min(one[name] for one in side) for name in side[0]} for side in zip(*rounds, strict=True)
    )
    rows = [[name, f"{time:.1f}"] for name, time in own.items()]
    for row, (name, time) in zip(rows, own.items(), strict=True):
        before = other and other[0].get("problem.cost" if name.startswith("problem.cost") else name)
        row += [f"{before:.1f}", f"{before / time:.1f}"] if before else [""] * 2 * len(other)
    show("Microseconds a call", ["Call", "Here", *["Other checkout", "Ratio"] * len(other)], rows)


if __name__ == "__main__":
    print(json.dumps(microseconds())) if "--child" in sys.argv else main()
