"""Several epochs of a member's swarms, with only the messages that the topology needs.

An island needs only its own migrant to go on, so it may run ahead of the others. On a ring a member sends to
its one neighbour, and works on its other islands while a migrant travels. The order of the work changes no
result.
"""

import struct
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.islands.team_run import IslandReport
from mtsp.algorithms.islands.topologies import NOBODY
from mtsp.algorithms.pso.search import SwarmSearch
from mtsp.search.team import Team

_ADDRESS = struct.Struct("<ii")  # before each walk in a buffer: the epoch that it is for, and its target
_STOP = b""  # the sender's time is up, so it will send no more


class Epoch(NamedTuple):
    first: int  # the iterations before it
    length: int
    migrates: bool  # at its beginning


class SwarmRound:
    """`hosts` has each island's member.

    Both ways to run return the epochs that all hosted islands have done.
    """

    def __init__(
        self,
        swarms: Mapping[int, SwarmSearch],
        hosts: np.ndarray,
        team: Team,
        replaced: int,
        alarm: np.ndarray,
    ) -> None:
        self.sources: list[Sequence[int]] = []  # of each epoch: each island's source, or nothing
        self.changes: list[tuple[int, int, float]] = []  # after so many epochs, this island had this new cost
        self._swarms = swarms
        self._hosts = hosts.tolist()
        self._team = team
        self._replaced = replaced
        self._alarm = alarm
        self._costs = {island: swarm.best_cost() for island, swarm in swarms.items()}
        self._walks = {island: swarm.emigrant().tobytes() for island, swarm in swarms.items()}
        self._migrants: dict[tuple[int, int], bytes] = {}  # by epoch and target
        self._unsent = defaultdict[int, list[bytes]](list)  # by member

    def run_in_step(
        self,
        epochs: list[Epoch],
        reports: list[IslandReport],
        sources_for: Callable[[list[float]], Sequence[int]],
    ) -> int:
        """For a topology that reads every island's cost, so that all members must meet after each epoch."""
        costs = [report.cost for report in reports]
        walks = [report.walk for report in reports]
        for number, epoch in enumerate(epochs):
            self.sources.append(sources := sources_for(costs) if epoch.migrates else ())
            news = []
            for island in self._swarms:
                has_source = sources and sources[island] != NOBODY
                if self._do_epoch(island, number, epoch, walks[sources[island]] if has_source else None):
                    news.append((island, self._costs[island], self._walks[island]))
            gathered = self._team.gather((bool(self._alarm[0]), news))
            if any(is_late for is_late, _ in gathered):
                return number
            for island, cost, walk in (one for _, own in gathered for one in own):
                costs[island] = cost
                walks[island] = walk
        return len(epochs)

    def run_ahead(
        self, epochs: list[Epoch], reports: list[IslandReport], sources: list[Sequence[int]]
    ) -> int:
        """For a topology that is known beforehand. Each of its islands is the source of one other."""
        self.sources = sources
        inverses = {key: np.argsort(own).tolist() for key, own in {id(own): own for own in sources}.items()}
        targets: list[list[int]] = [*(inverses[id(own)] for own in sources), []]
        if sources[0]:
            self._migrants = {(0, island): reports[sources[0][island]].walk for island in self._swarms}
        stride = self._stride()
        done = dict.fromkeys(self._swarms, 0)
        while min(done.values()) < len(epochs):
            before = sum(done.values())
            for island, first in done.items():
                done[island] = self._advance(
                    island, range(first, min(first + stride, len(epochs))), epochs, targets
                )
            self._send()
            if self._alarm[0] or (sum(done.values()) == before and not self._receive()):
                self._stop_others(targets)
                break
        return min(done.values())

    def _stride(self) -> int:
        """How many epochs an island does before its member sends.

        A ring has as many migrants under way as islands. Members send half of a core's share of them at a
        time, so that some are at hand while others travel. Members that share cores send more, since each
        message then costs a change of process.
        """
        share = len(self._hosts) // self._team.cores
        return max(1, share // 2 if self._team.cores == len(self._team.ranks) else 3 * share // 4)

    def _advance(self, island: int, numbers: range, epochs: list[Epoch], targets: list[list[int]]) -> int:
        """Do these epochs, as far as the island's migrants are at hand.

        Returns the first that is not done.
        """
        for number in numbers:
            migrant = self._migrants.pop((number, island), None)
            if self._alarm[0] or (self.sources[number] and not migrant):
                return number
            self._do_epoch(island, number, epochs[number], migrant)
            if following := targets[number + 1]:
                target = following[island]
                if target in self._swarms:
                    self._migrants[number + 1, target] = self._walks[island]
                else:
                    self._unsent[self._hosts[target]] += (
                        _ADDRESS.pack(number + 1, target),
                        self._walks[island],
                    )
        return numbers.stop

    def _do_epoch(self, island: int, number: int, epoch: Epoch, migrant: bytes | None) -> bool:
        """Returns whether the island has a new gBest."""
        swarm = self._swarms[island]
        if migrant:
            swarm.take(np.frombuffer(migrant, np.uint16), self._replaced)
        swarm.advance(epoch.length)
        if (cost := swarm.best_cost()) == self._costs[island]:
            return False
        self._costs[island] = cost
        self._walks[island] = swarm.emigrant().tobytes()
        self.changes.append((number + 1, island, cost))
        return True

    def _send(self) -> None:
        while self._unsent:
            member, parts = self._unsent.popitem()
            self._team.send(member, b"".join(parts))

    def _receive(self) -> bool:
        """Wait for migrants. Returns False if a member has stopped instead."""
        size = _ADDRESS.size + len(next(iter(self._walks.values())))
        buffers = self._team.receive()
        for buffer in buffers:
            for start in range(0, len(buffer), size):
                self._migrants[_ADDRESS.unpack_from(buffer, start)] = buffer[
                    start + _ADDRESS.size : start + size
                ]
        return _STOP not in buffers

    def _stop_others(self, targets: list[list[int]]) -> None:
        """Those that may be waiting for this member's migrants."""
        distinct = {id(own): own for own in targets if own}.values()
        for member in {self._hosts[own[island]] for own in distinct for island in self._swarms} - {
            self._team.member
        }:
            self._team.send(member, _STOP)
