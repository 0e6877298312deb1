"""One search of `island_lns` on many ranks, simulated on one core. Needs BENCHMARK_DIR.

The search runs as usual, but each rank's block of tasks is timed alone, and only the slowest block of a step
counts. All else counts in full, since every rank repeats it or waits for the leader. The messages are real in
size, and their time follows from the two constants below.
"""

import argparse
import pickle
import time
from unittest.mock import patch

import numpy as np

import mtsp
from benchmarks.common import show
from benchmarks.problems import largest_tours
from mtsp.algorithms.eax.mating import Offspring, offspring_of
from mtsp.algorithms.lns.tasks import LnsTasks

MESSAGE_SECONDS = 20e-6  # to send or to receive one
BYTES_A_SECOND = 2e9


class Simulation:
    def __init__(self, ranks):
        self.ranks = ranks
        self.in_tasks = 0.0  # on one core
        self.slowest = 0.0  # the same on the team
        self.messages = 0.0
        self.megabytes = 0.0  # that each rank receives

    def timed(self, function, count):
        """The outcome for each rank's block of `count` tasks."""
        outcomes = []
        seconds = []
        for block in np.array_split(np.arange(count), min(count, self.ranks)):
            began = time.process_time()
            outcomes.append(function(slice(block[0], block[-1] + 1)))
            seconds.append(time.process_time() - began)
        sizes = [len(pickle.dumps(outcome, 5)) for outcome in outcomes]
        self.in_tasks += sum(seconds)
        self.slowest += max(seconds)
        self.megabytes += sum(sizes) / 1e6
        # An order and a gathering: in each, a rank sends to every other and receives from every other.
        self.messages += (
            4 * self.ranks * MESSAGE_SECONDS + (sum(sizes) + self.ranks * max(sizes)) / BYTES_A_SECOND
        )
        return outcomes

    def shared(self, task, items):
        blocks = self.timed(lambda block: [task(item) for item in items[block]], len(items))
        return [outcome for block in blocks for outcome in block]

    def offspring_of(self, space, population, arrays, matings, alarm):
        def mate(block):
            own = matings._replace(pairs=matings.pairs[block], streams=matings.streams[block])
            return offspring_of(space, population, arrays, own, alarm)

        return Offspring(*map(np.concatenate, zip(*self.timed(mate, len(matings.pairs)), strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default="pla85900")
    parser.add_argument("--ranks", type=int, default=64)
    parser.add_argument("--iterations", type=int, default=400, help="a city, on all ranks together")
    given = parser.parse_args()
    problem, best = next(own for own in largest_tours() if own[0].instance.name == given.instance)
    team = Simulation(given.ranks)
    iterations = given.iterations * len(problem.instance) // given.ranks
    with (
        patch.object(LnsTasks, "shared", team.shared),
        patch("mtsp.algorithms.lns.tasks.offspring_of", team.offspring_of),
    ):
        result = mtsp.solve(problem, "island_lns", islands=given.ranks, iterations=iterations)
    serial = result.cpu_seconds - team.in_tasks
    seconds = serial + team.slowest + team.messages
    row = {
        "gap, %": 100 * (result.cost / best - 1),
        "one core, s": result.cpu_seconds,
        "serial, s": serial,
        "tasks, s": team.slowest,
        "messages, s": team.messages,
        "MB received": team.megabytes,
        "efficiency, %": 100 * result.cpu_seconds / seconds / given.ranks,
    }
    show(f"{given.instance} on {given.ranks} ranks", list(row), [[f"{value:.2f}" for value in row.values()]])


if __name__ == "__main__":
    main()
