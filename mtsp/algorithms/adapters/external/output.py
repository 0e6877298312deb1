"""The solutions in a program's output, while it runs and after it has ended."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mtsp.errors import InputError
from mtsp.io.solutions import read_solution
from mtsp.io.text import Text
from mtsp.model.definition import Routes
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem

OUTPUT_BYTES = 2**22  # of more new output than this, only the end is read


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
