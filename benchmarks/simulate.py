"""SIMULATED efficiency on 64 to 10,000 ranks, from costs measured here.

The real scheduler hands out Table 5's APSO and HAPSO runs, with times drawn from a real campaign. Each
coordinator has its real block of ranks and share of the runs, and serves one message at a time. Start-up,
planning and the final merge, where there is one, leave all other ranks idle.
"""

import heapq
import json
import re
import tempfile
import time

import numpy as np

import analysis
from benchmarks.common import measure, show
from runners.campaign.grid import MERGED_RUNS
from runners.config.compose import compose_config
from runners.config.schema import GridConfig
from runners.execution.scheduler import Scheduler
from runners.execution.sub_coordinator import blocks
from runners.plan import count_runs, outstanding, plan_grid, share_of

GRID = ["+experiment=table5", "algorithms=[apso,hapso]"]
SPECS = 30
LATENCY = 1e-3  # each way: the network, and the receiver's sleep between polls


def simulate(jobs, times, led, costs):
    """Returns the efficiency, and the share of the time that the busiest coordinator is busy."""
    rng = np.random.default_rng(0)
    runs = count_runs(jobs)
    shares = [share_of(jobs, index, len(led)) for index in range(len(led))]
    work, end, busy = np.transpose(
        [lead(share, times, len(block), costs, rng) for share, block in zip(shares, led, strict=True)]
    )
    merges = len(led) == 1 or runs <= MERGED_RUNS
    handing_over = 2 * (len(led) - 1) * costs["message"] + 2 * LATENCY
    wall = costs["start"] + handing_over + costs["plan"] + end.max() + merges * runs * costs["merge"]
    return work.sum() / (led[-1].stop * wall), (busy / end).max()


def lead(jobs, times, ranks, costs, rng):
    """One coordinator's seconds of work done, until its end, and busy."""
    scheduler = Scheduler(jobs, ranks, has_teams=False)
    reports = [(0.0, worker, None, 0, 0.0) for worker in range(ranks)]
    now = work = busy = 0.0
    while reports:
        arrival, worker, job, runs, seconds = heapq.heappop(reports)
        service = costs["message"] + runs * costs["run"]
        now = max(now, arrival) + service
        busy = busy + service
        work = work + seconds
        if job:
            scheduler.observe(job, seconds / runs)
        if scheduler:
            job, batch, _ = scheduler.assign(1)
            sample = times[job.spec.id]
            seconds = sum(sample[int(rng.random() * len(sample))] for _ in batch)
            heapq.heappush(reports, (now + 2 * LATENCY + seconds, worker, job, len(batch), seconds))
    return work, now, busy


def main():
    costs = json.loads(re.search(r"\{.*\}", measure("benchmarks.rank0", ranks=2).output)[0])
    with tempfile.TemporaryDirectory() as folder:
        wall = measure("runners.grid", *GRID, "runs=4", f"output_dir={folder}", ranks=2).seconds
        runs = analysis.load(folder)
    costs["start"] = wall - runs["seconds"].sum() / 2
    names = {
        "message": "handing out and storing a single run",
        "run": "the same for a run in a batch",
        "merge": "merging a run",
        "start": "start-up",
    }
    show(
        "Measured on rank 0",
        ["for", "ms"],
        [(names[name], f"{1000 * cost:.3f}") for name, cost in costs.items()],
    )
    rows = []
    for ranks, total, stretch in (
        (64, 150_000, 1),
        (1024, 1_500_000, 1),
        (1024, 150_000, 20),
        (10_000, 3_000_000, 1),
        (10_000, 1_500_000, 20),
    ):
        times = {spec: (stretch * own).tolist() for spec, own in runs.groupby("spec")["seconds"]}
        began = time.perf_counter()
        jobs = outstanding(plan_grid(GridConfig.parse(compose_config([*GRID, f"runs={total // SPECS}"]))), {})
        costs["plan"] = time.perf_counter() - began
        efficiency, load = simulate(jobs, times, blocks(ranks), costs)
        single, _ = simulate(jobs, times, [range(ranks)], costs)
        rows.append(
            (
                f"{ranks:,}",
                f"{total:,}",
                f"{stretch * runs['seconds'].mean():.2f}",
                f"{efficiency:.1%}",
                f"{load:.0%}",
                f"{single:.0%}",
            )
        )
    show(
        "SIMULATED",
        ["ranks", "runs", "seconds a run", "efficiency", "a coordinator busy", "with one coordinator"],
        rows,
    )


if __name__ == "__main__":
    main()
