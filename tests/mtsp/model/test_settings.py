"""A problem's settings and objectives, each of which is declared once."""

import inspect
from dataclasses import dataclass

import numba
import numpy as np
import pytest

import mtsp
from mtsp.model.objectives import OBJECTIVES, Objective
from mtsp.model.settings import SETTINGS
from mtsp.reference.best_known import Catalogue
from mtsp.search.registry import BUILT_IN
from tests.support.commands import run

BERLIN = mtsp.read_instance("berlin52")


@pytest.mark.parametrize(
    ("name", "value", "keywords"),
    [
        ("depot_index", 7, {"depot": 8}),
        ("depot", 8, {"depot": 8}),
        ("m", 4, {"m": 4}),
        ("distance", "real", {"distance": "real"}),
        ("metric", "real", {"distance": "real"}),
        ("objective", "minmax", {"objective": "minmax"}),
        ("max_cities", "paper", {"max_cities": "paper"}),
        ("min_cities", 9, {"min_cities": 9}),
    ],
)
def test_a_setting_that_is_changed_after_a_solve_gives_the_routes_of_a_new_problem(name, value, keywords):
    for algorithm in ("hapso", "lns"):
        problem = mtsp.Problem(BERLIN, 3, max_cities=30)
        mtsp.solve(problem, algorithm, iterations=20)
        setattr(problem, name, value)
        changed = mtsp.solve(problem, algorithm, iterations=20)
        fresh = mtsp.Problem(BERLIN, **{"m": 3, "max_cities": 30} | keywords)
        assert problem.key == fresh.key
        assert changed.routes == mtsp.solve(fresh, algorithm, iterations=20).routes


def test_a_change_that_leaves_no_solution_is_refused_by_its_cause():
    problem = mtsp.Problem(BERLIN, 3)
    problem.m = 2
    with pytest.raises(mtsp.InputError, match="max_cities must be at least 26"):
        mtsp.solve(problem, "hapso")


def test_each_setting_is_a_documented_keyword_and_a_flag():
    flags = run("mtsp", "solve", "--help")
    for name, setting in SETTINGS.items():
        assert inspect.signature(mtsp.Problem).parameters[name].default == setting.default
        assert f"\n{name}\n" in mtsp.Problem.__doc__ and f"--{name.replace('_', '-')}" in flags


def test_a_third_objective_is_refused_by_every_algorithm_and_bound_that_does_not_declare_it(monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "spread", Objective("spread", "Spread", lambda x: max(x) - min(x)))
    problem = mtsp.Problem(mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 0)]), 2, objective="spread")
    for name in BUILT_IN:
        with pytest.raises(mtsp.InputError, match="does not support the objective spread"):
            mtsp.solve(problem, name)
    with pytest.raises(mtsp.InputError, match="no lower bound is known for the objective spread"):
        mtsp.bound(problem)

    class Only(mtsp.Search):
        def advance(self, iterations):
            self.finished = True

        def best_cost(self):
            return 2.0

        def best_routes(self):
            return [[1], [2]]

    @dataclass
    class Mine(mtsp.Algorithm):
        OBJECTIVES = frozenset({"spread"})

        def start(self, problem, rng, clock):
            return Only()

    assert mtsp.solve(problem, Mine()).cost == 8 - 6


def test_this_project_s_own_values_are_not_called_published():
    problem = mtsp.Problem(mtsp.read_instance("rat99"), 4)
    assert Catalogue().find(problem.key, 99).cost == 1726
    assert Catalogue().find(problem.key, 99, ours=False) is None
    assert Catalogue().find(mtsp.Problem(BERLIN, 2).key, 52).source.startswith("This project's runs")


def test_the_gap_on_rat783_names_the_lower_value_without_a_tour(tsplib):
    flags = ["-m", "10", "--objective", "minmax", "--distance", "real", "--iterations", "0"]
    output = run("mtsp", "solve", tsplib / "rat783.tsp", *flags)
    assert "best known 1313.01" in output and "1304.70, is published without a tour" in output


@numba.njit
def peek(walk, place):
    return walk[place]


@numba.njit
def nested_peek(walk, place):
    return peek(walk, place)


def test_bounds_checks_reach_the_helpers_of_a_user_s_operator():
    @numba.njit
    def stray(walk, d, rng):
        if nested_peek(walk, len(walk) + 2) == -12345:
            walk[1] = 0

    assert nested_peek(np.arange(3), 1) == 1  # already compiled without checks
    with pytest.raises(RuntimeError, match="stray raised an exception"):
        mtsp.solve(mtsp.Problem(BERLIN, 2), "hapso", operators=stray, iterations=5)
