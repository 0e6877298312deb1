"""Another program as a `Search`, and the solutions in its output while it runs and after it has ended."""

import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from mtsp.algorithms.adapters.process_group import ProcessGroup
from mtsp.algorithms.adapters.tsplib_file import tsplib_text
from mtsp.errors import InputError, InvalidSolution, Killed, NoSolution
from mtsp.io.solutions import read_solution
from mtsp.io.text import Text
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.search.budget import Clock, reaches
from mtsp.search.solver import Search

OUTPUT_BYTES = 2**22  # of more new output than this, only the end is read
DEFAULT_SECONDS = 10.0
POLL_SECONDS = 0.02
FIRST_POLL_SECONDS = 0.001  # the pauses grow from here, so that a solution is stamped at most 5% late
LAST_POLL_SECONDS = 0.003  # past the limit, where a stamp decides whether a solution counts
# A program starts its own clock late, and needs time to print. So it is told a limit that is earlier by this
# share, or by these seconds if that is less.
HEAD_START = 0.25, 0.3
TERM_AT = 0.5  # of the tolerance past the limit, so that a program can still answer on TERM
ERROR_BYTES = 3000  # only the end of the program's errors is kept


class Output:
    """The file `path` only grows, unless it `may_be_rewritten`."""

    def __init__(self, path: Path, problem: Problem, *, may_be_rewritten: bool) -> None:
        self._path = path
        self._may_be_rewritten = may_be_rewritten
        self._order = [problem.depot_index, *problem.cities]
        ids = tuple(map(str, range(1, len(self._order) + 1)))
        self._numbered = Instance("the instance", "real", None, None, ids)
        self._m = problem.m
        self._routes: deque[list[int]] = deque(maxlen=problem.m)  # the latest, since the last whole solution
        self._offset = 0  # of the first line that has not been read
        self._seen = b""  # what a file that may be rewritten last held

    def new_solutions(self) -> Iterator[Routes]:
        """Each m routes in a row that visit every city once, among the lines that are new since last time."""
        for route in self._routes_in(self._new_lines()):
            self._routes.append(route)
            cities = len(self._order) - 1
            is_long_enough = len(self._routes) == self._m and sum(map(len, self._routes)) == cities
            if is_long_enough and len(set().union(*self._routes)) == cities:
                yield list(self._routes)
                self._routes.clear()

    def last_solution(self) -> Routes:
        """The last m routes, in any form that `mtsp check` reads. Lines of prose around them are skipped."""
        if not (content := end_of(self._path, OUTPUT_BYTES).decode(errors="replace")).strip():
            raise InputError("it printed no route.")
        try:
            return self._parsed(content)[-self._m :]
        except InputError:
            if not (routes := list(self._routes_in(content))):
                raise
            return routes[-self._m :]

    def _new_lines(self) -> str:
        if self._may_be_rewritten:
            content = end_of(self._path, OUTPUT_BYTES)
            if not content.startswith(self._seen):
                self._routes.clear()
                self._seen = b""
            new = content[len(self._seen) : content.rfind(b"\n") + 1]
            self._seen += new
            return new.decode(errors="replace")
        with self._path.open("rb") as file:
            file.seek(max(self._offset, self._path.stat().st_size - OUTPUT_BYTES))
            whole_lines, newline, rest = file.read().rpartition(b"\n")
            self._offset = file.tell() - len(rest)
        return (whole_lines + newline).decode(errors="replace")

    def _routes_in(self, lines: str) -> Iterator[list[int]]:
        """A line that is no route, such as "Best cost: 1312", is skipped."""
        try:
            yield from self._parsed(lines) if lines.strip() else ()
        except InputError:
            for line in lines.splitlines():
                with suppress(InputError):
                    yield from self._parsed(line)

    def _parsed(self, content: str) -> list[list[int]]:
        text = Text(Path("its output"), content.replace("\r", ""))
        routes = read_solution(text, self._numbered, [0], "ids").routes
        return [[self._order[city] for city in route] for route in routes]


def end_of(path: Path, size: int) -> bytes:
    """The whole lines among the last `size` bytes."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        if file.seek(max(0, path.stat().st_size - size)):
            file.readline()
        return file.read()
    return b""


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
        self._fault = ""  # what was wrong with its last output
        (folder / "instance.tsp").write_text(tsplib_text(problem))
        fewest, most = problem.size_range
        files = {"instance": folder / "instance.tsp", "output": folder / "output"}
        rules = {"m": problem.m, "objective": problem.objective, "min_cities": fewest, "max_cities": most}
        run = {"seed": seed, "seconds": f"{_told_seconds(clock):.15g}", "iterations": clock.budget.iterations}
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
        if self._is_wanted():
            self._read_output()
        if self._is_wanted():
            self._take_answer(was_ended)
        return 1 if was_ended or self._is_at_target() else self._clock.budget.iterations or 1

    def best_cost(self) -> float:
        return self._best[0]

    def best_routes(self) -> Routes:
        if not self._best[1]:
            raise NoSolution(self._with_errors(f"gave no valid solution within the budget{self._fault}"))
        return self._best[1]

    def details(self) -> dict[str, np.ndarray]:
        """How many of the program's whole solutions broke a rule, if any did."""
        return {"invalid_solutions": np.array([self._invalid])} if self._invalid else {}

    def close(self) -> None:
        self._group.close()
        self._scratch.cleanup()

    def _take_answer(self, was_ended: bool) -> None:
        """A program that ends by itself must have given a solution. One that was ended may be cut short."""
        if self._process.returncode and not was_ended:
            error_type = (
                Killed if -self._process.returncode in (signal.SIGKILL, signal.SIGTERM) else RuntimeError
            )
            raise error_type(self._with_errors(f"ended with status {self._process.returncode}"))
        try:
            self._offer(self._output.last_solution())
        except (InputError, InvalidSolution) as error:
            if not was_ended and not self._best[1]:
                raise InvalidSolution(self._with_errors(f"gave no valid solution: {error}")) from None
            self._fault = f": {error}"

    def _wait(self) -> bool:
        """Returns whether it had to be ended."""
        if self._ends_within(TERM_AT):
            return False
        self._group.send_signal(signal.SIGTERM)
        self._ends_within(1.0)
        self._group.send_signal(signal.SIGKILL)
        return True

    def _ends_within(self, overrun: float) -> bool:
        """Read its output until it ends, or until this much of the tolerance is used."""
        clock = self._clock
        while clock.overrun < overrun and self._is_wanted():
            pause = min(POLL_SECONDS, clock.elapsed / 20, max(clock.remaining, LAST_POLL_SECONDS))
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(max(FIRST_POLL_SECONDS, pause))
                return True
            self._read_output()
        return False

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
        cost = checked_cost(self._problem, routes)
        if cost <= self._best[0] and self._clock.overrun <= 1:
            self._best = cost, routes
            if witness := self._clock.evaluations.witness:
                witness.see(self._problem, cost, routes)

    def _is_wanted(self) -> bool:
        """Whether more of its output would be of use."""
        return not (self._clock.interrupted or self._is_at_target())

    def _is_at_target(self) -> bool:
        target = self._clock.budget.target
        return target is not None and reaches(self._best[0], target)

    def _with_errors(self, cause: str) -> str:
        errors = end_of(self._folder / "stderr", ERROR_BYTES).decode(errors="replace").strip()
        last = f". It last said: {errors.splitlines()[-1]}\nIts stderr ends:\n{errors}" if errors else ""
        return f"{self._program} {cause.rstrip('.')}{last or '.'}"


def _told_seconds(clock: Clock) -> float:
    if (limit := clock.budget.time_limit) is None:
        return DEFAULT_SECONDS
    setting_up = math.floor(100 * (limit - clock.remaining)) / 100  # in steps, so that it is usually none
    return round(max(limit / 2, limit - setting_up - min(HEAD_START[0] * limit, HEAD_START[1])), 9)


def filled(word: str, values: Mapping[str, object]) -> str:
    """In one pass, so that braces in a value stay text."""
    return re.sub(r"\{(\w+)\}", lambda name: str(values.get(name[1], name[0])), word)


def _line_buffered(arguments: list[str]) -> list[str]:
    """C's library holds back what a program prints into a file, and `stdbuf` makes it write each line."""
    return [stdbuf, "-oL", *arguments] if (stdbuf := shutil.which("stdbuf")) else arguments
