"""One call of an executable as a `Search`."""

import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from mtsp.algorithms.adapters.external.output import Output, end_of
from mtsp.algorithms.adapters.process_group import ProcessGroup
from mtsp.algorithms.adapters.tsplib_file import tsplib_text
from mtsp.errors import InputError, InvalidSolution
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock, reaches
from mtsp.search.solver import Search

DEFAULT_SECONDS = 10.0
POLL_SECONDS = 0.02
FIRST_POLL_SECONDS = 0.001  # the pauses grow from here, so that a solution is stamped at most 5% late
LEEWAY = 0.02, 0.5  # past the budget before TERM, as a share and in seconds: a program starts its clock late
KILL_SECONDS = 0.5  # after TERM
ERROR_BYTES = 3000  # only the end of the program's errors is kept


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
        has_file = any("{output}" in word for word in words)
        self._output = Output(
            folder / ("output" if has_file else "stdout"), problem, may_be_rewritten=has_file
        )
        self._invalid = 0
        (folder / "instance.tsp").write_text(tsplib_text(problem))
        fewest, most = problem.size_range
        files = {"instance": folder / "instance.tsp", "output": folder / "output"}
        rules = {"m": problem.m, "objective": problem.objective, "min_cities": fewest, "max_cities": most}
        seconds = f"{clock.budget.time_limit or DEFAULT_SECONDS:.15g}"
        run = {"seed": seed, "seconds": seconds, "iterations": clock.budget.iterations}
        run["cpu_seconds"] = f"{clock.budget.cpu_seconds or DEFAULT_SECONDS:.15g}"
        arguments = [filled(word, {**files, **rules, **run, **parameters}) for word in words]
        with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as error:
            self._group = ProcessGroup(
                _line_buffered(arguments),
                stdout=out,
                stderr=error,
                env=os.environ | {"PYTHONUNBUFFERED": "1"},
            )
        self._process = self._group.process

    def advance(self, iterations: int) -> int:
        """The whole call, which counts as all of a budget in iterations."""
        was_ended = self._wait()
        self.finished = True
        if not self._clock.interrupted and not self._is_at_target():
            self._read_output()
        if not self._clock.interrupted and not self._is_at_target():
            self._take_answer(was_ended)
        return 1 if was_ended or self._is_at_target() else self._clock.budget.iterations or 1

    def best_cost(self) -> float:
        return self._best[0]

    def best_routes(self) -> Routes:
        if not self.finished:
            raise InvalidSolution(f"the budget left no time to call {self._program}.")
        return self._best[1]

    def details(self) -> dict[str, np.ndarray]:
        """How many of the program's whole solutions broke a rule, if any did."""
        return {"invalid_solutions": np.array([self._invalid])} if self._invalid else {}

    def close(self) -> None:
        self._group.close()
        self._scratch.cleanup()

    def _take_answer(self, was_ended: bool) -> None:
        """A program that ends by itself must end with a solution. One that was ended may be cut short."""
        if self._process.returncode and not was_ended:
            raise RuntimeError(self._with_errors(f"ended with status {self._process.returncode}"))
        try:
            self._offer(self._output.last_solution())
        except (InputError, InvalidSolution) as error:
            if not (was_ended and self._best[1]):
                when = "was ended at the budget, and " if was_ended else ""
                raise InvalidSolution(self._with_errors(f"{when}gave no valid solution: {error}")) from None

    def _wait(self) -> bool:
        """Returns whether it had to be ended."""
        leeway = LEEWAY[0] * (self._clock.budget.time_limit or 0) + LEEWAY[1]
        while self._clock.remaining > -leeway and not (self._clock.interrupted or self._is_at_target()):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(min(POLL_SECONDS, max(FIRST_POLL_SECONDS, self._clock.elapsed / 20)))
                return False
            self._read_output()
        self._group.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0 if self._clock.interrupted or self._is_at_target() else KILL_SECONDS)
        self._group.send_signal(signal.SIGKILL)
        return True

    def _read_output(self) -> None:
        began = time.thread_time()
        for routes in self._output.new_solutions():
            try:
                self._offer(routes)
            except InvalidSolution:
                self._invalid += 1
            if self._is_at_target():
                break
        self._clock.processor_time.leave_out(time.thread_time() - began)

    def _offer(self, routes: Routes) -> None:
        if (cost := checked_cost(self._problem, routes)) <= self._best[0]:
            self._best = cost, routes
            self._clock.note_cost(cost)

    def _is_at_target(self) -> bool:
        target = self._clock.budget.target
        return target is not None and reaches(self._best[0], target)

    def _with_errors(self, cause: str) -> str:
        errors = end_of(self._folder / "stderr", ERROR_BYTES).decode(errors="replace").strip()
        last = f". It last said: {errors.splitlines()[-1]}\nIts stderr ends:\n{errors}" if errors else ""
        return f"{self._program} {cause.rstrip('.')}{last or '.'}"


def filled(word: str, values: Mapping[str, object]) -> str:
    """In one pass, so that braces in a value stay text."""
    return re.sub(r"\{(\w+)\}", lambda name: str(values.get(name[1], name[0])), word)


def _line_buffered(arguments: list[str]) -> list[str]:
    """C's library holds back what a program prints into a file, and `stdbuf` makes it write each line."""
    return [stdbuf, "-oL", *arguments] if (stdbuf := shutil.which("stdbuf")) else arguments
