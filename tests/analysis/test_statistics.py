"""Statistics against values worked out by hand or printed in the literature."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
from analysis.statistics.p_values import friedman_p, rank_sum_p, signed_rank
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
    # With the same order in all N cells, only the k! ways to agree are as extreme.
    ranking = analysis.rank_algorithms(frame({str(i): {"b": [2], "a": [1], "c": [3]} for i in range(6)}))
    assert ranking.mean_ranks.to_dict() == {"a": 1, "b": 2, "c": 3} and ranking.p == pytest.approx(6 / 6**6)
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


def test_small_samples_with_ties_get_their_exact_p():
    (test,) = analysis.compare(frame({"c": {"a": [1, 1, 1], "b": [2, 2, 2]}})).itertuples()
    assert (test.p, test.verdict) == (pytest.approx(0.1), "too few runs")
    apart = {name: [10 * i, 10 * i, 10 * i + 1, 10 * i + 2, 10 * i + 3] for i, name in enumerate("abcd")}
    assert analysis.compare(frame({"c": apart}))["verdict"].tolist() == ["win"] * 6


def test_the_exact_tests_agree_with_scipy_s_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(40):
        a, b = (rng.integers(0, 5, rng.integers(2, 7)) for _ in range(2))
        rank_sum = lambda x, y: stats.rankdata([*x, *y])[: len(x)].sum()  # noqa: E731
        assert rank_sum_p(a, b) == pytest.approx(stats.permutation_test((a, b), rank_sum).pvalue)
        differences = rng.choice([-2.0, -1, 1, 2, 3], 8)
        exact = stats.wilcoxon(differences, method=stats.PermutationMethod()).pvalue
        assert signed_rank(differences)[0] == pytest.approx(exact)
    scores = np.array([[1, 2, 3], [1, 1, 2], [2, 1, 3], [1, 2, 3]])
    statistic = lambda *columns: (stats.rankdata(columns, axis=0).sum(axis=1) ** 2).sum()  # noqa: E731
    exact = stats.permutation_test(scores.T, statistic, permutation_type="samples", alternative="greater")
    assert friedman_p(scores) == pytest.approx(exact.pvalue)


def test_many_runs_that_nearly_all_tie_are_not_called_different():
    four_misses = np.array([0] * 96 + [1] * 4)
    none = np.zeros(100)
    assert rank_sum_p(four_misses, none) == pytest.approx(
        stats.fisher_exact([[96, 4], [100, 0]]).pvalue, abs=0.01
    )


def simulated(rng, variants, runs, cells, lead=0.0, levels=None):
    """Equal variants but for the first one's lead. With `levels`, costs take only so many values."""
    draw = lambda: rng.integers(levels, size=runs) if levels else rng.normal(size=runs)  # noqa: E731
    return frame(
        {f"c{c}": {f"v{v}": 100 + draw() - lead * (v == 0) for v in range(variants)} for c in range(cells)}
    )


def at_most_5_percent(hits, trials):
    return stats.binomtest(int(hits), trials, 0.05, alternative="greater").pvalue > 0.01


@pytest.mark.parametrize(
    ("variants", "runs", "cells", "repeats", "levels"),
    [(2, 3, 600, 1, 2), (2, 8, 400, 1, 3), (4, 6, 300, 1, None), (40, 10, 1, 80, None), (40, 8, 3, 40, None)],
)
def test_equal_variants_show_a_false_win_in_at_most_5_percent_of_cells(
    variants, runs, cells, repeats, levels
):
    rng = np.random.default_rng(1)
    tests = [analysis.compare(simulated(rng, variants, runs, cells, levels=levels)) for _ in range(repeats)]
    false = sum(test[test["verdict"].isin(["win", "loss"])]["cell"].nunique() for test in tests)
    assert at_most_5_percent(false, cells * repeats)


@pytest.mark.parametrize(("variants", "runs", "cells"), [(2, 10, 5), (40, 8, 3), (40, 15, 1)])
def test_a_real_difference_is_found(variants, runs, cells):
    tests = analysis.compare(simulated(np.random.default_rng(2), variants, runs, cells, lead=4))
    assert (tests["first"] == "v0").all() and (tests["verdict"] == "win").mean() > 0.95


@pytest.mark.parametrize(("cells", "variants"), [(3, 3), (4, 3), (8, 4), (7, 2), (20, 2)])
def test_the_tests_across_cells_keep_their_level_and_their_power(cells, variants):
    rng = np.random.default_rng(3)
    p = friedman_p if variants > 2 else lambda scores: signed_rank(scores[:, 0] - scores[:, 1])[0]
    tables = rng.integers(0, 4, (500, cells, variants)).astype(float)
    assert at_most_5_percent(sum(p(table) < 0.05 for table in tables), 500)
    assert p(tables[0] + 5 * np.arange(variants)) < 0.05


def test_the_sentence_names_whom_the_signed_ranks_favour():
    cells = {str(i): {"a": [100], "b": [100.1 + i / 1000 if i < 16 else 50 + i]} for i in range(30)}
    statement = analysis.rank_algorithms(frame(cells)).statement
    assert "a has the lower mean in 16 of 30" in statement and "favour b significantly" in statement


def test_cells_of_one_instance_are_also_tested_as_one():
    runs = frame({f"{i}{m}": {"a": [100], "b": [101 + i + m / 10]} for i in range(4) for m in range(3)})
    ranking = analysis.rank_algorithms(runs.assign(instance=runs["cell"].str[0]))
    assert (ranking.p, ranking.p_instances) == (2 / 2**12, 2 / 2**4)
    assert (
        "4 instances and are not independent" in ranking.statement
        and "these instances only" in ranking.statement
    )
