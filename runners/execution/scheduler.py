"""Which runs go to which workers next: the longest first, and short ones in batches."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from runners.plan import Job

# A batch lasts long enough that the coordinator's time for its messages stays a small share, whatever the
# number of workers, and never so long that a kill would lose more than a few seconds of finished runs.
BATCH_SECONDS_PER_WORKER = 0.002
BATCH_SECONDS = 0.05, 1.5
LARGEST_BATCH = 1000
# A machine's speed drifts. So the runs on the axis `cores` go out in waves that each have every number of
# cores, and the drift does not pass for speed-up. Each wave ends with a few idle workers.
MOST_WAVES = 5


class Assignment(NamedTuple):
    job: Job
    runs: list[int]
    team_size: int


@dataclass
class _Waiting:
    job: Job
    runs: range | list[int]
    wave: int = 0
    taken: int = 0


class Scheduler:
    def __init__(self, jobs: list[Job], workers: int, *, has_teams: bool) -> None:
        self.batch_seconds = min(max(BATCH_SECONDS_PER_WORKER * workers, BATCH_SECONDS[0]), BATCH_SECONDS[1])
        self._workers = workers
        self._has_teams = has_teams
        # Teams go first, while all ranks are free. A team's ranks come free together, so teams stay whole.
        ordered = sorted(
            jobs, key=lambda job: (job.team_size if has_teams else job.spec.cores, job.seconds), reverse=True
        )
        self._queue = deque(
            sorted((part for job in ordered for part in _in_waves(job, workers)), key=lambda part: part.wave)
        )
        self._guessed_left = sum(job.seconds * len(job.runs) for job in jobs)
        self._slowdown: dict[tuple[str, int], float] = {}  # measured time over guessed

    def __bool__(self) -> bool:
        return bool(self._queue)

    def assign(
        self, idle: int, can_start: Callable[[Job, int, float], bool] | None = None
    ) -> Assignment | None:
        """The first piece of work that at most `idle` workers can do.

        `can_start` may refuse it, given its job, the size of its team and the seconds that it will take.
        """
        for place, waiting in enumerate(self._queue):
            if waiting.wave > self._queue[0].wave:
                break
            job = waiting.job
            if (size := self._team_size(job, idle)) <= idle:
                seconds = job.seconds * self._slowdown.get(_kind(job), 1 / size)
                if can_start is None or can_start(job, size, max(seconds, 1e-6)):
                    return self._take(place, size)
        return None

    def observe(self, job: Job, seconds_per_run: float) -> None:
        self._slowdown[_kind(job)] = seconds_per_run / job.seconds

    def give_back(self, job: Job, runs: list[int]) -> None:
        if runs:
            self._queue.appendleft(_Waiting(job, runs))
            self._guessed_left += job.seconds * len(runs)

    def _team_size(self, job: Job, idle: int) -> int:
        """In a given time more ranks do more work, so timed runs get equal teams, whoever is idle."""
        if job.probe:
            return 1
        if job.spec.cores or not self._has_teams:
            return min(job.spec.cores or 1, self._workers)  # only a replay may have fewer workers than that
        return _useful_team(job.team_size, self._workers if job.spec.budget.seconds else idle)

    def _take(self, place: int, team_size: int) -> Assignment:
        waiting = self._queue[place]
        count = self._batch_size(waiting.job) if team_size == 1 else 1
        runs = list(waiting.runs[waiting.taken : waiting.taken + count])
        waiting.taken += len(runs)
        if waiting.taken == len(waiting.runs):
            del self._queue[place]
        self._guessed_left -= waiting.job.seconds * len(runs)
        return Assignment(waiting.job, runs, team_size)

    def _batch_size(self, job: Job) -> int:
        """One run until the algorithm is timed; ever fewer towards the end, so that all finish together."""
        if _kind(job) not in self._slowdown:
            return 1
        by_time = self.batch_seconds / (job.seconds * self._slowdown[_kind(job)] + 1e-4)
        fair_share = self._guessed_left / job.seconds / (2 * self._workers)
        return max(1, int(min(by_time, fair_share, LARGEST_BATCH)))


def _in_waves(job: Job, workers: int) -> list[_Waiting]:
    """A wave has enough of the job's runs to keep every worker busy."""
    if not job.spec.cores:
        return [_Waiting(job, job.runs)]
    size = workers * math.ceil(len(job.runs) / MOST_WAVES / workers) or 1
    return [_Waiting(job, job.runs[k : k + size], k // size) for k in range(0, len(job.runs), size)]


def _kind(job: Job) -> tuple[str, int]:
    """Runs of one kind miss their guessed time by about the same factor."""
    return job.spec.target, job.spec.cores


def _useful_team(wanted: int, available: int) -> int:
    """No more ranks than shorten the run: four islands are no quicker on three ranks than on two."""
    return math.ceil(wanted / math.ceil(wanted / available))
