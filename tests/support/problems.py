"""Small problems, and their optima by brute force."""

from itertools import combinations, pairwise, permutations

import numpy as np

import mtsp


def random_problem(seed, largest=30, symmetric=False, whole=False):
    """Any objective, bounds, depot and kind of distance, with ties and zeros among the distances."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, largest + 1))
    kind = rng.choice(
        ["rounded", "att", "matrix", *["real", "great_circle"] * (not whole), *["directed"] * (not symmetric)]
    )
    if kind in ("matrix", "directed"):
        weights = rng.integers(0, 50, (n, n))
        instance = mtsp.Instance.from_matrix(weights if kind == "directed" else weights + weights.T)
    else:
        instance = mtsp.Instance.from_coordinates(
            rng.integers(0, rng.choice([4, 80]), (n, 2)), metric=str(kind)
        )
    m = int(rng.integers(1, min(n, 7)))
    return mtsp.Problem(
        instance,
        m,
        objective=str(rng.choice(["minsum", "minmax"])),
        min_cities=int(rng.integers(1, (n - 1) // m + 1)),
        max_cities=[None, "paper", int(rng.integers(-(-(n - 1) // m), n + 1))][rng.integers(3)],
        depot=1 if whole else int(rng.integers(1, n + 1)),
    )


def optimum(problem):
    d = problem.matrix.tolist()
    depot = problem.depot_index
    cities = problem.cities
    best = np.inf
    for cuts in combinations(range(1, len(cities)), problem.m - 1):
        spans = list(pairwise([0, *cuts, len(cities)]))
        if all(problem.min_cities <= b - a <= (problem.max_cities or b) for a, b in spans):
            for order in permutations(cities):
                lengths = [sum(d[i][j] for i, j in pairwise([depot, *order[a:b], depot])) for a, b in spans]
                best = min(best, sum(lengths) if problem.objective == "minsum" else max(lengths))
    return best
