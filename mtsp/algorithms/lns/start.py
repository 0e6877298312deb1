"""A first solution. It is valid unless there are windows, forbidden edges or a limit on length."""

from bisect import bisect_right
from collections.abc import Callable
from operator import itemgetter

import numpy as np

from mtsp.algorithms.eax.initial_tour import initial_tour, order_by_nearness
from mtsp.algorithms.lns.parameters import balances_routes, expected_routes, has_rules
from mtsp.kernels.space import Space
from mtsp.kernels.translate import depot_first, forbidden_length
from mtsp.kernels.walks import joined_walk, routes_in
from mtsp.model.problem import Problem

BISECTIONS = 20
ASSIGNED_AT_ONCE = 100  # salesmen; the time of an assignment grows with their cube
MOST_TOURS = 50  # to choose the first solution from; a short search cannot undo a poor order of the clusters
TOURED_CITIES = 20_000  # in all of these tours, so that they take a few milliseconds


def tours_to_compare(problem: Problem) -> int:
    """0 unless the first solution is cut into routes of equal size."""
    if _has_own_salesmen(problem) or not has_rules(problem) or balances_routes(problem):
        return 0
    return max(1, min(MOST_TOURS, TOURED_CITIES // problem.city_count))


def _has_own_salesmen(problem: Problem) -> bool:
    return problem.is_variant and expected_routes(problem) == problem.m


def first_walk(problem: Problem, space: Space, alarm: np.ndarray, tours: int = 1) -> np.ndarray:
    """A tour, cut into routes. With windows, each route visits its cities in the order of their deadlines."""
    if _has_own_salesmen(problem):
        walk = walk_from_tour(problem, space, *nearest_neighbour_tour(space, alarm), np.random.default_rng(0))
        if (windows := problem.instance.windows) is None:
            return walk
        deadlines = windows[depot_first(problem), 1]
        return joined_walk([route[np.argsort(deadlines[route], kind="stable")] for route in routes_in(walk)])
    if tours_to_compare(problem):
        rng = np.random.default_rng(0)
        cut_tours = (
            _cut_at_best_rotation(problem, initial_tour(space, rng, alarm)[0][1:]) for _ in range(tours)
        )
        return min(cut_tours, key=itemgetter(0))[1]
    cut = _cut_for_minmax if balances_routes(problem) else cut_evenly
    return cut(problem, *nearest_neighbour_tour(space, alarm))


def nearest_neighbour_tour(space: Space, alarm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tour from city 0, and its length up to each city."""
    tour = np.arange(len(space.near), dtype=np.uint32)
    legs = np.zeros(len(tour))
    order_by_nearness(space, tour, tour.copy(), legs, 0.0, np.zeros(1, np.uint64), alarm)
    return tour, np.cumsum(legs)


def walk_from_tour(
    problem: Problem, space: Space, tour: np.ndarray, reach: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A tour of all cities and terminals, cut into pieces by the salesmen's speeds. Each goes to a near
    depot."""
    if not _has_own_salesmen(problem):
        return cut_evenly(problem, tour, reach)
    is_city = (tour == 0) | (tour >= space.depots)
    speeds = np.array(problem.speeds if problem.is_timed else [1.0] * problem.m)
    shares = rng.permutation(speeds)
    walk = cut_evenly(problem, tour[is_city], reach[is_city], shares)
    pieces = routes_in(walk)
    # Every batch has its share of the salesmen of each speed and depot, and of the pieces for that speed.
    salesmen = np.lexsort((np.array(problem.depots), speeds))
    places = np.argsort(shares, kind="stable")
    batches = -(-problem.m // ASSIGNED_AT_ONCE)
    routes = list(pieces)
    for first in range(batches):
        own, theirs = (np.sort(order[first::batches]) for order in (salesmen, places))
        fits = speeds[own, None] == shares[theirs]
        for r, route in zip(own, _assigned(problem, own, [pieces[k] for k in theirs], fits), strict=True):
            routes[r] = route
    return joined_walk(routes)


def _assigned(
    problem: Problem, salesmen: np.ndarray, pieces: list[np.ndarray], fits: np.ndarray
) -> list[np.ndarray]:
    """A piece for each salesman, turned so that the ways from and to his terminals are shortest."""
    from scipy.optimize import linear_sum_assignment

    order = depot_first(problem)
    heads, tails = (order[[piece[end] if len(piece) else 0 for piece in pieces]] for end in (0, -1))
    depots, ends = (np.array(own)[salesmen, None] for own in (problem.depots, problem.ends))
    forwards, backwards = (
        problem.distances(depots, first) + (0 if problem.open else problem.distances(last, ends))
        for first, last in ((heads, tails), (tails, heads))
    )
    costs = np.minimum(np.minimum(forwards, backwards), forbidden_length(problem))
    chosen = linear_sum_assignment(np.where(fits, costs, np.inf))[1]
    return [pieces[k][::-1] if backwards[r, k] < forwards[r, k] else pieces[k] for r, k in enumerate(chosen)]


def cut_evenly(
    problem: Problem, tour: np.ndarray, reach: np.ndarray, shares: np.ndarray | None = None
) -> np.ndarray:
    """A walk from a tour and its length up to each city. The routes' lengths follow `shares`, or are
    equal."""
    covered = np.cumsum(np.ones(expected_routes(problem)) if shares is None else shares)
    wishes = np.searchsorted(reach, reach[-1] * covered / covered[-1]).tolist()
    cuts = _cuts(problem, len(tour), lambda r, _first: wishes[r])
    return np.insert(tour, cuts[1:] + cuts[-1:] * (problem.m - len(covered)), 0)


def _cut_at_best_rotation(problem: Problem, cities: np.ndarray) -> tuple[float, np.ndarray]:
    """The total length and the walk of routes of equal size.

    Full routes hardly shift later, so it matters where the first begins.
    """
    positions = depot_first(problem)[cities]
    before = np.roll(positions, 1)
    outward, homeward, direct = (
        np.minimum(problem.distances(*ends), forbidden_length(problem))
        for ends in ((problem.depot_index, positions), (before, problem.depot_index), (before, positions))
    )
    routes = expected_routes(problem)
    cuts = np.linspace(0, len(cities), routes + 1).astype(int)
    firsts = np.arange(1 + len(cities) // routes)[:, None] + cuts[:-1]
    detours = (outward + homeward - direct)[firsts % len(cities)].sum(axis=1)
    walk = np.insert(np.roll(cities, -detours.argmin()), np.pad(cuts, (0, problem.m - routes), "edge"), 0)
    return direct.sum() + detours.min(), walk


def _cut_for_minmax(problem: Problem, tour: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Each route takes as many cities as fit under a limit, and a bisection finds the least such limit.

    The ways from and to the depot count, so under the triangle inequality more salesmen never start worse.
    """
    positions = depot_first(problem)[tour]
    outward, homeward = (
        np.minimum(problem.distances(*ends), forbidden_length(problem))
        for ends in ((positions[0], positions), (positions, positions[0]))
    )
    # A route from the place i to the place j is opening[i] + closing[j] long.
    opening = (outward - reach).tolist()
    closing = np.maximum.accumulate(reach + homeward).tolist()

    def cuts_under(limit: float) -> list[int]:
        return _cuts(problem, len(tour), lambda _r, first: bisect_right(closing, limit - opening[first]))

    low = 0.0
    high = closing[-1] + max(opening)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        fits = opening[cuts_under(middle)[-2]] + closing[-1] <= middle
        low, high = (low, middle) if fits else (middle, high)
    high = max(high, float((outward + homeward).max()))
    return np.insert(tour, cuts_under(high)[1:], 0)


def _cuts(problem: Problem, places: int, wish: Callable[[int, int], int]) -> list[int]:
    """The place in a tour at which each route begins, and then the tour's end.

    `wish(r, first)` is where route r should end if it begins at `first`. The bounds on its cities come first.
    """
    fewest, most = problem.size_range
    routes = expected_routes(problem)
    fewest = max(fewest, routes < problem.m)  # none of the expected routes is empty
    cuts = [1]
    for r, left in enumerate(range(routes - 1, 0, -1)):
        earliest = max(cuts[-1] + fewest, places - left * most)
        latest = min(cuts[-1] + most, places - left * fewest)
        cuts.append(min(max(wish(r, cuts[-1]), earliest), latest))
    return [*cuts, places]
