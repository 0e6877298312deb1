"""Which idle workers a run gets. A run on the axis `cores` is timed, so it must have its cores to itself."""

from collections.abc import Collection, Iterable

from runners.plan import Job

REPORT_SECONDS = 0.001  # of a coordinator's time for one finished task, its share of a write included
QUIET_SHARE = 0.005  # of its core; a coordinator that needs less does not disturb the timing of a run


class IdleWorkers:
    """The first worker shares its core with the coordinator. Those not in `with_core` are surplus.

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
