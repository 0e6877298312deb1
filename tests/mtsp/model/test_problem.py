import numpy as np
import pytest

import mtsp
from mtsp.reference.best_known import Catalogue

SQUARE = mtsp.Instance.from_coordinates([(0, 0), (3, 0), (3, 4), (0, 4)], names="ABCD")
BERLIN = mtsp.read_instance("berlin52")


def test_cost_is_the_total_or_the_longest_route():
    assert mtsp.Problem(SQUARE, 2).cost([[1, 2], [3]]) == 12 + 8
    assert mtsp.Problem(SQUARE, 2, objective="minmax").cost([[1, 2], [3]]) == 12


def test_a_depot_chosen_by_name_or_id_keeps_the_positions():
    for depot in ("C", "c", 3, "3"):
        assert mtsp.Problem(SQUARE, 2, depot=depot).route_lengths([[0], [1, 3]]) == [10, 12]


def test_asymmetric_distances_follow_the_direction_of_travel():
    problem = mtsp.Problem(mtsp.Instance.from_matrix([[9, 1, 10], [10, 9, 1], [1, 10, 9]]), 1)
    assert (problem.cost([[1, 2]]), problem.cost([[2, 1]])) == (3, 30)


def test_equation_4_is_the_default_for_minsum_only():
    assert mtsp.Problem(BERLIN, 5).max_cities == 11  # the paper's K = 12 counts the depot
    assert mtsp.Problem(BERLIN, 5, objective="minmax").max_cities is None
    assert mtsp.Problem(BERLIN, 5, objective="minmax", max_cities="paper").max_cities == 11


def test_the_three_distance_conventions():
    att48 = mtsp.read_instance("att48")  # its first cities are (6734, 1453) and (2233, 10)
    legs = [
        float(mtsp.Problem(att48, 1, distance=name).distances(0, 1)) for name in ("native", "rounded", "real")
    ]
    assert legs == [1495, 4727, pytest.approx(4726.653)]


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ([[1, 2, 3]], "1 routes for 2"),
        ([[1, 2], []], "min_cities is 1"),
        ([[1, 2, 3], [1]], "max_cities is 2"),
        ([[1, 2], [2]], r"C \(position 2\) is visited 2 times"),
        ([[1], [2]], "D .* never visited"),
        ([[0, 1], [2, 3]], "depot"),
        ([[1, 2], [-1]], "not a position"),
        ([[1, 2], [4]], "not a position"),
        ([[1, 2], [3.0]], "whole numbers"),
        (None, "whole numbers"),
    ],
)
def test_the_check_names_what_is_wrong(routes, cause):
    with pytest.raises(mtsp.InvalidSolution, match=cause):
        mtsp.Problem(SQUARE, 2).cost(routes)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"m": 52}, "from 1 to 51"),
        ({"m": 2.5}, "whole number"),
        ({"m": 3, "max_cities": 16}, "at least 17"),
        ({"m": 3, "min_cities": 18}, "at most 17"),
        ({"m": 3, "max_cities": "papr"}, "paper, auto, null"),
        ({"m": 3, "objective": "minsun"}, "Did you mean 'minsum'"),
        ({"m": 3, "depot": 0}, "ids are 1 to 52"),
    ],
)
def test_an_impossible_problem_is_refused_with_what_would_do(settings, cause):
    with pytest.raises(mtsp.InputError, match=cause):
        mtsp.Problem(BERLIN, **settings)


@pytest.mark.parametrize(
    "array", [[(0, 0)], [(0, 0), (1, np.nan)], [1, 2, 3], [(0, 0), (1,)], np.zeros((100_001, 2)), 7]
)
def test_bad_arrays_are_refused(array):
    with pytest.raises(mtsp.InputError):
        mtsp.Instance.from_coordinates(array)


def test_best_known_values_match_content_and_problem_not_names():
    def find(instance, **settings):
        best = Catalogue().find(mtsp.Problem(instance, 2, **settings).key, len(instance))
        return best and best.cost

    renamed = mtsp.Instance.from_coordinates(BERLIN.coordinates, name="other")
    impostor = mtsp.Instance.from_coordinates(BERLIN.coordinates + 1, name="berlin52", metric="rounded")
    assert find(BERLIN) == find(renamed, distance="rounded") == find(BERLIN, min_cities=25) == 7880
    assert find(BERLIN, objective="minmax", distance="real") == 4110.21
    assert {find(impostor), find(BERLIN, max_cities=27), find(BERLIN, depot=2), find(renamed)} == {None}
