"""Plain twins of what the kernels compute for routes that may break a rule. The check vouches for them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest

from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.kernels.translate import forbidden_length, routes_of, space_of, walk_of
from mtsp.model.check import distances_and_durations, violation
from mtsp.model.instance import service_of, windows_of

CALM = np.zeros(1, np.uint8)  # an alarm that never rings


class Measured(NamedTuple):
    length: float  # by the problem's measure
    warp: float


def measured(problem, salesman, route):
    """A late salesman is set back to the window's end. A forbidden edge is very long."""
    if not len(route):
        return Measured(0.0, 0.0)
    stops = [problem.depots[salesman], *route, *[problem.ends[salesman]] * (not problem.open)]
    windows = windows_of(problem.instance)
    service = service_of(problem.instance)
    now = leaves = windows[stops[0], 0]
    distance = warp = 0.0
    for number, (a, b) in enumerate(pairwise(stops)):
        leg = min(float(problem.distances(a, b)), forbidden_length(problem))
        distance += leg
        now += leg / problem.speeds[salesman]
        warp += max(0.0, now - windows[b, 1])
        now = min(now, windows[b, 1])
        if number < len(route):
            now = max(now, windows[b, 0]) + service[b]
    return Measured(now + warp - leaves if problem.measure == "duration" else distance, warp)


def all_measured(problem, routes):
    """Wherever the check can measure the routes too, it must agree."""
    twins = [measured(problem, salesman, route) for salesman, route in enumerate(routes)]
    if not violation(problem, routes):
        lengths = distances_and_durations(problem, routes)[problem.measure == "duration"]
        for route, twin, length in zip(routes, twins, lengths, strict=True):
            assert not len(route) or twin == pytest.approx((length, 0), abs=1e-9)
    return twins


def annealed_price(problem, prices, routes, multipliers):
    """The formula of docs/algorithms.md."""
    total = 0.0
    measures = all_measured(problem, routes)
    for route, (length, warp), multiplier in zip(routes, measures, multipliers, strict=True):
        size = len(route)
        shifted = size + multiplier / (2 * prices.city_curvature)
        outside = max(0, size - prices.max_cities, prices.min_cities - size)
        over = warp + max(0.0, length - prices.max_length)
        total += prices.per_length * length + prices.curvature * max(0.0, length - prices.target) ** 2
        total += prices.per_city * outside
        total += prices.city_curvature * max(0, shifted - prices.max_cities, prices.min_cities - shifted) ** 2
        total += prices.per_unit * over + prices.unit_curvature * over**2
        total += prices.per_route if size else prices.per_absent * (outside > 0)
    active = sum(len(route) > 0 for route in routes)
    return total + (prices.per_city + prices.per_absent) * max(0, prices.min_salesmen - active)


def random_routes(problem, rng):
    """Of any sizes, also where that breaks a rule."""
    cuts = np.sort(rng.integers(0, problem.city_count + 1, problem.m - 1))
    return np.split(rng.permutation(problem.cities), cuts)


def random_annealer(problem, seed):
    """At a random solution, with a soft maximum, soft rules and random multipliers, and at temperature 0."""
    rng = np.random.default_rng(seed)
    walk = walk_of(problem, random_routes(problem, rng)).astype(np.uint32)
    stream = np.array([seed], np.uint64)
    annealer = Annealer(problem, space_of(problem), LnsParameters(removed=3), walk, stream, CALM)
    annealer.set_heat(0.0, 3 * annealer.edge)
    annealer.soften_rules(5 * annealer.edge)
    annealer.set_penalty(2.0)
    annealer.multipliers[:] = annealer.edge * rng.normal(size=problem.m) * rng.integers(2, size=problem.m)
    return annealer


def present_routes(problem, annealer):
    return routes_of(problem, annealer.present_walk())


def present_price(problem, annealer):
    return annealed_price(problem, annealer._prices, present_routes(problem, annealer), annealer.multipliers)


def rounding_of(*prices):
    """A window's slack of 5e-10 makes the kernels' warp that much smaller than the twin's."""
    return 1e-7 * max(1.0, *map(abs, prices))
