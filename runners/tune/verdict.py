"""What the test says of the winner against the defaults."""

import math
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean, median, stdev

from scipy.special import bdtr, stdtrit

from mtsp.support.console import plural
from runners.store.study import Gain, Pair

LEVEL = 0.05
ENOUGH_INSTANCES = 5  # to take them as a sample of their kind
SLOWER = 1.25  # a ratio of times that is worth a warning
CLOCK_NOISE = 0.01  # seconds


def gains_of(pairs: list[Pair]) -> list[float]:
    """Of each pair, in percent of the defaults' mean cost in its cell."""
    usual = _means((pair["cell"], pair["defaults"]) for pair in pairs)
    spare = _means((pair["cell"], pair["winner"]) for pair in pairs)  # where the defaults cost nothing
    return [100 * (p["defaults"] - p["winner"]) / (usual[p["cell"]] or spare[p["cell"]] or 1) for p in pairs]


def gain_of(pairs: list[Pair]) -> Gain | None:
    """Student's interval, over the instances' means where there are enough, and otherwise over the pairs."""
    gains = gains_of(pairs)
    by_instance = _means(zip((pair["instance"] for pair in pairs), gains, strict=True))
    return interval(list(by_instance.values()) if len(by_instance) >= ENOUGH_INSTANCES else gains)


def interval(values: list[float]) -> Gain | None:
    if len(values) < 2:
        return None
    mean = fmean(values)
    reach = float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / math.sqrt(len(values))
    return Gain(mean=mean, low=mean - reach, high=mean + reach)


def verdict(pairs: list[Pair], held_out: bool) -> list[str]:
    if (gain := gain_of(pairs)) is None:
        cause = "too few test runs finished to compare the winner with the defaults"
        return [f"No gain is shown: {cause}. That needs 2 pairs of runs, and there are {len(pairs)}."]
    low = gain["low"]
    high = gain["high"]
    instances = len({pair["instance"] for pair in pairs})
    span = f"a 95% interval of {_percent(low)} to {_percent(high)}"
    figure = f"the winner gains {_percent(gain['mean'])} on the defaults, with {span}"
    wins, losses, p = sign_test(pairs)
    score = f"it wins {wins:,} pairs and loses {losses:,} (sign test, p={p:.2g})"
    if low > 0 and wins > losses and p < LEVEL:
        result = (
            f"Tuning helped on a typical run: in the test {figure}, and {score}. {_rare_runs(len(pairs))}"
        )
    else:
        finding = "No gain is shown" if high > 0 else "No gain"
        result = f"{finding}: in the test {figure}, and {score}. Keep the defaults."
    runs = f"The test had {plural(len(pairs), 'pair')} of new runs, on {plural(instances, 'instance')}"
    if not held_out:
        return [result, f"{runs} that training used too. It says nothing of other instances."]
    if instances >= ENOUGH_INSTANCES:
        return [result, f"{runs} that training never saw. The interval is over instances."]
    limit = f"With fewer than {ENOUGH_INSTANCES}, the interval holds for these alone."
    return [result, f"{runs} that training never saw. {limit}"]


def sign_test(pairs: list[Pair]) -> tuple[int, int, float]:
    """The winner's wins and losses, and the exact two-sided p-value for "both are equally likely".

    Unlike a test of the means, it holds its level however skewed the costs are.
    """
    wins = sum(pair["winner"] < pair["defaults"] for pair in pairs)
    losses = sum(pair["winner"] > pair["defaults"] for pair in pairs)
    tail = float(bdtr(min(wins, losses), wins + losses, 0.5)) if wins + losses else 1.0
    return wins, losses, min(1.0, 2 * tail)


def _rare_runs(pairs: int) -> str:
    """No test of this size can speak of the mean over runs that it is unlikely to contain."""
    share = 1 - LEVEL ** (1 / pairs)
    return (
        "The hypothesis tested is that the winner is better in most runs. Very bad runs that occur less "
        f"often than once in {math.floor(1 / share):,} may have been missed, and could cancel the mean gain."
    )


def slowness(defaults: list[float], winner: list[float]) -> list[str]:
    """From the seconds of runs with equal iterations, where a winner may simply do more work in each."""
    old = median(defaults)
    new = median(winner)
    if new <= SLOWER * old + CLOCK_NOISE:
        return []
    return [
        f"The winner's runs take {new / old:.1f} times as long. For a fair race, set budget.cpu_seconds "
        "or budget.seconds."
    ]


def _percent(value: float) -> str:
    """With enough digits that an end beside 0 shows on which side it is."""
    return f"{value:.2f}%" if abs(value) >= 0.01 or not value else f"{value:.1g}%"


def _means(items: Iterable[tuple[str, float]]) -> dict[str, float]:
    groups = defaultdict(list)
    for key, value in items:
        groups[key].append(value)
    return {key: fmean(values) for key, values in groups.items()}
