"""A library's solver as a `Search`. It owns its loop, so it runs in a thread that is held between slices."""

import math
import threading
from abc import abstractmethod
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from mtsp.errors import InvalidSolution, NoSolution
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.solver import Search


class ThreadedSolver(Search):
    def __init__(self, name: str, problem: Problem) -> None:
        self._name = name
        self._problem = problem
        self._best: tuple[float, Routes] = math.inf, []
        self._allowed = 0
        self._closed = False
        self._paused = threading.Semaphore(0)
        self._resumed = threading.Semaphore(0)
        self._thread = ThreadPoolExecutor(1)
        self._solving = self._thread.submit(self.solve)
        self._solving.add_done_callback(lambda _: self._paused.release())
        try:
            self._await_pause()
        except KeyboardInterrupt:  # the driver has nothing to close yet
            self.close()
            raise

    @abstractmethod
    def solve(self) -> None:
        """Call `should_stop` before each iteration, and `offer` with the solutions found."""

    def should_stop(self) -> bool:
        if self._allowed == 0 and not self._closed:
            self._paused.release()
            self._resumed.acquire()
        self._allowed -= 1
        return self._closed

    def offer(self, routes: Routes) -> None:
        with suppress(InvalidSolution):  # such as one with a forbidden edge
            self._best = min(self._best, (checked_cost(self._problem, routes), routes))

    def advance(self, iterations: int) -> int:
        self._allowed = iterations
        self._resumed.release()
        self._await_pause()
        return iterations - self._allowed

    def best_cost(self) -> float:
        return self._best[0]

    def best_routes(self) -> Routes:
        if not self._best[1]:
            raise NoSolution(f"{self._name} found no valid solution within the budget.")
        return self._best[1]

    def close(self) -> None:
        self._closed = True
        self._resumed.release()
        self._thread.shutdown()

    def _await_pause(self) -> None:
        self._paused.acquire()
        if self._solving.done():
            self.finished = True
            self._solving.result()
