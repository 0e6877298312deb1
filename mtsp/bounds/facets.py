"""The inequalities that the routes' sizes give for a set of cities.

A set is left by some edges to the depot, and by some to other cities. For each size of set, the lower hull of
the pairs of those two numbers that routes can have gives every valid inequality in the two. They include the
subtour, rounded capacity and multistar inequalities, and those for a least size.
"""

import numpy as np


def facet_table(cities: int, routes: tuple[int, int], sizes: tuple[int, int]) -> np.ndarray:
    """By the set's size, rows (a, b, least): a × edges to cities + b × edges to the depot ≥ least."""
    crossings = _fewest_crossings(cities, routes[1], sizes)
    if routes[0] == routes[1]:  # then the rest is a set too, with the other edges to the depot
        crossings = np.maximum(crossings, crossings[::-1, ::-1])
    hulls = [_lower_hull(row) if 0 < size < cities else [] for size, row in enumerate(crossings.tolist())]
    table = np.zeros((cities + 1, max(1, *map(len, hulls)), 3))
    for size, hull in enumerate(hulls):
        table[size, : len(hull)] = np.reshape(hull, (-1, 3))
    return table


def _fewest_crossings(cities: int, routes: int, sizes: tuple[int, int]) -> np.ndarray:
    """By the set's size and its edges to the depot.

    Such an edge belongs to a route that stays inside, or else to one that crosses over and so has a city
    outside. Any room that is still lacking takes routes that come in and go again.
    """
    (fewest, most) = sizes
    size = np.arange(cities + 1)
    table = np.full((cities + 1, 2 * routes + 1), np.inf)
    for ends in range(2 * routes + 1):
        for inside in range(ends // 2 + 1):
            leaving = ends - 2 * inside
            lacking = np.maximum(0, size - inside * most - leaving * (most - 1))
            crossings = leaving + 2 * np.ceil(lacking / max(1, most - 2))
            possible = inside * fewest + leaving <= size
            table[:, ends] = np.minimum(table[:, ends], np.where(possible, crossings, np.inf))
    return table


def _lower_hull(crossings: list[float]) -> list[tuple[float, float, float]]:
    corners: list[tuple[int, float]] = []
    for x, y in enumerate(crossings):
        if y == np.inf:
            continue
        while len(corners) > 1:
            (x0, y0), (x1, y1) = corners[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            corners.pop()
        corners.append((x, y))
    facets = []
    for (x0, y0), (x1, y1) in zip(corners, corners[1:] or [(x + 1, y) for x, y in corners], strict=False):
        a = x1 - x0
        b = y0 - y1
        common = np.gcd(int(a), int(b))
        facets += [(a / common, b / common, (a * y0 + b * x0) / common)] * bool(y0 or y1)
    return facets
