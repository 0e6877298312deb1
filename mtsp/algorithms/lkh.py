"""The user's own LKH-3 binary (Helsgaun 2017) as an algorithm."""

import hashlib
import math
import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mtsp.algorithms.peers import require_matrix, whole_distances
from mtsp.budget import Budget, Clock
from mtsp.errors import InputError, InvalidSolution
from mtsp.problem import Problem, Routes
from mtsp.solver import Algorithm, Search

LARGEST_DISTANCE = 1_000_000  # LKH-3 multiplies by 100 and keeps the product in 32 bits
_TRIAL = re.compile(r"\* (\d+): Cost")
POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Lkh(Algorithm):
    """One run of LKH-3 with its SPECIAL setting. An iteration is a trial.

    `binary` defaults to the variable LKH_BINARY, then to `LKH` on the PATH. Its content identifies a run;
    its path does not.
    """

    REVISION = 1
    default_budget = Budget(iterations=10_000)

    binary: str | None = field(default=None, compare=False)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return _LkhSearch(self._executable(), problem, int(rng.integers(1, 2**31)), clock)

    def revision(self) -> str:
        return f"{super().revision()}-{hashlib.sha256(self._executable().read_bytes()).hexdigest()[:8]}"

    def check(self, problem: Problem, budget: Budget) -> None:
        self._executable()
        require_matrix(problem, "lkh")
        if problem.objective == "minmax" and problem.size_range != (1, len(problem.instance) - problem.m):
            raise InputError("lkh ignores min_cities and max_cities under the min-max objective. Use lns.")
        if problem.m > 1 and not problem.instance.symmetric:
            raise InputError("lkh may leave a route empty on asymmetric distances. Use lns.")
        if len(problem.instance) < 3 or budget.iterations == 0:
            raise InputError("lkh needs at least 3 cities and 1 iteration.")

    def seconds_per_iteration(self, problem: Problem) -> float:
        return 2e-6 * len(problem.instance)

    def _executable(self) -> Path:
        wanted = str(self.binary or os.environ.get("LKH_BINARY") or "LKH")
        if found := shutil.which(os.path.expanduser(wanted)):
            return Path(found).absolute()
        raise InputError(
            f"no LKH-3 binary at '{wanted}'. Set algorithm.lkh.binary or the variable LKH_BINARY."
        )


def _write_input(folder: Path, problem: Problem, seed: int, budget: Budget) -> None:
    head = f"TYPE: {'TSP' if problem.instance.symmetric else 'ATSP'}\nDIMENSION: {len(problem.instance)}\n"
    points = problem.instance.coordinates
    if (
        problem.metric == "rounded"
        and points is not None
        and points.shape[1] == 2
        and np.ptp(points) < LARGEST_DISTANCE
    ):
        rows = enumerate(points[[problem.depot_index, *problem.cities]].tolist(), 1)
        body = "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n" + "\n".join(
            f"{i} {x} {y}" for i, (x, y) in rows
        )
    else:
        weights = "\n".join(
            " ".join(map(str, row)) for row in whole_distances(problem, LARGEST_DISTANCE)[0].tolist()
        )
        body = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{weights}"
    (folder / "problem").write_text(f"{head}{body}\nEOF\n")
    settings = {
        "PROBLEM_FILE": "problem",
        "OUTPUT_TOUR_FILE": "tour",
        "SALESMEN": problem.m,
        "MTSP_OBJECTIVE": problem.objective.upper(),
        "MTSP_MIN_SIZE": problem.min_cities,
        "MTSP_MAX_SIZE": problem.size_range[1],
        "RUNS": 1,
        "MAX_TRIALS": min(budget.iterations or 2**30, 2**30),
        "SEED": seed,
        "TRACE_LEVEL": 1,
    }
    (folder / "parameters").write_text("SPECIAL\n" + "".join(f"{k} = {v}\n" for k, v in settings.items()))


class _LkhSearch(Search):
    """LKH-3 runs freely. On each improvement it prints a line and rewrites its tour file."""

    def __init__(self, executable: Path, problem: Problem, seed: int, clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        self._best: tuple[float, Routes] = math.inf, []
        self._trial, self._announced, self._remark, self._read = 0, 0, "", ""
        self._folder = tempfile.TemporaryDirectory(prefix="lkh-")
        _write_input(Path(self._folder.name), problem, seed, clock.budget)
        pipes: dict = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        # In its own session, a signal to the job reaches it only through us. If we die, SIGPIPE ends it.
        self._process = subprocess.Popen(
            [executable, "parameters"],
            cwd=self._folder.name,
            text=True,
            errors="replace",
            start_new_session=True,
            **pipes,
        )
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
            raise RuntimeError(f"lkh found no valid solution within the budget. It last said: {self._remark}")
        return self._best[1]

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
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
        """Keep the tour if it is whole and valid. Ids past the last city are copies of the depot."""
        with suppress(FileNotFoundError, InvalidSolution):
            text = Path(self._folder.name, "tour").read_text()
            if text != self._read and text.endswith("EOF\n"):
                self._read, self._trial, cities = text, self._announced, self._problem.cities
                routes: list[list[int]] = []
                for node in map(int, text.partition("TOUR_SECTION")[2].split()[:-2]):
                    if 1 < node <= len(cities) + 1:
                        routes[-1].append(cities[node - 2])
                    else:
                        routes.append([])
                self._best = min(self._best, (self._problem.cost(routes), routes))
