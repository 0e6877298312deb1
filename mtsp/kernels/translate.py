"""Between a `Problem` and the kernels' view of it."""

import math

import numpy as np

from mtsp.kernels import space as kinds
from mtsp.kernels.jit import entry
from mtsp.kernels.space import Space, distance
from mtsp.kernels.walks import routes_in
from mtsp.model.definition import Routes, cached_for_last_problem
from mtsp.model.instance import service_of, windows_of
from mtsp.model.metrics import EXPLICIT, SPHERICAL, geo_radians
from mtsp.model.problem import Problem
from mtsp.model.tolerances import SAME

MATRIX_CITIES = 1000  # past this a matrix falls out of the cache, and a square root is as quick
NEIGHBOURS = 24
NEAREST = 4  # of them; nearly every edge of a good tour leads to one of these
HUGE = 2  # tour lengths


@cached_for_last_problem
def space_of(problem: Problem) -> Space:
    order = depot_first(problem)
    if not needs_tree(problem):
        kind = kinds.MATRIX
        points = np.empty((0, 3))
        matrix = (
            problem.matrix[np.ix_(order, order)] if order[0] or len(problem.terminals) > 1 else problem.matrix
        )
        if problem.instance.forbidden_edges:
            matrix = np.minimum(matrix, forbidden_length(problem))
        matrix = np.pad(matrix, (0, 1)) if problem.open else matrix
    else:
        kind = getattr(kinds, problem.metric.upper())
        points = _points(problem)[order]
        if problem.open:
            kind = kind + kinds.OPEN
            points = np.vstack([points, np.full(3, np.nan)])
        matrix = np.empty((0, 0))
    matrix.flags.writeable = False  # always, since the flag is part of numba's type
    near = np.zeros((len(order), min(NEIGHBOURS, len(order) - 1)), np.uint32)
    traits = problem.instance.symmetric, 0.0, 0.0, len(problem.terminals)
    space = with_neighbours(Space(kind, matrix, points, near, np.empty((0, 0)), *traits))
    tolerance = SAME * len(order) * typical_edge(problem, space)
    shortcut = {EXPLICIT: np.inf, "real": 0.0, "great_circle": 0.0}.get(problem.metric, 1.0)
    return space._replace(tolerance=tolerance, shortcut=shortcut + tolerance)


def with_neighbours(space: Space) -> Space:
    """With new lists, of the shape of its `near`."""
    space = space._replace(near=np.zeros_like(space.near), near_distance=np.full(space.near.shape, np.inf))
    _fill_neighbours(space, _candidates(space))
    return space


@cached_for_last_problem
def forbidden_length(problem: Problem) -> float:
    """What a kernel pays for a forbidden edge: three times as much as any valid solution can cost."""
    if not problem.instance.forbidden_edges:
        return math.inf
    longest = np.max(problem.matrix, axis=1, where=np.isfinite(problem.matrix), initial=0)
    most = float(longest.sum() + problem.m * (longest.max() + problem.salesman_cost))
    if problem.by_duration:
        waiting = problem.m * np.ptp(windows_of(problem.instance)[:, 0])
        time = most / min(1.0, *problem.speeds) + waiting + service_of(problem.instance).sum()
        most = max(most, float(time) * max(problem.speeds))
    return 3 * most or 1.0


def forbidden_cost(problem: Problem) -> float:
    """A kernel's solution costs this much or more only if it uses a forbidden edge."""
    return forbidden_length(problem) / 2 / (max(problem.speeds) if problem.by_duration else 1)


def is_minmax(problem: Problem) -> bool:
    """The flag by which a kernel tells its two objectives apart. Any other objective is refused."""
    return problem.objective_type.choose(minsum=False, minmax=True)


def valid_cost(problem: Problem, cost: float) -> float:
    """A kernel's cost, or infinity if its solution uses a forbidden edge."""
    return float(cost) if cost < forbidden_cost(problem) else math.inf


def huge_length(problem: Problem, space: Space) -> float:
    """From this length on an edge is forbidden, or so long that it stands for a missing road.

    A tour has two edges at each city, so the distances to the second nearest cities add up to about its
    length.
    """
    tour = float(space.near_distance[:, :2].max(axis=1).sum())
    return min(HUGE * tour or math.inf, forbidden_length(problem) / 2)


def typical_length(problem: Problem, space: Space, lengths: np.ndarray) -> float:
    """The mean of those that are not huge, or 0."""
    usual = lengths[lengths < huge_length(problem, space)]
    return float(usual.mean()) if usual.size else 0.0


def typical_edge(problem: Problem, space: Space) -> float:
    """The mean distance to a city's nearest ones. Tolerances and temperatures are multiples of it."""
    if edge := typical_length(problem, space, space.near_distance[:, :NEAREST]):
        return edge
    order = depot_first(problem)  # here each city shares its place with several others
    return typical_length(problem, space, problem.distances(order[:-1], order[1:])) or 1.0


def needs_tree(problem: Problem) -> bool:
    """Whether distances are computed on demand, and neighbours found by a k-d tree."""
    return problem.metric != EXPLICIT and len(problem.instance) > MATRIX_CITIES


def routes_of(problem: Problem, walk: np.ndarray) -> list[np.ndarray]:
    """Split a walk that begins, ends and changes route at city 0."""
    positions = depot_first(problem)
    return [positions[route] for route in routes_in(walk)]


def route_ends(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """For each salesman, the kernels' city at which he starts, and that at which he ends."""
    starts, ends = (
        np.array(list(map(problem.terminals.index, own))) for own in (problem.depots, problem.ends)
    )
    return starts, np.full(problem.m, len(problem.instance)) if problem.open else ends


def walk_of(problem: Problem, routes: Routes) -> np.ndarray:
    """The opposite of `routes_of`."""
    cities = np.argsort(depot_first(problem))
    return np.concatenate([[0], *(np.append(cities[np.asarray(route, int)], 0) for route in routes)])


def even_sizes(problem: Problem) -> np.ndarray:
    """Route sizes that differ by at most one. They meet any bounds that can be met."""
    share, rest = divmod(problem.city_count, problem.m)
    return share + (np.arange(problem.m) < rest)


def depot_first(problem: Problem) -> np.ndarray:
    """The instance's position of each of the kernels' cities."""
    if len(problem.terminals) > 1:
        return np.append(problem.terminals, np.delete(np.arange(len(problem.instance)), problem.terminals))
    order = np.arange(len(problem.instance))
    order[0] = problem.depot_index
    order[problem.depot_index] = 0
    return order


def _points(problem: Problem) -> np.ndarray:
    given = np.asarray(problem.instance.coordinates)
    if problem.metric not in SPHERICAL:
        return np.pad(given, ((0, 0), (0, 3 - given.shape[1])))
    latitude, longitude = (geo_radians(given) if problem.metric == "geo" else np.radians(given)).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _candidates(space: Space) -> np.ndarray:
    """For each city, a row that holds its nearest cities; one row for all when that is every city."""
    n, count = space.near.shape
    if space.kind == kinds.MATRIX:
        return np.arange(n)[None, :]
    from scipy.spatial import KDTree

    norm = {kinds.MANHATTAN: 1, kinds.MAXIMUM: np.inf}.get(space.kind % kinds.OPEN, 2)
    # The tree cannot divide coincident cities, and scans them all for a query. So each place is asked once.
    points = space.points[:n]
    order = np.lexsort(points.T)
    is_new = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    places = np.empty(n, np.intp)
    places[order] = np.cumsum(is_new) - 1
    return KDTree(points, balanced_tree=False).query(points[order[is_new]], count + 1, p=norm)[1][places]


@entry
def _fill_neighbours(space: Space, candidates: np.ndarray) -> None:
    """An insertion sort into each short list; ties keep the candidates' order on every processor."""
    near = space.near
    lengths = space.near_distance
    for city in range(len(near)):
        for other in candidates[city % len(candidates)]:
            length = distance(space, city, other)
            if not space.symmetric:
                length = min(length, distance(space, other, city))
            slot = near.shape[1] - 1
            if other != city and length < lengths[city, slot]:
                while slot > 0 and lengths[city, slot - 1] > length:
                    near[city, slot] = near[city, slot - 1]
                    lengths[city, slot] = lengths[city, slot - 1]
                    slot -= 1
                near[city, slot] = other
                lengths[city, slot] = length
