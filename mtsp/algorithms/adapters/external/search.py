"""One call of an executable as a `Search`."""

import math
import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mtsp.algorithms.adapters.process_group import ProcessGroup
from mtsp.algorithms.adapters.tsplib_file import tsplib_text
from mtsp.errors import InputError, InvalidSolution
from mtsp.io.solutions import read_solution
from mtsp.io.text import Text
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock
from mtsp.search.solver import Search

DEFAULT_SECONDS = 10.0
POLL_SECONDS = 0.02
LEEWAY = 0.02, 0.5  # past the budget before TERM, as a share and in seconds: a program starts its clock late
KILL_SECONDS = 0.5  # after TERM
OUTPUT_BYTES = 2**22  # only the end of the program's output is read
ERROR_BYTES = 3000  # and of its errors


class ExternalSearch(Search):
    def __init__(
        self, words: list[str], parameters: dict[str, str], problem: Problem, seed: int, clock: Clock
    ) -> None:
        self._problem = problem
        self._clock = clock
        self._program = os.path.basename(words[0])
        self._best: tuple[float, Routes] = math.inf, []
        self._scratch = tempfile.TemporaryDirectory(prefix="mtsp-")
        self._folder = folder = Path(self._scratch.name)
        self._answer = folder / ("output" if any("{output}" in word for word in words) else "stdout")
        (folder / "instance.tsp").write_text(tsplib_text(problem))
        fewest, most = problem.size_range
        files = {"instance": folder / "instance.tsp", "output": folder / "output"}
        rules = {"m": problem.m, "objective": problem.objective, "min_cities": fewest, "max_cities": most}
        seconds = f"{clock.budget.time_limit or DEFAULT_SECONDS:.15g}"
        run = {"seed": seed, "seconds": seconds, "iterations": clock.budget.iterations}
        arguments = [filled(word, {**files, **rules, **run, **parameters}) for word in words]
        with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as error:
            self._group = ProcessGroup(arguments, stdout=out, stderr=error)
        self._process = self._group.process

    def advance(self, iterations: int) -> int:
        """The whole call, which counts as all of a budget in iterations."""
        overdue = self._wait()
        self.finished = True
        if not self._clock.interrupted:
            if self._process.returncode and not overdue:
                raise RuntimeError(self._with_errors(f"ended with status {self._process.returncode}"))
            try:
                routes = self._routes()
                self._best = checked_cost(self._problem, routes), routes
            except (InputError, InvalidSolution) as error:
                when = "was ended at the budget, and " * overdue
                raise InvalidSolution(self._with_errors(f"{when}gave no valid solution: {error}")) from None
        return 1 if overdue else self._clock.budget.iterations or 1

    def best_cost(self) -> float:
        return self._best[0]

    def best_routes(self) -> Routes:
        if not self.finished:
            raise InvalidSolution(f"the budget left no time to call {self._program}.")
        return self._best[1]

    def close(self) -> None:
        self._group.close()
        self._scratch.cleanup()

    def _wait(self) -> bool:
        """Returns whether it had to be ended."""
        leeway = LEEWAY[0] * (self._clock.budget.time_limit or 0) + LEEWAY[1]
        while self._clock.remaining > -leeway and not self._clock.interrupted:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(POLL_SECONDS)
                return False
        self._group.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0 if self._clock.interrupted else KILL_SECONDS)
        self._group.send_signal(signal.SIGKILL)
        return True

    def _routes(self) -> Routes:
        """The last m, so that a program may print each improvement."""
        order = [self._problem.depot_index, *self._problem.cities]
        if not (content := _end_of(self._answer, OUTPUT_BYTES).replace("\r", "")).strip():
            raise InputError("it printed no route.")
        numbered = Instance("the instance", "real", None, None, tuple(map(str, range(1, len(order) + 1))))
        routes = read_solution(Text(Path("its output"), content), numbered, [0], "ids").routes
        return [[order[city] for city in route] for route in routes[-self._problem.m :]]

    def _with_errors(self, cause: str) -> str:
        errors = _end_of(self._folder / "stderr", ERROR_BYTES).strip()
        last = f". It last said: {errors.splitlines()[-1]}\nIts stderr ends:\n{errors}" if errors else ""
        return f"{self._program} {cause.rstrip('.')}{last or '.'}"


def filled(word: str, values: Mapping[str, object]) -> str:
    """In one pass, so that braces in a value stay text."""
    return re.sub(r"\{(\w+)\}", lambda name: str(values.get(name[1], name[0])), word)


def _end_of(path: Path, size: int) -> str:
    with suppress(FileNotFoundError), path.open("rb") as file:
        if file.seek(max(0, path.stat().st_size - size)):
            file.readline()
        return file.read().decode(errors="replace")
    return ""
