"""The check of `mtsp.model.check`, for many solutions at once, in whole-array operations."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mtsp.errors import InputError, InvalidSolution
from mtsp.model.check import checked_cost
from mtsp.model.definition import DURATION_FEATURES, STANDARD_FEATURES, Definition
from mtsp.model.front import single_costs
from mtsp.model.instance import service_of
from mtsp.model.tolerances import exceeds

MATRIX_CITIES = 1000  # up to this many, distances are looked up in the matrix
BLOCK_CITIES = 100_000  # of all solutions in one block; a larger block falls out of the cache


class _Legs(NamedTuple):
    """The routes that are not idle, and the leg by which each city is reached."""

    salesmen: np.ndarray  # per route
    firsts: np.ndarray  # per route: where it begins in the flattened tours
    lasts: np.ndarray
    homeward: np.ndarray  # per route: the length of the way home
    lengths: np.ndarray  # per city of the flattened tours


def population_costs(problem: Definition, tours: ArrayLike, sizes: ArrayLike) -> np.ndarray:
    all_tours, all_sizes = _as_arrays(problem, tours, sizes)
    score = _block_costs if problem.features <= STANDARD_FEATURES | DURATION_FEATURES else _costs_one_by_one
    costs = np.full(len(all_tours), np.inf)
    step = max(1, BLOCK_CITIES // problem.city_count)
    for first in range(0, len(costs), step):
        block = slice(first, first + step)
        valid = _visits_each_once(problem, all_tours[block]) & _has_valid_sizes(problem, all_sizes[block])
        if valid.any():
            rows = slice(None) if valid.all() else valid
            costs[block][rows] = score(problem, all_tours[block][rows], all_sizes[block][rows])
    return costs


def _distances_at(problem: Definition, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """`Problem.distances` for positions that are known to be valid."""
    if len(problem.instance) > MATRIX_CITIES:
        return problem.distances(origins, destinations)
    return problem.matrix.take(origins * len(problem.instance) + destinations, mode="clip")


def _as_arrays(problem: Definition, tours: ArrayLike, sizes: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    all_tours = _whole_numbers("tours", tours)
    all_sizes = _whole_numbers("sizes", sizes)
    if all_tours.ndim != 2 or all_tours.shape[1] != problem.city_count:
        raise InputError(
            f"tours must have the shape (k, {problem.city_count}), with one row for each solution and no "
            f"depots, not {all_tours.shape}."
        )
    shape = len(all_tours), problem.m
    if all_sizes.shape not in (shape, shape[1:]):
        raise InputError(
            f"sizes must have the shape {shape}, with one column a salesman, not {all_sizes.shape}."
        )
    return all_tours, np.broadcast_to(all_sizes, shape)


def _whole_numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"the rows of {name} must all have the same length.") from None
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold whole numbers, not {array.dtype}.")
    return np.ascontiguousarray(array, np.int64)


def _visits_each_once(problem: Definition, tours: np.ndarray) -> np.ndarray:
    """A row is as long as there are cities, so it is enough that every city occurs in it."""
    n = len(problem.instance)
    if tours.min() < 0 or tours.max() >= n:
        tours = np.where((tours < 0) | (tours >= n), problem.depot_index, tours)
    seen = np.zeros((len(tours), n), bool)
    seen.ravel()[tours + np.arange(0, seen.size, n)[:, None]] = True
    seen[:, problem.terminals] = True
    return np.asarray(seen.all(axis=1))


def _has_valid_sizes(problem: Definition, sizes: np.ndarray) -> np.ndarray:
    most = min(problem.max_cities or problem.city_count, problem.city_count)
    within = ((sizes >= problem.min_cities) & (sizes <= most)).all(axis=1)
    enough = np.count_nonzero(sizes, axis=1) >= (problem.min_salesmen or 0)
    return within & enough & (sizes.sum(axis=1) == problem.city_count)


def _block_costs(problem: Definition, tours: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    going = sizes > 0
    legs = _legs(problem, tours.ravel(), sizes, going)
    lengths = np.zeros(sizes.shape)
    lengths[going] = np.add.reduceat(legs.lengths, legs.firsts) + legs.homeward
    broken = np.isinf(lengths)
    if problem.is_timed:
        durations, is_late = _durations(problem, tours, legs, lengths[going])
        broken[going] |= is_late
        if problem.by_duration:
            lengths[going] = durations
    if problem.max_length is not None:
        broken |= exceeds(lengths, problem.max_length)
    objective = problem.objective_type
    if objective.combine_rows:
        costs = objective.combine_rows(lengths)
    else:
        costs = np.array([objective.combine(list(row)) for row in lengths], float)
    if objective.charges_salesmen and problem.salesman_cost:
        costs = costs + going.sum(axis=1) * problem.salesman_cost
    if objective.has_front:
        costs = single_costs(costs, lengths.max(axis=1), problem.m)
    return np.where(broken.any(axis=1), np.inf, costs)


def _legs(problem: Definition, cities: np.ndarray, sizes: np.ndarray, going: np.ndarray) -> _Legs:
    salesmen = np.nonzero(going)[1]
    counts = sizes[going]
    lasts = np.cumsum(counts) - 1
    firsts = lasts + 1 - counts
    origins = np.empty_like(cities)
    origins[1:] = cities[:-1]
    origins[firsts] = np.take(problem.depots, salesmen)
    ends = np.take(problem.ends, salesmen)
    homeward = np.zeros(len(ends)) if problem.open else _distances_at(problem, cities[lasts], ends)
    return _Legs(salesmen, firsts, lasts, homeward, _distances_at(problem, origins, cities))


def _durations(
    problem: Definition, tours: np.ndarray, legs: _Legs, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each route's duration, and whether it is late. All solutions are followed at once, city by city."""
    service = service_of(problem.instance)
    speeds = np.take(problem.speeds, legs.salesmen)
    if problem.instance.windows is None:
        work = np.add.reduceat(service.take(tours.ravel()), legs.firsts)
        return distances / speeds + work, np.zeros(len(speeds), bool)
    earliest, latest = problem.instance.windows.T
    cities = np.ascontiguousarray(tours.T)
    travel = legs.lengths / np.repeat(speeds, legs.lasts + 1 - legs.firsts)
    leaving = np.full(tours.size, np.nan)  # the depot, at the first city of each route
    leaving[legs.firsts] = earliest[np.take(problem.depots, legs.salesmen)]
    starts = earliest.take(cities)
    departures = service.take(cities)
    time = np.zeros(len(tours))
    by_column = leaving.reshape(tours.shape).T, travel.reshape(tours.shape).T, starts, departures
    for leaves, leg, start, departure in zip(*by_column, strict=True):
        np.maximum(np.where(np.isnan(leaves), time, leaves) + leg, start, out=start)
        time = np.add(departure, start, out=departure)
    late = np.logical_or.reduceat(exceeds(starts, latest.take(cities)).T.ravel(), legs.firsts)
    finish = departures.T.ravel()[legs.lasts] + legs.homeward / speeds
    if not problem.open:
        late |= exceeds(finish, latest[np.take(problem.ends, legs.salesmen)])
    return finish - leaving[legs.firsts], late


def _costs_one_by_one(problem: Definition, tours: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For a problem with a setting that only the check of single solutions knows."""
    costs = []
    for tour, counts in zip(tours, sizes, strict=True):
        try:
            costs.append(checked_cost(problem, np.split(tour, np.cumsum(counts)[:-1])))
        except InvalidSolution:
            costs.append(math.inf)
    return np.array(costs)
