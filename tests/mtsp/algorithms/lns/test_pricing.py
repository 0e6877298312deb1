"""The multipliers that hold routes to their bounds on cities."""

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.cooling import Cooling
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.phases import InitialPopulation, Work
from mtsp.algorithms.lns.plans import EVENING_OUT, LongAnnealingPlan
from mtsp.algorithms.lns.pricing import adapted_multipliers, first_prices, with_soft_rules
from mtsp.algorithms.lns.solution import ROUTE
from mtsp.algorithms.lns.start import first_walk
from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import space_of
from tests.support.routes import CALM


def uniform(count, m, **settings):
    points = np.random.default_rng(count).integers(0, 10_000, (count, 2))
    return mtsp.Problem(mtsp.Instance.from_coordinates(points, metric="rounded"), m, **settings)


@pytest.mark.parametrize(("wish", "multiplier"), [(26, 6.0), (20, 0.0), (14, 0.0), (7, -3.0)])
def test_the_multiplier_tends_to_the_price_at_which_a_route_keeps_its_bounds(wish, multiplier):
    """A route whose own cost is (size - wish)² / 2 has the slope wish - bound at a bound that binds."""
    rules = rules_of(uniform(31, 2, min_cities=10, max_cities=20))
    prices = with_soft_rules(first_prices(rules, 1.0, variant=False), width=0.5, edge=1.0)
    sizes = np.linspace(0, 30, 30_001)
    routes = np.zeros(1, [("size", float), ("multiplier", ROUTE["multiplier"])])
    for _ in range(60):
        shifted = sizes + routes["multiplier"] / (2 * prices.city_curvature)
        penalty = prices.city_curvature * (shifted - np.clip(shifted, 10, 20)) ** 2
        routes["size"] = sizes[((sizes - wish) ** 2 / 2 + penalty).argmin()]
        routes["multiplier"] = adapted_multipliers(prices, routes)
    assert routes[0].tolist() == pytest.approx((np.clip(wish, 10, 20), multiplier), abs=0.01)


def test_multipliers_meet_a_cap_that_the_soft_penalty_alone_leaves_broken():
    problem = uniform(500, 10)
    space = space_of(problem)

    def excess(*, adapts):
        walk = first_walk(problem, space, CALM)
        annealer = Annealer(problem, space, LnsParameters(), walk, np.ones(1, np.uint64), CALM)
        annealer.set_penalty(0.0)
        annealer.soften_rules(5 * annealer.edge)
        for temperature in np.geomspace(5, 0.1, 100):
            annealer.set_heat(temperature * annealer.edge, np.inf)
            annealer.run(300)
            if adapts:
                annealer.adapt_multipliers()
        return np.maximum(0, annealer._solution.routes["size"] - problem.max_cities).sum()

    assert 3 * excess(adapts=True) < excess(adapts=False)


@pytest.mark.parametrize("seed", range(3))
def test_each_salesman_gets_one_town_although_emptying_a_route_would_save_a_long_trip(seed):
    rng = np.random.default_rng(seed)
    centres = np.geomspace(2000, 50_000, 12) * np.exp(2j * np.pi * np.arange(12) * 5 / 12)
    towns = np.repeat(np.column_stack([centres.real, centres.imag]), 40, axis=0) + 300 * rng.random((480, 2))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(np.vstack([[0, 0], towns]), metric="real"), 12)
    routes = mtsp.solve(problem, seed=seed, iterations=60_000).routes
    assert sorted(map(sorted, routes)) == np.arange(1, 481).reshape(12, 40).tolist()


@pytest.mark.parametrize(("epochs", "stride"), [(10, 1), (30, 1), (100, 1), (30, 20)])
def test_a_short_annealing_ends_valid_although_a_broken_cap_saves_a_long_trip(epochs, stride):
    """The far town has one city more than a route may hold."""
    rng = np.random.default_rng(epochs)
    points = np.vstack([[0, 0], 100 * rng.random((99, 2)), 5000 + 100 * rng.random((101, 2))])
    problem = mtsp.Problem(mtsp.Instance.from_coordinates(points, metric="real"), 2, max_cities=100)
    broken = np.array([0, *range(1, 100), 0, *range(100, 201), 0], np.uint32)
    annealer = Annealer(problem, space_of(problem), LnsParameters(), broken, np.ones(1, np.uint64), CALM)
    phase = EVENING_OUT._replace(wide=10, narrow=10)
    cooling = Cooling(phase, False, 300, epochs * stride, stride, 0.0, True, False, True, False, 0)
    for epoch in range(epochs):
        cooling.begin_epoch(annealer, (epoch + 0.5) / epochs)
        annealer.run(cooling.epoch)
    assert annealer.best_cost < np.inf
    assert np.flatnonzero(annealer.best_walk() == 0).tolist() == [0, 101, 202]


def test_a_descent_mends_an_annealing_with_multipliers_that_ends_over_the_cap(monkeypatch):
    problem = uniform(601, 12)  # every route is full
    monkeypatch.setattr("mtsp.algorithms.lns.start.MOST_TOURS", 1)  # a poor first solution
    monkeypatch.setattr("mtsp.algorithms.lns.cooling.NARROWING", (1.0, 2.0))  # the rules stay soft
    monkeypatch.setattr(InitialPopulation, "step", lambda _: Work(30_000))  # and no time is left after it
    monkeypatch.setattr(LongAnnealingPlan, "LAGRANGIAN_WIDTHS", (1.0, 1.0))
    mended = mtsp.solve(problem, iterations=30_000).cost
    monkeypatch.setattr("mtsp.algorithms.lns.phases.DESCENT", EVENING_OUT._replace(length=0, individuals=2))
    assert mended < mtsp.solve(problem, iterations=30_000).cost
