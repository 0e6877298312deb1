"""An LKH-3 process as a `Search`."""

import math
import queue
import re
import subprocess
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mtsp.algorithms.adapters.lkh.files import LARGE, parse_tour, tour_text, write_input
from mtsp.algorithms.adapters.process_group import ProcessGroup
from mtsp.errors import InvalidSolution, NoSolution
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.solver import Search

_TRIAL = re.compile(r"\* (\d+): Cost")
POLL_SECONDS = 0.02


class LkhSearch(Search):
    """LKH-3 runs freely. On each improvement it prints a line and rewrites its tour file."""

    def __init__(
        self,
        executable: Path,
        problem: Problem,
        seed: int,
        clock: Clock,
        settings: Mapping[str, object],
        start: Routes | None = None,
    ) -> None:
        self._problem = problem
        self._clock = clock
        self._best: tuple[float, Routes] = math.inf, []
        self._trial = 0
        self._announced = 0
        self._remark = ""
        self._read = ""
        self._folder = tempfile.TemporaryDirectory(prefix="lkh-")
        large = len(problem.instance) >= LARGE and clock.budget.time_limit
        if large and b"TOTAL_TIME_LIMIT" in executable.read_bytes():  # so it hands in an unfinished trial
            settings = {"TOTAL_TIME_LIMIT": max(0.0, 0.97 * clock.remaining - 0.1), **settings}
        if start is not None:
            Path(self._folder.name, "start").write_text(tour_text(problem, start))
            settings = {**settings, "INITIAL_TOUR_FILE": "start"}
        write_input(Path(self._folder.name), problem, seed, clock.budget, settings)
        self._group = ProcessGroup(
            [executable, "parameters"],
            cwd=self._folder.name,
            text=True,
            errors="replace",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._process = self._group.process
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def advance(self, iterations: int) -> int:
        first = self._trial
        with suppress(queue.Empty):
            self._hear(self._lines.get(timeout=POLL_SECONDS))
            while not self.finished:
                self._hear(self._lines.get_nowait())
        self._read_tour()
        if self.finished:
            self._trial = self._clock.budget.iterations or self._trial
        return self._trial - first

    def best_cost(self) -> float:
        return self._best[0]

    def best_routes(self) -> Routes:
        if not self._best[1]:
            raise NoSolution(f"lkh found no valid solution within the budget. It last said: {self._remark}")
        return self._best[1]

    def close(self) -> None:
        self._group.close()
        self._folder.cleanup()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            for line in output:
                self._lines.put(line)
        self._lines.put("")

    def _hear(self, line: str) -> None:
        self._remark = line.strip() or self._remark
        if match := _TRIAL.match(line):
            self._announced = int(match[1])
        elif not line:
            if self._process.wait():
                raise RuntimeError(f"lkh ended with status {self._process.returncode}: {self._remark}")
            self.finished = True

    def _read_tour(self) -> None:
        """Keep the tour if it is whole and valid."""
        with suppress(FileNotFoundError, InvalidSolution):
            text = Path(self._folder.name, "tour").read_text()
            if text != self._read and text.endswith("EOF\n"):
                self._read = text
                self._trial = self._announced
                routes = parse_tour(text, self._problem)
                self._best = min(self._best, (checked_cost(self._problem, routes), routes))
