"""What is stored about the islands of a run."""

import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.islands.topologies import NOBODY
from mtsp.search.checkpoint import State

TRACE = ("island", "island_iteration", "island_cost")
MIGRATIONS = ("migration_iteration", "migration_source", "migration_target", "migration_cost")


class Round(NamedTuple):
    """Several epochs of swarms."""

    iterations: list[int]  # before each epoch, and at the end
    sources: list[Sequence[int]]  # of each epoch: each island's source, or nothing
    costs: list[float]  # of each island, before the first epoch
    changes: list[tuple[int, int, float]]  # after so many epochs, this island had this new cost


class History:
    def __init__(self, ranks: np.ndarray) -> None:
        self._ranks = ranks
        self._lowest = [math.inf] * len(ranks)
        self._trace = array("d")  # row after row
        self._migrations = array("d")  # row after row
        self._rounds: list[Round] = []  # that those two still lack

    def note_costs(self, iteration: int, costs: Sequence[float]) -> None:
        for island, cost in enumerate(costs):
            if cost < self._lowest[island]:
                self._lowest[island] = cost
                self._trace.extend((island, iteration, cost))

    def note_migrations(
        self, iteration: int, sources: Sequence[int], costs: Sequence[float], but: int = NOBODY
    ) -> None:
        for target, source in enumerate(sources):
            if source != NOBODY and target != but:
                self._migrations.extend((iteration, source, target, costs[source]))

    def note_round(self, done: Round) -> None:
        """Its rows are made when they are asked for, so that no member of the team waits for that."""
        self._rounds.append(done)

    def _write_rounds(self) -> None:
        for done in self._rounds:
            iterations = np.array(done.iterations)
            costs = np.full((len(iterations), len(done.costs)), np.inf)
            costs[0] = done.costs
            for row, island, cost in done.changes:
                costs[row : row + 1, island] = cost  # past the last row if the island ran ahead
            costs = np.minimum.accumulate(costs)
            lowest = np.minimum.accumulate(np.vstack([self._lowest, costs]))
            rows, islands = np.nonzero(costs < lowest[:-1])
            self._lowest = lowest[-1].tolist()
            self._trace.frombytes(
                np.column_stack([islands, iterations[rows], costs[rows, islands]]).tobytes()
            )
            sources = np.array([own or [NOBODY] * len(done.costs) for own in done.sources])
            rows, targets = np.nonzero(sources != NOBODY)
            origins = sources[rows, targets]
            self._migrations.frombytes(
                np.column_stack([iterations[rows], origins, targets, costs[rows, origins]]).tobytes()
            )
        self._rounds.clear()

    def save_state(self) -> State:
        self._write_rounds()
        return {name: np.array(getattr(self, f"_{name}")) for name in ("lowest", "trace", "migrations")}

    def load_state(self, state: State) -> None:
        self._lowest = state["lowest"].tolist()
        self._trace = array("d", state["trace"])
        self._migrations = array("d", state["migrations"])

    def arrays(self, iteration: int, costs: Sequence[float]) -> dict[str, np.ndarray]:
        """Each island's trace is closed with its cost at this last iteration."""
        self._write_rounds()
        ends = [(island, iteration, cost) for island, cost in enumerate(costs)]
        trace = np.concatenate([np.reshape(self._trace, (-1, len(TRACE))), ends])
        migrations = np.array(self._migrations).reshape(-1, len(MIGRATIONS))
        columns = zip((*TRACE, *MIGRATIONS), (*trace.T, *migrations.T), strict=True)
        return {"island_rank": self._ranks, **dict(columns)}
