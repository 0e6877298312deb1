"""Which runs go to which workers next: the longest first, and short ones in batches."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from runners.plan import Job

# A batch lasts long enough that the coordinator's time for its messages stays a small share, whatever the
# number of workers, and never so long that a kill would lose more than a few seconds of finished runs.
BATCH_SECONDS_PER_WORKER = 0.002
BATCH_SECONDS = 0.05, 1.5
LARGEST_BATCH = 1000


class Assignment(NamedTuple):
    job: Job
    runs: list[int]
    team_size: int


@dataclass
class _Waiting:
    job: Job
    runs: range | list[int]
    taken: int = 0


class Scheduler:
    def __init__(self, jobs: list[Job], workers: int, *, has_teams: bool) -> None:
        self.batch_seconds = min(max(BATCH_SECONDS_PER_WORKER * workers, BATCH_SECONDS[0]), BATCH_SECONDS[1])
        self._workers = workers
        self._has_teams = has_teams
        # Teams go first, while all ranks are free. A team's ranks come free together, so teams stay whole.
        ordered = sorted(jobs, key=lambda job: (job.team_size if has_teams else 1, job.seconds), reverse=True)
        self._queue = deque(_Waiting(job, job.runs) for job in ordered)
        self._guessed_left = sum(job.seconds * len(job.runs) for job in jobs)
        self._slowdown: dict[str, float] = {}  # measured time over guessed, by algorithm

    def __bool__(self) -> bool:
        return bool(self._queue)

    def assign(self, idle: int) -> Assignment | None:
        """The first piece of work that at most `idle` workers can do."""
        for place, waiting in enumerate(self._queue):
            if (team_size := self._team_size(waiting.job, idle)) <= idle:
                return self._take(place, team_size)
        return None

    def observe(self, job: Job, seconds_per_run: float) -> None:
        self._slowdown[job.spec.target] = seconds_per_run / job.seconds

    def give_back(self, job: Job, runs: list[int]) -> None:
        if runs:
            self._queue.appendleft(_Waiting(job, runs))
            self._guessed_left += job.seconds * len(runs)

    def _team_size(self, job: Job, idle: int) -> int:
        """In a given time more ranks do more work, so timed runs get equal teams, whoever is idle."""
        if not self._has_teams:
            return 1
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
        if job.spec.target not in self._slowdown:
            return 1
        by_time = self.batch_seconds / (job.seconds * self._slowdown[job.spec.target] + 1e-4)
        fair_share = self._guessed_left / job.seconds / (2 * self._workers)
        return max(1, int(min(by_time, fair_share, LARGEST_BATCH)))


def _useful_team(wanted: int, available: int) -> int:
    """No more ranks than shorten the run: four islands are no quicker on three ranks than on two."""
    return math.ceil(wanted / math.ceil(wanted / available))
