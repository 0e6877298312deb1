"""The time of a call of a function's objective, and the share of a run that recording diversity takes."""

import timeit
from functools import partial
from unittest import mock

import numpy as np

import mtsp
from mtsp.algorithms.function.objective import ObjectiveFunction
from mtsp.search.budget import Clock
from mtsp.search.run_loop import RunLoop


def microseconds(call, number):
    return 1e6 * min(timeit.repeat(call, number=number, repeat=7)) / number


def main():
    rng = np.random.default_rng(0)
    print("objective  cities  one vector  its argsort  a row of 1,000  (microseconds, m=5)")
    for name in ("minsum", "minmax"):
        for cities in (100, 1000, 10_000):
            problem = mtsp.Problem(mtsp.Instance.from_coordinates(rng.random((cities, 2))), 5, objective=name)
            objective = ObjectiveFunction(problem, Clock(mtsp.Budget()), "")
            keys = rng.random((1000 if cities < 10_000 else 100, objective.dimension))
            one, sort, row = (
                microseconds(call, 1) / len(keys)
                for call in (
                    partial(apply, objective, keys),
                    partial(apply, np.argsort, keys),
                    partial(objective, keys),
                )
            )
            print(f"{name:<9}{cities:>8}{one:>12.1f}{sort:>13.1f}{row:>16.1f}")
    for algorithm in ("apso", "hapso", "ga", "island_hapso"):
        solve = partial(mtsp.solve, mtsp.Problem(mtsp.read_instance("bier127"), 3), algorithm)
        recorded = microseconds(solve, 1)
        with mock.patch.object(RunLoop, "_record_diversity"):
            print(f"diversity adds {recorded / microseconds(solve, 1) - 1:.1%} to {algorithm}")


def apply(function, rows):
    for row in rows:
        function(row)


if __name__ == "__main__":
    main()
