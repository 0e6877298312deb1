"""The search and its statistics, on made-up costs whose best configuration is known."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import ttest_1samp

from analysis.tuning.effects import fit_effects
from mtsp.errors import InputError
from runners.tune.candidates import Block, Candidates
from runners.tune.search import race, search
from runners.tune.space import Categorical, Range, parse_dimension
from runners.tune.verdict import gain_of, verdict


class CostSource:
    """`excess(values, cell)` is the percent that a run is above its cell's `size`, before noise."""

    def __init__(self, excess, noise=0.0, sizes=(100, 100, 100)):
        self.excess = excess
        self.noise = noise
        self.sizes = sizes
        self.asked = []
        self.rng = np.random.default_rng(0)

    def refusal(self, values):
        return ""

    def costs(self, wanted):
        self.asked += [(repr(values), block) for values, block in wanted]
        excesses = [(self.excess(values, block.cell), block.cell) for values, block in wanted]
        return [
            own
            if isinstance(own, str)
            else self.sizes[cell] * (1 + (own + self.rng.normal(0, self.noise)) / 100)
            for own, cell in excesses
        ]


def searched(source, space, defaults, runs, seed=0):
    pytest.importorskip("optuna")
    pool = Candidates(source, defaults)
    return list(search(pool, space, len(source.sizes), runs, seed))[-1], pool


def bowl(values, cell):
    return 20 * abs(values["x"] - 0.7) + 3 * abs(np.log10(values["n"] / 30)) + 4 * (values["c"] != "b")


BOWL = {"c": Categorical(["a", "b", "c"]), "n": Range(1, 1000, whole=True, log=True), "x": Range(0.0, 1.0)}


@pytest.mark.parametrize("runs", [16, 17, 41, 400])
def test_the_search_keeps_to_its_runs_and_repeats_none(runs):
    ranking, pool = searched(
        source := CostSource(bowl, 0.5), BOWL, {"c": "a", "n": 1, "x": 5.0}, runs, seed=runs
    )
    assert len(source.asked) == len(set(source.asked)) == pool.used <= runs and pool.defaults.costs
    assert all(own.values[name] in BOWL[name] for own in pool.candidates[1:] for name in BOWL)
    for candidate in pool.candidates:  # a specification's runs are numbered without a gap
        assert all(Block(cell, run - 1) in candidate.costs for cell, run in candidate.costs if run)
    if runs == 400:
        assert bowl(ranking[0].values, 0) < 1.5
        assert len(ranking[0].costs) >= 4 * np.median([len(own.costs) for own in pool.candidates])


def test_a_large_instance_counts_no_more_than_a_small_one():
    table = {"large": [0, 9, 9], "small": [1, 0, 0]}
    source = CostSource(lambda values, cell: table[values["c"]][cell], sizes=(1e9, 1, 1e-6))
    ranking, _ = searched(source, {"c": Categorical(list(table))}, {"c": "large"}, 60)
    assert ranking[0].values == {"c": "small"}


def test_defaults_outside_the_space_win_if_they_are_best_and_a_cost_may_be_zero():
    source = CostSource(lambda values, cell: values["x"], sizes=(100, 0, 100))
    ranking, pool = searched(source, {"x": Range(1.0, 2.0)}, {"x": 0.0}, 80)
    assert ranking[0] is pool.defaults


def test_the_best_loses_by_one_late_failure():
    count = Counter()

    def excess(values, cell):
        count[values["c"]] += 1
        return "crash" if values["c"] == count[0] - 3 == 0 else values["c"]

    ranking, pool = searched(CostSource(excess), {"c": Categorical([0, 1, 2, 3])}, {"c": 3}, 80)
    assert ranking[0].values == {"c": 1} and [own.error for own in pool.candidates if own.error] == ["crash"]


def test_the_clearly_worse_leave_a_race_at_once_and_a_close_rival_stays():
    pool = Candidates(CostSource(lambda values, cell: values["x"], noise=0.5), {"x": 0})
    candidates = [pool.defaults, *(pool.enter({"x": x}) for x in (0, 30, 31, 32, 33, 34, 35))]
    race(pool, candidates, [Block(k % 3, k // 3) for k in range(24)], 3, 1000, [])
    assert [len(own.costs) for own in candidates[2:]] == [3] * 6 and len(candidates[1].costs) > 3


@pytest.mark.parametrize(
    ("given", "kind", "meant"),
    [
        ([0, 1], float, Range(0.0, 1.0)),
        ([1, 1e3], int, Range(1, 1000, whole=True)),
        ([1, 5], None, Range(1, 5, whole=True)),
        ([1, 5.0], None, Range(1.0, 5.0)),
        ({"low": 1e-3, "high": 1, "log": True}, None, Range(1e-3, 1.0, log=True)),
        ([1, 2, 4], int, Categorical([1, 2, 4])),
        ([True, False], None, Categorical([True, False])),
        ({"choices": [1, 9]}, int, Categorical([1, 9])),
        ([None, "mine.or_opt"], None, Categorical([None, "mine.or_opt"])),
    ],
)
def test_a_range_is_read_as_it_is_meant(given, kind, meant):
    assert parse_dimension("p", given, kind) == meant


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([1, 0], "the lower first"),
        ([0, float("inf")], "finite"),
        ([0, float("nan")], "finite"),
        ({"low": 0, "high": 9, "log": True}, "above 0"),
        ([0.5, 3], "whole number"),
        ({"low": 1, "hihg": 2}, "Did you mean 'high'"),
        ({"low": 1}, "must be"),
        (["a", "a"], "two choices"),
        (3, "For one value"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        parse_dimension("p", given, int)


def test_rounding_keeps_a_value_in_its_range_and_within_a_percent_of_it():
    rng = np.random.default_rng(0)
    for _ in range(500):
        low = 10 ** rng.uniform(-9, 6)
        span = Range(low, low * (1 + 10 ** rng.uniform(-4, 5)), log=bool(rng.integers(2)))
        value = rng.uniform(span.low, span.high)
        assert span.tidy(value) in span and abs(span.tidy(value) - value) <= 0.01 * (span.high - span.low)


def pairs_of(gains):
    """From percentages by instance and run."""
    return [
        {
            "cell": f"{k} m=2",
            "instance": str(k),
            "run": run,
            "defaults": 10.0**k,
            "winner": 10.0**k * (1 - gain / 100),
        }
        for (k, run), gain in np.ndenumerate(gains)
    ]


@pytest.mark.parametrize("instances", [1, 4, 5, 9])
def test_the_interval_is_student_s_over_instances_if_there_are_five(instances):
    gains = np.random.default_rng(instances).normal(1, 2, (instances, 7))
    sample = gains.mean(axis=1) if instances >= 5 else gains.ravel()
    expected = sample.mean(), *ttest_1samp(sample, 0).confidence_interval()
    assert list(gain_of(pairs_of(gains)).values()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([2, 3, 2, 2, 3, 2], "Tuning helped"),
        ([2, 3, 2], "No gain is shown"),
        ([-1, 2, 1], "No gain is shown"),
        ([-2, -3, -2], "No gain:"),
        ([0, 0], "No gain:"),
        ([5], "No gain is shown"),
    ],
)
def test_the_verdict_is_plain(gains, words):
    assert verdict(pairs_of(np.array([gains])), True)[0].startswith(words)


def test_an_idle_parameter_gets_no_effect_from_moving_with_a_real_one():
    rng = np.random.default_rng(0)
    real = rng.random(300)
    idle = np.clip(real + rng.normal(0, 0.15, 300), 0, 1)
    configurations = [
        {
            "values": {"real": x, "idle": y, "c": "ab"[k % 2]},
            "behind": 8 * x + 2 * (k % 2),
            "runs": 4,
            "error": "",
        }
        for k, (x, y) in enumerate(zip(real, idle, strict=True))
    ]
    configurations[7]["behind"] = 500
    space = {"real": vars(Range(0, 1)), "idle": vars(Range(0, 1)), "c": {"choices": ["a", "b"]}}
    effects = fit_effects({"space": space, "configurations": configurations})
    assert (
        effects["real"].curve == pytest.approx(8 * effects["real"].knots, abs=0.2)
        and effects["idle"].curve.max() < 0.2
    )
    assert effects["c"].curve == pytest.approx([0, 2], abs=0.1)


def test_the_verdict_holds_its_level_for_the_hypothesis_that_it_states():
    """Either side wins half of the pairs, but the winner's losses are mostly tiny, and rarely huge."""
    rng = np.random.default_rng(0)
    claims = 0
    for _ in range(400):
        losses = np.where(rng.random(20) < 0.1, 9.1, 0.1)
        gains = np.where(rng.random(20) < 0.5, 1.0, -losses)
        claims += verdict(pairs_of(gains[None]), True)[0].startswith("Tuning helped")
    assert claims <= 0.05 * 400


def test_a_gain_is_claimed_for_typical_runs_only_with_the_rarity_that_the_test_cannot_see():
    sentence = verdict(pairs_of(np.linspace(1, 2, 20)[None]), True)[0]
    assert "on a typical run" in sentence and "wins 20 pairs and loses 0 (sign test, p=1.9e-06)" in sentence
    assert "less often than once in 7 " in sentence  # (1 - 1/7.2)**20 = 0.05
