"""`island_hapso` on a ring: a SIMULATION of ranks with a core each.

The simulation replays the measured time of each epoch of each island in the order that a team does them, with
the measured cost of a message. Its check is the same simulation of two ranks, beside two real ones.
"""

import json
import sys
import tempfile
import time
from collections import defaultdict, deque
from statistics import median
from unittest.mock import patch

import numpy as np

import analysis
import mtsp
from benchmarks.common import measure, show
from mtsp.algorithms.islands.swarm_round import SwarmRound
from mtsp.search.team import Team

ITERATIONS = 20_000
SLICE_SECONDS = 0.25
NETWORK_SECONDS = 3e-6  # added to each simulated message: more than InfiniBand's latency
PINGS = 20_000


def real(instance, islands, ranks):
    """The median seconds of seven runs."""
    keys = [f"instances=[{instance}]", "m=3", "runs=7", "algorithms=[island_hapso]", f"cores=[{ranks}]"]
    keys += [f"algorithm.island_hapso.islands={islands}", f"budget.iterations={ITERATIONS}"]
    with tempfile.TemporaryDirectory() as folder:
        measure("runners.grid", *keys, f"output_dir={folder}", ranks=ranks)
        return analysis.load(folder)["seconds"].median()


def message_costs():
    """On two ranks: the seconds that a send takes, and those from the start of a send until it is
    received."""
    from types import SimpleNamespace

    from mpi4py import MPI

    from runners.execution.mailbox import Mailbox
    from runners.execution.mpi_channel import MpiChannel

    task = SimpleNamespace(team=(0, 1), number=0)
    clock = mtsp.Clock(mtsp.Budget())
    team = Team(MpiChannel(Mailbox(MPI.COMM_WORLD), task, clock, 1.0, None), clock)
    team.gather(None)
    sending = 0.0
    began = time.perf_counter()
    for turn in range(PINGS):
        if turn % 2 == team.member:
            before = time.perf_counter()
            team.send(1 - team.member, bytes(200))
            sending += time.perf_counter() - before
        else:
            team.receive()
    one_way = (time.perf_counter() - began) / PINGS
    began = time.perf_counter()
    for _ in range(1000):
        team.gather([(1.0, bytes(200), bytes(48))])
    if not team.member:
        print(json.dumps([2 * sending / PINGS, one_way, (time.perf_counter() - began) / 1000]))


def epoch_seconds(instance, islands):
    """From a run on one core: its seconds, and those of each epoch of each island with its share of the
    rest."""
    problem = mtsp.Problem(mtsp.read_instance(instance), 3)
    whole = median(
        mtsp.solve(problem, "island_hapso", islands=islands, iterations=ITERATIONS).seconds for _ in range(3)
    )
    seconds = defaultdict(list)
    do_epoch = SwarmRound._do_epoch

    def timed(work, island, *arguments):
        began = time.perf_counter()
        outcome = do_epoch(work, island, *arguments)
        seconds[island].append(time.perf_counter() - began)
        return outcome

    with patch.object(SwarmRound, "_do_epoch", timed):
        mtsp.solve(problem, "island_hapso", islands=islands, iterations=ITERATIONS)
    table = np.array([seconds[island] for island in range(islands)])
    return whole, table * whole / table.sum()


def simulated(table, ranks, send, one_way, gather):
    """The seconds of a run on so many ranks.

    A round ends at each sample of the trace, and after each slice.
    """
    islands, epochs = table.shape
    steps = np.log2(ranks)  # a gathering, in which each rank unpickles every island's report, and an order
    meeting = steps * (gather + one_way + 2 * NETWORK_SECONDS) + islands * 2e-6
    total = meeting
    first = 0
    while first < epochs:
        slice_epochs = int(SLICE_SECONDS * ranks / table.sum(axis=0).mean()) + 1
        last = min(epochs, 4 * first + 1, first + slice_epochs)
        total += meeting + round_seconds(table[:, first:last], ranks, send, one_way - send)
        first = last
    return total


def round_seconds(table, ranks, send, receive):
    """As `SwarmRound.run_ahead` does it. Each rank works until it needs a migrant that has not been sent."""
    islands, epochs = table.shape
    hosted = islands // ranks
    stride = max(1, hosted // 2)
    now = [0.0] * ranks
    done = [0] * islands
    heard = [0] * ranks  # the epochs that the island before each rank's first is known to have done
    inboxes = [deque() for _ in range(ranks)]
    while min(done) < epochs:
        for rank in range(ranks):
            own = range(rank * hosted, (rank + 1) * hosted)
            before = done[own[0] : own[-1] + 1]
            for island in own:
                source = heard[rank] if island == own[0] else done[island - 1]
                until = min(done[island] + stride, source + 1, epochs)
                now[rank] += table[island, done[island] : until].sum()
                done[island] = until
            if done[own[-1]] > before[-1]:
                now[rank] += send
                inboxes[(rank + 1) % ranks].append((now[rank] + NETWORK_SECONDS, done[own[-1]]))
            if done[own[0] : own[-1] + 1] == before and inboxes[rank] and min(before) < epochs:
                arrival, heard[rank] = inboxes[rank].popleft()
                now[rank] = max(now[rank], arrival) + receive
    return max(now)


def main():
    costs = json.loads(measure("benchmarks.teams", "messages", ranks=2).output.splitlines()[-1])
    show(
        "Messages, in µs",
        ["a send", "one way", "a gathering of two"],
        [[f"{1e6 * cost:.1f}" for cost in costs]],
    )
    rows = []
    for instance, islands, ranks in [
        *(("pr76", islands, 2) for islands in (2, 4, 16)),
        *(
            (name, share * ranks, ranks)
            for name in ("pr76", "bier127")
            for ranks in (16, 64)
            for share in (1, 2, 4)
        ),
    ]:
        whole, table = epoch_seconds(instance, islands)
        check = f"{real(instance, islands, 1) / real(instance, islands, 2) / 2:.0%}" if ranks == 2 else ""
        rows.append(
            (instance, islands, ranks, f"{whole / simulated(table, ranks, *costs) / ranks:.0%}", check)
        )
    show("SIMULATED efficiency", ["instance", "islands", "ranks", "simulated", "on real ranks"], rows)


if __name__ == "__main__":
    message_costs() if sys.argv[1:] == ["messages"] else main()
