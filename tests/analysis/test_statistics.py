"""Statistics against values worked out by hand or printed in the literature."""

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.statistics.pairwise import holm


def frame(cells, best_known=np.nan):
    """From {cell: {variant: costs}}."""
    rows = [
        {
            "cell": cell,
            "instance": cell,
            "m": 2,
            "variant": name,
            "spec": f"{cell}{name}",
            "cost": float(cost),
            "planned": len(costs),
        }
        for cell, variants in cells.items()
        for name, costs in variants.items()
        for cost in costs
    ]
    runs = pd.DataFrame(rows).assign(best_known=best_known, seconds=1.0)
    return runs.assign(gap=100 * (runs["cost"] / best_known - 1))


def test_the_summary_of_a_cell():
    a, b = analysis.summarise(frame({"c": {"a": [100, 102, 110], "b": [105]}}, best_known=100)).to_dict(
        "records"
    )
    expected = {
        "best": 100,
        "worst": 110,
        "mean": 104,
        "median": 102,
        "std": 28**0.5,
        "gap": 4,
        "hit_rate": 100 / 3,
    }
    assert {name: a[name] for name in expected} == pytest.approx(expected)
    assert (a["winner"], b["winner"], b["hit_rate"]) == (True, False, 0)


def test_mann_whitney_and_a12():
    # Of the C(10, 5) = 252 orderings, one has U = 0 and one has U = 1.
    tests = analysis.compare(
        frame(
            {
                "clean": {"a": range(5), "b": range(5, 10)},
                "one swap": {"a": [0, 1, 2, 3, 5], "b": [4, 6, 7, 8, 9]},
            }
        )
    )
    assert tests["p"].tolist() == pytest.approx([2 / 252, 4 / 252])
    assert (tests["a12"].tolist(), tests["verdict"].tolist()) == ([1, 24 / 25], ["win", "win"])


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]).tolist() == pytest.approx([0.03, 0.06, 0.06, 0.02])
    three = analysis.compare(frame({"c": {"a": range(5), "b": range(5, 10), "c": range(10, 15)}}))
    assert three["p_holm"].tolist() == pytest.approx([6 / 252] * 3)


def test_ties_equal_samples_and_few_runs_get_words_not_nan():
    cells = {
        "win": {"a": range(8), "b": range(10, 18)},
        "win too": {"a": range(8), "b": range(10, 18)},
        "loss": {"a": range(10, 18), "b": range(8)},
        "ties": {"a": [1, 1, 2, 2], "b": [1, 2, 2, 2]},
        "equal": {"a": [0.1 + 0.2] * 9, "b": [0.3] * 9},
        "few": {"a": [1], "b": [2]},
    }
    tests = analysis.compare(frame(cells))
    assert tests["verdict"].tolist() == ["win", "win", "loss", "tie", "identical", "too few runs"]
    assert tests["a12"].iloc[3] == 10 / 16 and tests.notna().all(axis=None)
    assert analysis.win_tie_loss(frame(cells)).iloc[0][["wins", "ties", "losses", "untested"]].tolist() == [
        2,
        2,
        1,
        1,
    ]


def test_friedman_and_nemenyi():
    # With the same order in all N cells, chi-square is N(k - 1), so with k = 3, p = exp(-x / 2).
    ranking = analysis.rank_algorithms(frame({str(i): {"b": [2], "a": [1], "c": [3]} for i in range(6)}))
    assert ranking.mean_ranks.to_dict() == {"a": 1, "b": 2, "c": 3} and ranking.p == pytest.approx(np.exp(-6))
    assert "cannot tell it from b." in ranking.statement
    four = analysis.rank_algorithms(
        frame({str(i): {name: [ord(name)] for name in "abcd"} for i in range(14)})
    )
    assert four.critical_difference == pytest.approx(
        1.25, abs=0.005
    )  # Demšar (2006): 4 classifiers, 14 data sets


@pytest.mark.parametrize(
    ("cells", "statement", "p"),
    [
        ({str(i): {"a": [100], "b": [101 + i]} for i in range(7)}, "significant", 2 / 2**7),
        ({str(i): {"a": [1], "b": [2]} for i in range(3)}, "needs six", None),
        ({str(i): {"a": [1], "b": [1], "c": [1]} for i in range(3)}, "the same mean", None),
        ({"c": {"a": [1], "b": [2], "c": [3]}}, "two cells", None),
        ({"c": {"a": [1]}, "d": {"b": [2]}}, "two cells", None),
        ({"c": {"a": [1]}}, "only one algorithm", None),
    ],
)
def test_rankings_that_friedman_s_test_does_not_fit(cells, statement, p):
    ranking = analysis.rank_algorithms(frame(cells))
    assert statement in ranking.statement and ranking.p == p


def test_the_bootstrap_interval_agrees_with_the_normal_one():
    costs = np.random.default_rng(0).normal(100, 10, 400)
    wide, flat = analysis.bootstrap_means(frame({"c": {"a": costs, "b": [5, 5]}})).to_dict("records")
    half = 1.96 * costs.std() / 20
    assert (wide["low"], wide["high"]) == pytest.approx((costs.mean() - half, costs.mean() + half), abs=0.08)
    assert (flat["low"], flat["high"]) == (5, 5)
