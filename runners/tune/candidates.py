"""The configurations of a study, and what their training runs have cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any, NamedTuple, Protocol

import numpy as np

from mtsp.errors import missing_extra
from runners.tune.space import Categorical, Range, Space

Values = dict[str, Any]

ASKS = 5  # for each new configuration, since a small space repeats itself


class Block(NamedTuple):
    """A cell and a seed, which all configurations share."""

    cell: int
    run: int


def blocks_of(cells: int, count: int) -> list[Block]:
    """The cells in turn, again and again."""
    return [Block(index % cells, index // cells) for index in range(count)]


@dataclass(eq=False)
class Candidate:
    number: int  # 0 is the defaults
    values: Values
    error: str = ""  # with one, it has lost
    costs: dict[Block, float] = field(default_factory=dict)
    history: list[tuple[int, int]] = field(default_factory=list)  # after each step: the study's runs, its own


class CostSource(Protocol):
    """Where configurations run."""

    def refusal(self, values: Values) -> str:
        """Why it cannot run at all; empty if it can."""

    def costs(self, wanted: Sequence[tuple[Values, Block]]) -> list[float | str]:
        """Each run's cost, or its error."""


class Candidates:
    def __init__(self, source: CostSource, defaults: Values) -> None:
        self.used = 0
        self._source = source
        self.candidates: list[Candidate] = []
        self._lowest: dict[int, float] = {}  # by cell
        self.defaults = self.enter(defaults)

    def enter(self, values: Values) -> Candidate:
        self.candidates.append(Candidate(len(self.candidates), values, self._source.refusal(values)))
        return self.candidates[-1]

    def price(self, candidates: list[Candidate], blocks: list[Block]) -> int:
        """The runs that they lack."""
        return sum(block not in candidate.costs for candidate in candidates for block in blocks)

    def run(self, candidates: list[Candidate], blocks: list[Block]) -> None:
        lacking = [
            (candidate, block) for candidate in candidates for block in blocks if block not in candidate.costs
        ]
        costs = self._source.costs([(candidate.values, block) for candidate, block in lacking])
        self.used += len(lacking)
        for (candidate, block), cost in zip(lacking, costs, strict=True):
            if isinstance(cost, str):
                candidate.error = candidate.error or cost
            else:
                candidate.costs[block] = cost
                self._lowest[block.cell] = min(cost, self._lowest.get(block.cell, cost))
        for candidate in dict.fromkeys(candidate for candidate, _ in lacking):
            candidate.history.append((self.used, len(candidate.costs)))

    def gaps(self, candidate: Candidate, blocks: Sequence[Block]) -> np.ndarray:
        """In percent above the lowest cost that the study has found in each cell."""
        costs, lowest = np.array([(candidate.costs[block], self._lowest[block.cell]) for block in blocks]).T
        return 100 * (costs - lowest) / np.where(lowest > 0, lowest, np.maximum(costs, 1e-300))

    def behind(self, leaders: list[Candidate]) -> dict[Candidate, np.ndarray]:
        """Each run's gap less the leaders' mean gap in its cell, which evens out who met which cells."""
        gaps = {own: self.gaps(own, list(own.costs)) for own in self.candidates if own.costs}
        cells = {own: np.array([block.cell for block in own.costs]) for own in gaps}
        size = max(self._lowest, default=0) + 1
        totals = sum(np.bincount(cells[leader], gaps[leader], size) for leader in leaders)
        counts = sum(np.bincount(cells[leader], minlength=size) for leader in leaders)
        pace = np.zeros(size) + totals / np.maximum(counts, 1)
        return {own: gaps[own] - pace[cells[own]] for own in gaps}


# New configurations, from Optuna's tree-structured Parzen estimator.


def require_optuna() -> None:
    if not find_spec("optuna"):
        raise missing_extra("tuning needs Optuna", "tune")


def propose(space: Space, ranked: list[Values], count: int, seed: int) -> list[Values]:
    """At most `count` that are not among `ranked`, which has the best first.

    Optuna is told all afresh in each round, since further runs change what is known of the earlier ones.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions = {name: _distribution(dimension) for name, dimension in space.items()}
    # A joint model of so few noisy points settles early on its first good guess.
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=False, constant_liar=True)
    study = optuna.create_study(sampler=sampler)
    for rank, values in enumerate(ranked):
        if all(values[name] in dimension for name, dimension in space.items()):
            study.add_trial(optuna.create_trial(params=values, distributions=distributions, value=rank))
    new: list[Values] = []
    for _ in range(ASKS * count):
        values = _tidy(space, study.ask(distributions).params)
        if values not in ranked and values not in new:
            new.append(values)
        if len(new) == count:
            break
    return new


def _distribution(dimension: Range | Categorical) -> Any:
    from optuna import distributions

    if isinstance(dimension, Categorical):
        return distributions.CategoricalDistribution(dimension.choices)
    kind = distributions.IntDistribution if dimension.whole else distributions.FloatDistribution
    return kind(dimension.low, dimension.high, log=dimension.log)


def _tidy(space: Space, values: Values) -> Values:
    return {
        name: own.tidy(values[name]) if isinstance(own, Range) else values[name]
        for name, own in space.items()
    }
