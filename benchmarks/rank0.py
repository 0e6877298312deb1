"""Rank 0's processor time for a message and for a run. `benchmarks.simulate` starts it on two ranks.

Rank 0 runs the real coordinator, mailbox and store. Rank 1 stands in for many workers and answers each
task at once with real Table 5 results, so rank 0 is never idle.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from mpi4py import MPI

import mtsp
from benchmarks.common import table_5_problems
from runners.campaign.progress import Progress
from runners.config.compose import compose_config
from runners.config.schema import GridConfig
from runners.execution.coordinator import Coordinator
from runners.execution.mailbox import Mailbox
from runners.execution.protocol import Policy, TaskReport
from runners.plan import outstanding, plan_grid
from runners.process.stop import Stop
from runners.store import Contents, Folder
from runners.store.rows import Origin, run_row
from runners.store.table import ColumnTable
from runners.store.writer import Writer

WORKERS = 256
TRIALS = ((10.0, 500), (0.01, 10_000))  # the seconds that a run claims to take, and the runs a cell


class ProxyHub:
    size = team_limit = WORKERS
    first = 0
    has_teams = False
    sub_coordinators = cores = ()
    messages = 0

    def __init__(self, mailbox):
        self.mailbox = mailbox

    def send(self, worker, order):
        self.messages += 1
        self.mailbox.send(1, "order", (worker, order))

    def receive(self, timeout):
        return self.mailbox.receive("news", timeout)


def plan(runs):
    return outstanding(
        plan_grid(GridConfig.parse(compose_config(["algorithms=[hapso]", f"runs={runs}"]))), {}
    )


def coordinate(mailbox, runs):
    with tempfile.TemporaryDirectory() as path:
        folder = Folder(Path(path))
        pool = ProxyHub(mailbox)
        jobs = plan(runs)
        mailbox.receive("ready", 600)
        busy = time.process_time()
        writer = Writer(folder, "launch")
        policy = Policy(folder.path)
        saved = Coordinator(pool, jobs, writer, Progress(jobs), Stop(), "launch", policy).run().saved
        busy = time.process_time() - busy
        began = time.perf_counter()
        mailbox.send(1, "order", (0, None))
        folder.merge()
        return {
            "messages": pool.messages,
            "runs": saved,
            "busy": busy,
            "merge": time.perf_counter() - began,
        }


def impersonate(mailbox, seconds):
    spec = plan(1)[0].spec
    origin = Origin("launch", 1, "node0001")
    results = [mtsp.solve(problem, "hapso") for problem in table_5_problems()]
    rows = [run_row(spec, 0, 0, result, 0.0, origin) | {"seconds": seconds} for result in results] * 70
    tables = {}
    sent = 0
    mailbox.send(0, "ready", True)
    while True:
        worker, task = mailbox.receive("order", 600)
        if task is None:
            return
        count = len(task.runs)
        if count not in tables:
            tables[count] = Contents.from_rows(runs=rows[:count])["runs"]
        ids = np.arange(sent, sent + count).astype("S16")
        sent = sent + count
        mailbox.send(
            0,
            "news",
            (worker, TaskReport(Contents({"runs": ColumnTable(tables[count].columns | {"id": ids})}), [])),
        )


def main():
    mailbox = Mailbox(MPI.COMM_WORLD)
    trials = [
        impersonate(mailbox, seconds) if mailbox.rank else coordinate(mailbox, runs)
        for seconds, runs in TRIALS
    ]
    if mailbox.rank == 0:
        singly, batched = trials  # each figure is an upper bound: it includes a share of the other's cost
        costs = {"message": singly["busy"] / singly["messages"], "run": batched["busy"] / batched["runs"]}
        print(json.dumps(costs | {"merge": batched["merge"] / batched["runs"]}))


if __name__ == "__main__":
    main()
