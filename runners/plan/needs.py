"""The memory and time to ask a batch system for. Both are rough, and err on the high side."""

import math
import resource
import sys

from runners.plan.job import Job, count_runs

RANK_MB = 400  # a rank that compiles kernels
SANDBOX_MB = 150  # the processes that run a user's code
CITY_MB = 0.003  # a population of several hundred tours
RUN_MB = 0.004  # on rank 0, while it merges
SIGNAL_SECONDS = 180  # the batch scripts' warning, and Slurm's leeway in sending it


def megabytes(jobs: list[Job], stored_bytes: int) -> tuple[int, int]:
    """For any rank, and for rank 0, which also reads the files, holds every instance and merges."""
    matrices = {
        job.instance.digest: job.instance.matrix.nbytes for job in jobs if job.instance.matrix is not None
    }
    rank = max(map(_for_a_run, jobs))
    reading = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    merging = (3 * sum(matrices.values()) + 2 * stored_bytes) / 2**20 + RUN_MB * count_runs(jobs)
    return _rounded_up(rank), _rounded_up(max(1.2 * reading, rank + merging))


def minutes(jobs: list[Job], ranks: int) -> int:
    guesses = [(1.1 if job.spec.budget.time_limit else 3) * job.seconds for job in jobs]
    total = sum(seconds * _weight(job) for seconds, job in zip(guesses, jobs, strict=True))
    return math.ceil((total / ranks + max(guesses, default=0) + SIGNAL_SECONDS + 60) / 60)


def core_seconds(jobs: list[Job]) -> float:
    return sum(job.seconds * _weight(job) for job in jobs)


def _weight(job: Job) -> int:
    """A run under a budget in seconds holds each of its cores for that long. Other runs divide their work."""
    return len(job.runs) * (job.spec.cores if job.spec.cores and job.spec.budget.seconds else 1)


def _for_a_run(job: Job) -> float:
    matrix = len(job.instance) ** 2 * 8 / 2**20
    if job.program.trusted:  # a second copy if the depot is not the first city, or an edge is forbidden
        return RANK_MB + CITY_MB * len(job.instance) + 2 * matrix * (job.instance.matrix is not None)
    return RANK_MB + SANDBOX_MB + 6 * min(matrix, 200)


def _rounded_up(megabytes: float) -> int:
    return 100 * math.ceil(megabytes / 100)
