"""SIMULATED efficiency on 64 to 10,000 ranks, from costs measured here.

The real scheduler hands out Table 5's APSO and HAPSO runs, with times drawn from a real campaign. Rank 0
serves one message at a time. Start-up, planning and the final merge leave all other ranks idle.
"""

import heapq
import json
import tempfile
from dataclasses import replace

import numpy as np

import analysis
from benchmarks.common import measure, show
from runners.config.compose import compose_config
from runners.config.schema import GridConfig
from runners.execution.scheduler import Scheduler
from runners.plan import plan_grid

GRID = ["+experiment=table5", "algorithms=[apso,hapso]", "runs=4"]
LATENCY = 1e-3  # each way: the network, and the receiver's sleep between polls


def simulate(jobs, times, ranks, costs, *, batching):
    """Returns the efficiency, and the share of the time that rank 0 is busy."""
    scheduler, rng = Scheduler(jobs, ranks, has_teams=False), np.random.default_rng(0)
    reports = [(0.0, worker, None, 0, 0.0) for worker in range(ranks)]
    now = work = busy = 0.0
    while reports:
        arrival, worker, job, runs, seconds = heapq.heappop(reports)
        service = costs["message"] + runs * costs["run"]
        now, busy, work = max(now, arrival) + service, busy + service, work + seconds
        if job and batching:
            scheduler.observe(job, seconds / runs)
        if scheduler:
            job, batch, _ = scheduler.assign(1)
            sample = times[job.spec.id]
            seconds = sum(sample[int(rng.random() * len(sample))] for _ in batch)
            heapq.heappush(reports, (now + 2 * LATENCY + seconds, worker, job, len(batch), seconds))
    wall = costs["start"] + now + costs["serial"] * sum(len(job.runs) for job in jobs)
    return work / (ranks * wall), busy / now


def main():
    costs = json.loads(measure("benchmarks.rank0", ranks=2).output.splitlines()[-1])
    with tempfile.TemporaryDirectory() as folder:
        wall = measure("runners.grid", *GRID, f"output_dir={folder}", ranks=2).seconds
        runs = analysis.load(folder)
    costs["start"] = wall - runs["seconds"].sum() / 2
    names = {
        "message": "handing out and storing a single run",
        "run": "the same for a run in a batch",
        "serial": "planning and merging a run",
        "start": "start-up",
    }
    show(
        "Measured on rank 0",
        ["for", "ms"],
        [(names[name], f"{1000 * cost:.3f}") for name, cost in costs.items()],
    )
    plan, rows = plan_grid(GridConfig.parse(compose_config(GRID))), []
    for ranks, total, stretch in (
        (64, 150_000, 1),
        (1024, 1_500_000, 1),
        (1024, 150_000, 20),
        (10_000, 3_000_000, 1),
        (10_000, 1_500_000, 20),
    ):
        times = {spec: (stretch * own).tolist() for spec, own in runs.groupby("spec")["seconds"]}
        jobs = [replace(job, runs=range(total // len(plan))) for job in plan]
        (batched, load), (single, _) = (
            simulate(jobs, times, ranks, costs, batching=way) for way in (True, False)
        )
        rows.append(
            (
                f"{ranks:,}",
                f"{total:,}",
                f"{stretch * runs['seconds'].mean():.2f}",
                f"{batched:.0%}",
                f"{load:.0%}",
                f"{single:.0%}",
            )
        )
    show(
        "SIMULATED",
        ["ranks", "runs", "seconds a run", "efficiency", "rank 0 busy", "efficiency without batches"],
        rows,
    )


if __name__ == "__main__":
    main()
