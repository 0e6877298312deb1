"""Random mixes of the variants, and their optima by plain enumeration, apart from the product's check."""

from contextlib import suppress
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np

import mtsp

EVERYTHING = ("depots", "idle", "open", "max_length", "windows", "asymmetric", "forbidden")


def random_variant(seed, allowed=EVERYTHING, largest=7):
    """An instance, m and settings. They may have no solution."""
    rng = np.random.default_rng(seed)
    has = {name for name in allowed if rng.random() < (0.15 if name == "forbidden" else 0.5)}
    m = int(rng.integers(1, 4))
    n = int(rng.integers(2 * m, largest + 2))
    times = {}
    if "windows" in has:
        earliest = rng.integers(0, 60, n)
        times = {"windows": np.column_stack([earliest, earliest + rng.integers(40, 200, n)])}
        times["service"] = rng.integers(0, 8, n) if rng.random() < 0.5 else None
    if has & {"asymmetric", "forbidden"} or rng.random() < 0.4:
        d = np.where(rng.random((n, n)) < 0.1 * ("forbidden" in has), np.inf, rng.integers(0, 50, (n, n)))
        instance = mtsp.Instance.from_matrix(d if "asymmetric" in has else np.maximum(d, d.T), **times)
    else:
        metric = str(rng.choice(["real", "rounded"]))
        instance = mtsp.Instance.from_coordinates(rng.integers(0, 40, (n, 2)), metric=metric, **times)
    settings = {"objective": str(rng.choice(["minsum", "minmax"])), "open": "open" in has}
    settings["depots"] = (1 + rng.integers(0, n, m if "depots" in has else 1)).tolist() * (
        1 if "depots" in has else m
    )
    settings["max_cities"] = [None, None, "paper"][rng.integers(3)]
    if "idle" in has:
        settings |= {"min_cities": 0, "min_salesmen": int(rng.integers(0, m + 1))}
        settings["salesman_cost"] = float(rng.choice([0, 15])) * (settings["objective"] == "minsum")
    if "max_length" in has:
        settings["max_length"] = int(rng.integers(50, 140))
    return instance, m, settings


def enumerated(instance, m, settings):
    """The optimum, or infinity."""
    d = (
        instance.matrix
        if instance.matrix is not None
        else mtsp.model.metrics.METRICS[instance.metric](instance.coordinates[:, None], instance.coordinates)
    )
    depots = [depot - 1 for depot in settings["depots"]]
    cities = tuple(city for city in range(len(instance)) if city not in depots)
    cap = (len(cities) + m) // m if settings["max_cities"] else len(cities)

    def length(depot, route):
        stops = [depot, *route, *[depot] * (not settings["open"])]
        total = 0.0
        now = 0 if instance.windows is None else instance.windows[depot, 0]
        for a, b in pairwise(stops):
            total += d[a, b]
            if instance.windows is not None:
                now = max(now + d[a, b], instance.windows[b, 0])
                if now > instance.windows[b, 1] + 1e-9:
                    return np.inf
                now += 0 if instance.service is None else instance.service[b]
        return total if total <= settings.get("max_length", np.inf) + 1e-9 else np.inf

    @cache
    def best(salesman, left, going):
        if salesman == m:
            return 0.0 if not left and going >= settings.get("min_salesmen", 0) else np.inf
        costs = [np.inf]
        for size in range(settings.get("min_cities", 1), min(cap, len(left)) + 1):
            for share in combinations(left, size):
                own = min(length(depots[salesman], route) for route in permutations(share)) if size else 0.0
                rest = best(
                    salesman + 1, tuple(city for city in left if city not in share), going + bool(size)
                )
                total = own + rest + settings.get("salesman_cost", 0) * bool(size)
                costs.append(total if settings["objective"] == "minsum" else max(own, rest))
        return min(costs)

    return best(0, cities, 0)


def variant_problems(seeds, **options):
    """Those of the random mixes that are not refused as plainly without a solution."""
    for seed in seeds:
        instance, m, settings = random_variant(seed, **options)
        with suppress(mtsp.InputError):
            yield mtsp.Problem(instance, m, **settings)


def cost_or_infinity(problem, routes):
    try:
        return problem.cost(routes)
    except mtsp.InvalidSolution:
        return np.inf
