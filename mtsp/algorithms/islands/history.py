"""What is stored about the islands of a run."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from mtsp.algorithms.islands.topologies import NOBODY
from mtsp.search.checkpoint import State

TRACE = ("island", "island_iteration", "island_cost")
MIGRATIONS = ("migration_iteration", "migration_source", "migration_target", "migration_cost")


class History:
    def __init__(self, ranks: np.ndarray) -> None:
        self._ranks = ranks
        self._lowest = [math.inf] * len(ranks)
        self._trace = array("d")  # row after row
        self._migrations = array("d")  # row after row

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

    def note_epochs(self, iterations: np.ndarray, sources: np.ndarray, costs: np.ndarray) -> None:
        """Note costs and migrations. `iterations` and `costs` have a row before each epoch and a last one."""
        lowest = np.minimum.accumulate(np.vstack([self._lowest, costs]))
        row, island = np.nonzero(costs < lowest[:-1])
        self._lowest = lowest[-1].tolist()
        self._trace.frombytes(np.column_stack([island, iterations[row], costs[row, island]]).tobytes())
        row, target = np.nonzero(sources != NOBODY)
        source = sources[row, target]
        self._migrations.frombytes(
            np.column_stack([iterations[row], source, target, costs[row, source]]).tobytes()
        )

    def save_state(self) -> State:
        return {name: np.array(getattr(self, f"_{name}")) for name in ("lowest", "trace", "migrations")}

    def load_state(self, state: State) -> None:
        self._lowest = state["lowest"].tolist()
        self._trace = array("d", state["trace"])
        self._migrations = array("d", state["migrations"])

    def arrays(self, iteration: int, costs: Sequence[float]) -> dict[str, np.ndarray]:
        """Each island's trace is closed with its cost at this last iteration."""
        ends = [(island, iteration, cost) for island, cost in enumerate(costs)]
        trace = np.concatenate([np.reshape(self._trace, (-1, len(TRACE))), ends])
        migrations = np.array(self._migrations).reshape(-1, len(MIGRATIONS))
        columns = zip((*TRACE, *MIGRATIONS), (*trace.T, *migrations.T), strict=True)
        return {"island_rank": self._ranks, **dict(columns)}
