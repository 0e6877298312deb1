"""Anyone's executable as an algorithm."""

import logging
import os
import re
import shlex
import shutil
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mtsp.algorithms.adapters.conversion import require_matrix
from mtsp.algorithms.adapters.external.search import DEFAULT_SECONDS, ExternalSearch, filled
from mtsp.algorithms.adapters.tsplib_file import takes_coordinates
from mtsp.errors import InputError, unknown
from mtsp.model.problem import Problem
from mtsp.plugins.modules import Files, add_script, portable_name
from mtsp.search.budget import Budget, Clock
from mtsp.search.solver import Algorithm, Search

PLACEHOLDERS = (
    *("instance", "m", "objective", "min_cities", "max_cities"),
    *("seed", "seconds", "cpu_seconds", "iterations", "output"),
)
_INTERPRETERS = r"(python|pypy|java|julia|node|perl|ruby|Rscript|octave|matlab|dotnet|env|(ba|da|z)?sh)[\d.]*"

log = logging.getLogger(__name__)


@dataclass(frozen=True, init=False)
class External(Algorithm):
    """Any executable as an algorithm.

    The program prints one route a line, by the ids of the instance's file, or writes them to `{output}`. It
    may do so again and again: each whole solution is checked and traced at once, and the best counts. The
    files that the command names are part of the algorithm's revision.

    Parameters
    ----------
    command
        The program and its arguments, called once a run and never through a shell. These are filled in:
        `{instance}`, a TSPLIB file whose first city is the depot; `{m}`, `{seed}`, `{seconds}`,
        `{cpu_seconds}`, `{iterations}`, `{objective}`, `{min_cities}`, `{max_cities}` and `{output}`.
    **parameters
        The program's own parameters. Each fills in the placeholder of its name.

    Examples
    --------
    >>> square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    >>> mtsp.solve(mtsp.Problem(square, 1), mtsp.External("echo 2 3 4")).cost
    14.0
    """

    COUNTS_EVALUATIONS = False
    REVISION = 3

    command: str
    _program_keywords: tuple[tuple[str, Any], ...] = field(default=(), init=False)

    def __init__(self, command: str, **parameters: Any) -> None:
        vars(self).update(command=command, _program_keywords=tuple(sorted(parameters.items())))
        self.__post_init__()

    def __post_init__(self) -> None:
        used = re.findall(r"\{(\w+)\}", " ".join(self._words()))
        known = [*PLACEHOLDERS, *self._texts()]
        for name in used:
            if name not in known:
                raise InputError(f"{unknown('placeholder', name, known)} A parameter of that name adds it.")
        for name, value in self._program_keywords:
            if name in PLACEHOLDERS and name != "cpu_seconds":  # the manual lets a parameter take that name
                raise InputError(f"the run fills in {{{name}}}, so a parameter needs another name.")
            if name not in used:
                raise InputError(f"the parameter {name} has no effect: the command lacks {{{name}}}.")
            if not isinstance(value, str | Real):
                raise InputError(f"{name} must be a number or text, not {value!r}.")

    @property
    def default_budget(self) -> Budget:  # type: ignore[override]
        if self._takes_cpu_seconds():
            return Budget(cpu_seconds=DEFAULT_SECONDS)
        return Budget(seconds=DEFAULT_SECONDS) if "{seconds}" in self.command else Budget(iterations=1)

    def start(self, problem: Problem, rng: np.random.Generator, clock: Clock) -> Search:
        return ExternalSearch(self._arguments(), self._texts(), problem, int(rng.integers(1, 2**31)), clock)

    def check(self, problem: Problem, budget: Budget) -> None:
        self._arguments()
        if not takes_coordinates(problem):
            require_matrix(problem, "an executable")
        if "{iterations}" in self.command and budget.iterations is None:
            raise InputError("its command has {iterations}, so it needs a budget in iterations.")
        if "{seconds}" in self.command and budget.time_limit is None:
            _warn_of_default_seconds(self.command)
        if self._takes_cpu_seconds() and budget.cpu_seconds is None:
            raise InputError("its command has {cpu_seconds}, so it needs a budget in cpu_seconds.")

    def depends_on(self) -> Files:
        files = Files()
        program, *arguments = (filled(word, self._texts()) for word in self._arguments())
        words = [argument.rpartition("=")[2] for argument in arguments]
        if not re.fullmatch(_INTERPRETERS, Path(program).name):
            words.insert(0, program)
        for word in filter(os.path.isfile, words):
            add_script(files, portable_name(word), Path(word).absolute())
        return files

    def seconds_per_iteration(self, problem: Problem) -> float:
        return 1.0

    def _takes_cpu_seconds(self) -> bool:
        return "{cpu_seconds}" in self.command and "cpu_seconds" not in self._texts()

    def _texts(self) -> dict[str, str]:
        return {
            name: str(own).lower() if isinstance(own, bool) else str(own)
            for name, own in self._program_keywords
        }

    def _words(self) -> list[str]:
        try:
            words = shlex.split(self.command) if isinstance(self.command, str) else []
        except ValueError as error:
            raise InputError(f"cannot split the command into words: {error}.") from None
        if not words or {"|", ">", "<", "&&", ";"} & set(words):
            raise InputError(
                f"command must be a program and its arguments, for no shell: not {self.command!r}."
            )
        return words

    def _arguments(self) -> list[str]:
        program, *arguments = map(_located, self._words())
        if not (found := shutil.which(program)):
            local = f" Write ./{program}, or make it executable." if os.path.isfile(program) else ""
            raise InputError(f"'{program}' is not an executable.{local}")
        return [os.path.abspath(found), *arguments]


def _located(word: str) -> str:
    """A replay unpacks files from outside the working folder under another name."""
    if word and portable_name(word).startswith("elsewhere/") and os.path.isfile(portable_name(word)):
        return portable_name(word)
    return os.path.expanduser(word)


@cache
def _warn_of_default_seconds(command: str) -> None:
    log.warning("`%s` has no budget in seconds, so {seconds} is %g.", command, DEFAULT_SECONDS)
