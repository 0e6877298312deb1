"""Which runs go to which workers next.

Every cell gets its first run before any gets its second, so that a half-done grid can be reported. A run that
would otherwise end last goes ahead of its turn, and short runs go in batches.
"""

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from runners.plan import Job

REPORT_SECONDS = 0.001  # of a coordinator's time for one finished task, its share of a write included
QUIET_SHARE = 0.005  # of its core; a coordinator that needs less does not disturb the timing of a run
# A batch lasts long enough that the coordinator's time for its messages stays a small share, whatever the
# number of workers, and never so long that a kill would lose more than a few seconds of finished runs.
BATCH_SECONDS_PER_WORKER = 0.002
BATCH_SECONDS = 0.05, 1.5
LARGEST_BATCH = 1000
# A machine's speed drifts. So the runs on the axis `cores` go out in waves that each have every number of
# cores, and the drift does not pass for speed-up. Each wave ends with a few idle workers.
MOST_WAVES = 5
# A run goes ahead of its turn once the work that is left would keep each worker busy for fewer than so many
# runs of its length. The margin is for wrong guesses of the times.
END_GAME = 4
# Run numbers that agree in so many leading bits are one turn, so workers change instances less often.
TURN_BITS = 3


class IdleWorkers:
    """Which idle workers a run gets. A run on the axis `cores` is timed, so it must have its cores to itself.

    The first worker shares its core with the coordinator. Those not in `with_core` are surplus.
    While a launch has timed runs, the surplus workers rest. Only a team that is larger than the number of
    cores gets them, and it then runs alone.
    """

    def __init__(self, workers: range, with_core: Collection[int], *, is_timed: bool) -> None:
        self._first = workers[0]
        self._is_timed = is_timed
        self._surplus = [worker for worker in workers[1:] if is_timed and worker not in with_core]
        self._idle = [worker for worker in workers if worker not in self._surplus]
        self._cores = len(self._idle)

    def __len__(self) -> int:
        return len(self._idle) + (len(self._surplus) if len(self._idle) == self._cores else 0)

    def can_start(self, job: Job, size: int, task_seconds: float) -> bool:
        """Whether a team of `size` may begin now, for a task that is expected to last so long."""
        if size >= self._cores:
            return len(self._idle) == self._cores
        load = (self._cores // size - 1) * REPORT_SECONDS / task_seconds  # from the other teams' reports
        is_kept_free = bool(job.spec.cores) and load > QUIET_SHARE and self._first in self._idle
        return size <= len(self._idle) - is_kept_free

    def take(self, size: int) -> tuple[int, ...]:
        """For timed runs these are neighbours, who tend to share a node, and the coordinator's comes last."""
        if self._is_timed:
            self._idle.sort(reverse=True)
        team = [*self._idle, *self._surplus][:size]
        del self._idle[:size]
        return tuple(sorted(team) if self._is_timed else team)

    def give_back(self, team: Iterable[int]) -> None:
        self._idle += [worker for worker in team if worker not in self._surplus]


class Assignment(NamedTuple):
    job: Job
    runs: list[int]
    team_size: int


@dataclass(eq=False)
class _Waiting:
    job: Job
    runs: range | list[int]
    taken: int = 0

    @property
    def left(self) -> int:
        return len(self.runs) - self.taken

    @property
    def turn(self) -> int:
        run = self.runs[self.taken]
        low_bits = max(0, run.bit_length() - TURN_BITS)
        return run >> low_bits << low_bits


class _Queue:
    """Jobs whose runs need the same team. One that is used up stays until it comes to the front."""

    def __init__(self) -> None:
        self._by_turn: list[tuple[int, float, int, _Waiting]] = []
        self._by_length: list[tuple[float, int, _Waiting]] = []
        self._numbers = count()

    def __bool__(self) -> bool:
        while self._by_length and not self._by_length[0][-1].left:
            heapq.heappop(self._by_length)
        return bool(self._by_length)

    def __iter__(self) -> Iterator[_Waiting]:
        return (entry[-1] for entry in self._by_length)

    def add(self, waiting: _Waiting) -> None:
        order = -waiting.job.seconds, next(self._numbers), waiting
        heapq.heappush(self._by_length, order)
        heapq.heappush(self._by_turn, (waiting.turn, *order))

    def first(self, urgent_seconds: float) -> _Waiting:
        """The job whose turn it is, unless the longest run takes so many seconds or more."""
        if (longest := self._by_length[0][-1]).job.seconds >= urgent_seconds:
            return longest
        while True:
            turn, seconds, number, waiting = self._by_turn[0]
            if not waiting.left:
                heapq.heappop(self._by_turn)
            elif turn != waiting.turn:
                heapq.heapreplace(self._by_turn, (waiting.turn, seconds, number, waiting))
            else:
                return waiting


class _Need(NamedTuple):
    """What sets a queue apart. Queues are served in the order of these."""

    wave: int
    # Teams go first, while all ranks are free. Their ranks come free together, so they stay whole.
    minus_team: int
    cores: int
    is_timed: bool


class Scheduler:
    def __init__(self, jobs: list[Job], workers: int, *, has_teams: bool) -> None:
        self.batch_seconds = min(max(BATCH_SECONDS_PER_WORKER * workers, BATCH_SECONDS[0]), BATCH_SECONDS[1])
        self._workers = workers
        self._has_teams = has_teams
        self._queues: dict[_Need, _Queue] = {}
        self._guessed_left = 0.0
        self._slowdown: dict[tuple[str, int], float] = {}  # measured time over guessed
        for job in jobs:
            for wave, runs in enumerate(_in_waves(job, workers)):
                self.add(job, runs, wave)

    def __bool__(self) -> bool:
        return any(self._queues.values())

    def add(self, job: Job, runs: range | list[int], wave: int = 0) -> None:
        if not runs:
            return
        team = job.team_size if self._has_teams else job.spec.cores or 1
        need = _Need(wave, -team, job.spec.cores, team > 1 and bool(job.spec.budget.seconds))
        if need not in self._queues:
            self._queues = dict(sorted([*self._queues.items(), (need, _Queue())]))
        self._queues[need].add(_Waiting(job, runs))
        self._guessed_left += job.seconds * len(runs)

    def remove(self, specs: Collection[str]) -> list[tuple[Job, int]]:
        """Take out what is left of these specifications. Returns the jobs, each with its number of runs."""
        removed = []
        for waiting in (one for queue in self._queues.values() for one in queue if one.job.spec.id in specs):
            removed.append((waiting.job, waiting.left))
            self._guessed_left -= waiting.job.seconds * waiting.left
            waiting.taken = len(waiting.runs)
        return removed

    def assign(
        self, idle: int, can_start: Callable[[Job, int, float], bool] | None = None
    ) -> Assignment | None:
        """The first piece of work that at most `idle` workers can do.

        `can_start` may refuse it, given its job, the size of its team and the seconds that it will take.
        """
        queues = [(need.wave, queue) for need, queue in self._queues.items() if queue]
        for wave, queue in queues:
            if wave > queues[0][0]:
                break
            waiting = queue.first(self._guessed_left / self._workers / END_GAME)
            job = waiting.job
            if (size := self._team_size(job, idle)) <= idle:
                seconds = job.seconds * self._slowdown.get(_kind(job), 1 / size)
                if can_start is None or can_start(job, size, max(seconds, 1e-6)):
                    return self._take(waiting, size)
        return None

    def observe(self, job: Job, seconds_per_run: float) -> None:
        self._slowdown[_kind(job)] = seconds_per_run / job.seconds

    def _team_size(self, job: Job, idle: int) -> int:
        """In a given time more ranks do more work, so timed runs get equal teams, whoever is idle."""
        if job.probe:
            return 1
        if job.spec.cores or not self._has_teams:
            return min(job.spec.cores or 1, self._workers)  # only a replay may have fewer workers than that
        return _useful_team(job.team_size, self._workers if job.spec.budget.seconds else idle)

    def _take(self, waiting: _Waiting, team_size: int) -> Assignment:
        size = self._batch_size(waiting.job) if team_size == 1 else 1
        runs = list(waiting.runs[waiting.taken : waiting.taken + size])
        waiting.taken += len(runs)
        self._guessed_left -= waiting.job.seconds * len(runs)
        return Assignment(waiting.job, runs, team_size)

    def _batch_size(self, job: Job) -> int:
        """One run until the algorithm is timed; ever fewer towards the end, so that all finish together."""
        if _kind(job) not in self._slowdown:
            return 1
        by_time = self.batch_seconds / (job.seconds * self._slowdown[_kind(job)] + 1e-4)
        fair_share = self._guessed_left / job.seconds / (2 * self._workers)
        return max(1, int(min(by_time, fair_share, LARGEST_BATCH)))


def _in_waves(job: Job, workers: int) -> list[range | list[int]]:
    """A wave has enough of the job's runs to keep every worker busy."""
    if not job.spec.cores:
        return [job.runs]
    size = workers * math.ceil(len(job.runs) / MOST_WAVES / workers) or 1
    return [job.runs[k : k + size] for k in range(0, len(job.runs), size)]


def _kind(job: Job) -> tuple[str, int]:
    """Runs of one kind miss their guessed time by about the same factor."""
    return job.spec.target, job.spec.cores


def _useful_team(wanted: int, available: int) -> int:
    """No more ranks than shorten the run: four islands are no quicker on three ranks than on two."""
    return math.ceil(wanted / math.ceil(wanted / available))
