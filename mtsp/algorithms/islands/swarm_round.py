"""Several epochs of a member's swarms, with as few messages as the topology allows.

An island needs only its own migrant to go on, so it may run ahead of the others. On a ring with k islands a
member, the last of them can do k epochs before the first needs another migrant, and the members wait for each
other k times less often. The order of the work changes no result.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.islands.team_run import IslandReport
from mtsp.algorithms.islands.topologies import NOBODY
from mtsp.algorithms.pso.search import SwarmSearch
from mtsp.search.team import Team


class Epoch(NamedTuple):
    first: int  # the iterations before it
    length: int
    migrates: bool  # at its beginning


class SwarmRound:
    """`sources_for` gives each island's source from the costs before an epoch, and is called in their order.

    Unless it `needs_costs`, it is called before those costs are known.
    """

    def __init__(
        self,
        swarms: Mapping[int, SwarmSearch],
        epochs: list[Epoch],
        reports: list[IslandReport],
        sources_for: Callable[[np.ndarray], Sequence[int]],
        *,
        needs_costs: bool,
        replaced: int,
    ) -> None:
        self.costs = np.full((len(epochs) + 1, len(reports)), np.nan)  # before each epoch, and at the end
        self.costs[0] = [report.cost for report in reports]
        self.sources: list[Sequence[int]] = []  # of each epoch, as far as they are known
        self._swarms = swarms
        self._hosted = slice(min(swarms), max(swarms) + 1)
        self._epochs = epochs
        self._sources_for = sources_for
        self._needs_costs = needs_costs
        self._replaced = replaced
        self._done = dict.fromkeys(swarms, 0)  # each hosted island's epochs
        self._walks = {(0, island): report.walk for island, report in enumerate(reports)}  # before an epoch
        self._unsent: dict[tuple[int, int], bytes] = {}
        self._emigrants: list[Container[int]] = []  # of each epoch: the sources of other members' islands

    def run(self, team: Team, alarm: np.ndarray) -> int:
        """Returns the epochs that every island has done. They are fewer only if some member's time is up."""
        complete = 0
        is_late = False
        while complete < len(self._epochs) and not is_late:
            self._choose_sources(complete + 1 if self._needs_costs else len(self._epochs))
            while sum(self._advance(island, alarm) for island in self._swarms):
                pass
            complete, is_late = self._exchange(team, complete, bool(alarm[0]))
        return complete

    def _choose_sources(self, count: int) -> None:
        for number in range(len(self.sources), count):
            sources = self._sources_for(self.costs[number]) if self._epochs[number].migrates else ()
            self.sources.append(sources or [NOBODY] * self.costs.shape[1])
            self._emigrants.append({*sources[: self._hosted.start], *sources[self._hosted.stop :]})

    def _advance(self, island: int, alarm: np.ndarray) -> int:
        """As far as the island's migrants are at hand. Returns the epochs done."""
        swarm = self._swarms[island]
        number = first = self._done[island]
        while number < len(self.sources) and not alarm[0]:
            if (source := self.sources[number][island]) != NOBODY:
                if not (migrant := self._walks.get((number, source))):
                    break
                swarm.take(np.frombuffer(migrant, np.uint16), self._replaced)
            swarm.advance(self._epochs[number].length)
            number += 1
            self.costs[number, island] = swarm.best_cost()
            walk = self._walks[number, island] = swarm.emigrant().tobytes()
            if number == len(self.sources) or island in self._emigrants[number]:  # it may be needed there
                self._unsent[number, island] = walk
        self._done[island] = number
        return number - first

    def _exchange(self, team: Team, complete: int, is_late: bool) -> tuple[int, bool]:
        """Send the new costs and migrants. Returns the epochs that are now complete, and whether to stop."""
        done = self._done.values()
        new_costs = self.costs[complete + 1 : max(done) + 1, self._hosted]
        team.post((min(done), is_late, self._hosted, new_costs.tobytes(), self._unsent))
        self._unsent = {}
        posts = team.collect()
        for member, (_, _, hosted, data, walks) in enumerate(posts):
            if member != team.member:
                costs = np.frombuffer(data).reshape(-1, hosted.stop - hosted.start)
                self.costs[complete + 1 : complete + 1 + len(costs), hosted] = costs
                self._walks |= walks
        return min(post[0] for post in posts), any(post[1] for post in posts)
