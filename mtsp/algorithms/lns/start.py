"""A first solution. It is valid unless there are windows, forbidden edges or a limit on length."""

import numpy as np

from mtsp.kernels.jit import alarm_is_set, entry
from mtsp.kernels.space import Space, distance
from mtsp.kernels.translate import depot_first, even_sizes, forbidden_length, route_ends
from mtsp.model.problem import Problem


def first_walk(problem: Problem, space: Space, alarm: np.ndarray) -> np.ndarray:
    """A nearest-neighbour tour, cut into pieces of equal length as far as the bounds allow."""
    if problem.is_variant:
        return _by_depot(problem, space, alarm)
    return cut_evenly(problem, *nearest_neighbour_tour(space, alarm))


def nearest_neighbour_tour(space: Space, alarm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tour from city 0, and its length up to each city."""
    tour = np.arange(len(space.near), dtype=np.uint32)
    reach = np.zeros(len(tour))
    _nearest_neighbour(space, tour, tour.copy(), reach, alarm)
    return tour, reach


def walk_from_tour(
    problem: Problem, space: Space, tour: np.ndarray, reach: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A tour of all cities and terminals, cut into pieces by the salesmen's speeds. Each goes to a near
    depot."""
    if not problem.is_variant:
        return cut_evenly(problem, tour, reach)
    from scipy.optimize import linear_sum_assignment

    is_city = (tour == 0) | (tour >= space.depots)
    speeds = np.array(problem.speeds if problem.is_timed else [1.0] * problem.m)
    shares = rng.permutation(speeds)
    walk = cut_evenly(problem, tour[is_city], reach[is_city], shares)
    pieces = [piece[1:] for piece in np.split(walk[:-1], np.flatnonzero(walk == 0)[1:-1])]
    order = depot_first(problem)
    heads, tails = (order[[piece[end] if len(piece) else 0 for piece in pieces]] for end in (0, -1))
    depots, ends = (np.array(own)[:, None] for own in (problem.depots, problem.ends))
    forwards, backwards = (
        problem.distances(depots, first) + (0 if problem.open else problem.distances(last, ends))
        for first, last in ((heads, tails), (tails, heads))
    )
    costs = np.minimum(np.minimum(forwards, backwards), forbidden_length(problem))
    chosen = linear_sum_assignment(np.where(speeds[:, None] == shares, costs, np.inf))[1]
    routes = [
        pieces[k][::-1] if backwards[r, k] < forwards[r, k] else pieces[k] for r, k in enumerate(chosen)
    ]
    return _joined(routes)


def cut_evenly(
    problem: Problem, tour: np.ndarray, reach: np.ndarray, shares: np.ndarray | None = None
) -> np.ndarray:
    """A walk from a tour and its length up to each city. The routes' lengths follow `shares`, or are
    equal."""
    n = len(tour)
    m = problem.m
    fewest, most = problem.size_range
    covered = np.cumsum(np.ones(m) if shares is None else shares)
    cuts = [1]
    for left in range(m - 1, 0, -1):
        wish = int(np.searchsorted(reach, reach[-1] * covered[m - left - 1] / covered[-1]))
        earliest = max(cuts[-1] + fewest, n - left * most)
        latest = min(cuts[-1] + most, n - left * fewest)
        cuts.append(min(max(wish, earliest), latest))
    return np.insert(tour, [*cuts[1:], n], 0)


def _by_depot(problem: Problem, space: Space, alarm: np.ndarray) -> np.ndarray:
    """Even shares, each depot taking the nearest cities; in the order of their windows, or of a tour."""
    order = depot_first(problem)
    starts = route_ends(problem)[0]
    tour = nearest_neighbour_tour(space, alarm)[0]
    left = tour[tour >= space.depots]
    sizes = even_sizes(problem)
    routes = [tour] * problem.m
    for depot in range(len(problem.homes)):
        salesmen = np.flatnonzero(starts == depot)
        nearest = np.argsort(problem.distances(order[depot], order[left]), kind="stable")[
            : sizes[salesmen].sum()
        ]
        own = left[np.sort(nearest)]
        left = np.delete(left, nearest)
        for r, route in zip(salesmen, np.split(own, np.cumsum(sizes[salesmen])[:-1]), strict=True):
            routes[r] = route
    if (windows := problem.instance.windows) is not None:
        routes = [route[np.argsort(windows[order[route], 1], kind="stable")] for route in routes]
    return _joined(routes)


def _joined(routes: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([[0], *(np.append(route, 0) for route in routes)]).astype(np.uint32)


@entry
def _nearest_neighbour(
    space: Space, tour: np.ndarray, place: np.ndarray, reach: np.ndarray, alarm: np.ndarray
) -> None:
    for step in range(1, len(tour)):
        here = tour[step - 1]
        chosen = -1
        for other in space.near[here]:
            if place[other] >= step:
                chosen = place[other]
                break
        if chosen < 0:
            chosen = step
            nearest = np.inf
            for k in range(step, step if alarm_is_set(alarm) else len(tour)):
                if distance(space, here, tour[k]) < nearest:
                    chosen = k
                    nearest = distance(space, here, tour[k])
        tour[step], tour[chosen] = tour[chosen], tour[step]
        place[tour[step]] = step
        place[tour[chosen]] = chosen
        reach[step] = reach[step - 1] + distance(space, here, tour[step])
