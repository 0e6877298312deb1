"""Algorithms that misbehave on request. It comes through the environment, so identities stay the same."""

import ctypes
import os
import signal
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

import mtsp
from mtsp.algorithms.islands import IslandHapso
from mtsp.search.team import Team


@dataclass(frozen=True)
class Puppet(mtsp.Algorithm):
    """Random routes after a nap. PUPPET_FAULT strikes the runs whose first random number is below `share`."""

    nap: float = 0.0
    share: float = 0.3

    def start(self, problem, rng, clock):
        fault = os.environ.get("PUPPET_FAULT") if rng.random() < self.share else None
        if log := os.environ.get("PUPPET_LOG"):
            with Path(log).open("a") as file:
                file.write(f"{fault}\n")
        time.sleep(self.nap)
        return PuppetSearch(problem, np.array_split(rng.permutation(problem.cities), problem.m), fault)

    def revision(self):
        return os.environ.get("PUPPET_REVISION", "1")


class PuppetSearch(mtsp.Search):
    def __init__(self, problem, routes, fault):
        self.routes = routes
        self.cost = problem.cost(routes)
        self.fault = fault

    def advance(self, iterations):
        match self.fault:
            case "raise":
                raise ZeroDivisionError("the puppet tripped")
            case "exit":
                sys.exit(3)
            case "die":
                os.kill(os.getpid(), signal.SIGKILL)
            case "segfault":
                ctypes.string_at(0)
            case "quit":
                os._exit(0)
            case "kill parent":
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(5)
            case "kill rank":
                psutil.Process().parent().parent().kill()
                time.sleep(5)
            case "hold the GIL":
                ctypes.PyDLL(None).sleep(3600)
            case "swell":
                self.ballast = np.ones(400 * 2**20, np.uint8)
            case "hang":
                time.sleep(3600)
            case "drop":
                self.routes[0] = self.routes[0][1:]
            case "lie":
                self.cost -= 100

    def best_cost(self):
        return self.cost

    def best_routes(self):
        return self.routes


@dataclass(frozen=True)
class Plodder(mtsp.Algorithm):
    """Random search that naps in each iteration, and can be saved."""

    nap: float = 0.01

    def start(self, problem, rng, clock):
        return Plod(problem, rng, self.nap)


class Plod(mtsp.Search):
    def __init__(self, problem, rng, nap):
        self.problem = problem
        self.rng = rng
        self.nap = nap
        self.order = rng.permutation(problem.cities)

    def advance(self, iterations):
        for _ in range(iterations):
            time.sleep(self.nap * float(os.environ.get("PLODDER_PACE", 1)))
            before = self.order.copy()
            cost = self.best_cost()
            pair = self.rng.choice(len(before), 2, replace=False)
            self.order[pair] = self.order[pair[::-1]]
            if self.best_cost() > cost:
                self.order = before

    def best_cost(self):
        return self.problem.cost(self.best_routes())

    def best_routes(self):
        return np.array_split(self.order, self.problem.m)

    def save_state(self):
        return {"order": self.order}

    def load_state(self, state):
        self.order = state["order"]


@dataclass(frozen=True)
class SinkingIslands(IslandHapso):
    """One member of the team raises in the middle of about half of the runs."""

    member: int = 0

    def lead(self, problem, rng, clock, team):
        sinks = rng.random() < 0.5 and team.member == self.member % len(team.ranks)
        return super().lead(problem, rng, clock, LeakingTeam(team) if sinks else team)


class LeakingTeam(Team):
    def __init__(self, team):
        vars(self).update(vars(team))  # with the messages that have already come
        self.gatherings = 0

    def gather(self, item):
        self.gatherings += 1
        if self.gatherings == 3:
            raise ZeroDivisionError("the island sank")
        return super().gather(item)


@dataclass(frozen=True)
class Dial(mtsp.Algorithm):
    """The farther from x=0.7 and mode=good, the more cities of a fair solution are swapped.

    DIAL_FAULT strikes an `x` above 0.85, or any but the default on the instance of DIAL_CITIES cities.
    """

    x: float = 0.1
    mode: str = "bad"
    idle: int = 3
    nap: float = field(default=0.0, compare=False)

    def start(self, problem, rng, clock):
        time.sleep(float(os.environ.get("DIAL_NAP", self.nap)))
        points = problem.instance.coordinates
        order = sorted(
            problem.cities, key=lambda city: np.angle(complex(*points[city] - points.mean(axis=0)))
        )
        for _ in range(round(30 * abs(self.x - 0.7)) + 6 * (self.mode != "good")):
            a, b = rng.choice(len(order), 2, replace=False)
            order[a], order[b] = order[b], order[a]
        cities = os.environ.get("DIAL_CITIES")
        struck = len(points) == int(cities) and self.x != Dial.x if cities else self.x > 0.85
        return PuppetSearch(
            problem, np.array_split(order, problem.m), struck and os.environ.get("DIAL_FAULT")
        )
