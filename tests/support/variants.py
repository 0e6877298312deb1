"""Random mixes of the variants, and their optima by plain enumeration, apart from the product's check."""

from contextlib import suppress
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np

import mtsp

EVERYTHING = ("depots", "idle", "open", "max_length", "windows", "asymmetric", "forbidden")
WITH_DURATIONS = (*EVERYTHING, "duration", "speeds", "ends")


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
    settings["min_cities"] = 1
    settings["max_cities"] = [None, None, "paper"][rng.integers(3)]
    if "idle" in has:
        settings |= {"min_cities": 0, "min_salesmen": int(rng.integers(0, m + 1))}
        settings["salesman_cost"] = float(rng.choice([0, 15])) * (settings["objective"] == "minsum")
    if "max_length" in has:
        settings["max_length"] = int(rng.integers(50, 140))
    if "ends" in allowed:
        instance = _with_durations(instance, m, settings, has, rng)
    return instance, m, settings


def _with_durations(instance, m, settings, has, rng):
    if "duration" in has:
        settings["measure"] = "duration"
        if "windows" not in has and rng.random() < 0.7:
            instance = instance.with_windows(None, rng.integers(0, 25, len(instance)))
        if "max_length" in has:
            settings["max_length"] += 40
    if "speeds" in has and has & {"duration", "windows"}:
        settings["speeds"] = rng.choice([0.5, 1, 2, 3], m).tolist()
    if "ends" in has and "open" not in has:
        settings["ends"] = (1 + rng.choice(rng.integers(0, len(instance), 2), m)).tolist()
    return instance


def enumerated(instance, m, settings):
    """The optimum, or infinity."""
    front = enumerated_front(instance, m, settings)
    if not front:
        return np.inf
    return front[0][0] if settings["objective"] == "minsum" else front[-1][1]


def enumerated_front(instance, m, settings):
    """The pairs (total, longest) that no solution beats in both, by rising total."""
    length = _route_measure(instance, m, settings)
    terminals = {*settings["depots"], *settings.get("ends", ())}
    cities = tuple(city for city in range(len(instance)) if city + 1 not in terminals)
    cap = (len(cities) + m) // m if settings["max_cities"] else len(cities)

    @cache
    def shortest(salesman, share):
        return min(length(salesman, route) for route in permutations(share)) if share else 0.0

    @cache
    def front(salesman, left, going):
        if salesman == m:
            return [(0.0, 0.0)] if not left and going >= max(1, settings.get("min_salesmen", 0)) else []
        points = []
        for size in range(settings.get("min_cities", 1), min(cap, len(left)) + 1):
            for share in combinations(left, size):
                if (own := shortest(salesman, share)) < np.inf:
                    rest = front(
                        salesman + 1, tuple(city for city in left if city not in share), going + bool(size)
                    )
                    charge = settings.get("salesman_cost", 0) * bool(size)
                    points += [(own + total + charge, max(own, longest)) for total, longest in rest]
        kept = []
        for total, longest in sorted(points, key=lambda point: (round(point[0], 7), point[1])):
            kept += [(total, longest)] * bool(not kept or longest < kept[-1][1] - 1e-7)
        return kept

    return front(0, cities, 0)


def _route_measure(instance, m, settings):
    d = instance.matrix
    if d is None:
        d = mtsp.model.metrics.METRICS[instance.metric](instance.coordinates[:, None], instance.coordinates)
    windows = [(0, np.inf)] * len(instance) if instance.windows is None else instance.windows.tolist()
    service = np.zeros(len(instance)) if instance.service is None else instance.service

    def length(salesman, route):
        depot, end = (settings.get(name, settings["depots"])[salesman] - 1 for name in ("depots", "ends"))
        total = 0.0
        now = windows[depot][0]
        for number, (a, b) in enumerate(pairwise([depot, *route, *[end] * (not settings["open"])])):
            total += d[a, b]
            now += d[a, b] / settings.get("speeds", [1] * m)[salesman]
            if now > windows[b][1] + 1e-9:
                return np.inf
            if number < len(route):
                now = max(now, windows[b][0]) + service[b]
        total = now - windows[depot][0] if settings.get("measure") == "duration" else total
        return total if total <= settings.get("max_length", np.inf) + 1e-9 else np.inf

    return length


def variant_problems(seeds, allowed=WITH_DURATIONS):
    """Those of the random mixes that are not refused as plainly without a solution."""
    for seed in seeds:
        instance, m, settings = random_variant(seed, allowed)
        with suppress(mtsp.InputError):
            yield mtsp.Problem(instance, m, **settings)


def cost_or_infinity(problem, routes):
    try:
        return problem.cost(routes)
    except mtsp.InvalidSolution:
        return np.inf


def larger_variant(seed, n):
    """A mix of variants with too many cities to enumerate. Its windows are loose or tight."""
    rng = np.random.default_rng(seed)
    m = int(rng.integers(2, 5))
    points = rng.integers(0, 1000, (n, 2))
    times = {"service": rng.integers(0, 30, n)}
    if seed % 3:
        opens = rng.integers(0, 12 * n if seed % 3 == 1 else 50, n)
        times["windows"] = np.column_stack([opens, opens + 300 * n])
    instance = mtsp.Instance.from_coordinates(points, **times)
    if seed % 2:
        real = np.linalg.norm(points[:, None] - points, axis=2)
        instance = mtsp.Instance.from_matrix(real * rng.uniform(1, 1.5, (n, n)), **times)
    settings = {"objective": str(rng.choice(["minsum", "minmax"])), "depots": rng.integers(1, 4, m).tolist()}
    settings |= [{"open": True}, {"ends": rng.integers(1, 6, m).tolist()}, {}][rng.integers(3)]
    if rng.random() < 0.6:
        settings |= {"measure": "duration", "speeds": rng.choice([1, 1.5, 2], m).tolist()}
    return mtsp.Problem(instance, m, **settings)


def scattered(seed, n, m, objective):
    """With ties and coinciding cities for every other seed."""
    points = np.random.default_rng(seed).integers(0, 1000 if seed % 2 else 9, (n, 2))
    return mtsp.Problem(mtsp.Instance.from_coordinates(points), m, objective=objective, max_cities=None)


def mixed_problems(count):
    """So many of each kind: tiny mixes of all variants, larger ones, and plain problems with ties."""
    yield from variant_problems(range(count))
    for seed in range(count):
        yield larger_variant(seed, 20 + seed % 30)
        yield scattered(seed, 8 + seed % 30, 1 + seed % 4, ("minsum", "minmax")[seed // 2 % 2])


def stacker_crane(seed, n):
    """An edge is the way from one job's end to the next job's start."""
    starts, ends = np.random.default_rng(seed).random((2, n, 2))
    matrix = np.rint(40 * np.abs(0.6 * ends[:, None] + 0.2 - starts).max(axis=2))
    np.fill_diagonal(matrix, 0)
    return matrix
