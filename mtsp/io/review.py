"""What happens to every reading, whatever its format: leftovers are judged, and a matrix's numbers too."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtsp.errors import InputError
from mtsp.io.headings import is_constraint, topic_of
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import Options, Reading, is_named
from mtsp.io.text import quoted

LISTED = 8  # leftovers in one message


def review(path: Path, reading: Reading, options: Options) -> Reading:
    """The reading with all its warnings. Raises `InputError` for data that would change the problem."""
    reading = _without_ignored_times(_with_triangle_mirrored(reading, options), options)
    open_leftovers = [leftover for leftover in reading.leftovers if not options.ignores(leftover.name)]
    if refused := [leftover for leftover in open_leftovers if leftover.risk is Risk.CERTAIN]:
        where = f"{path}, line {refused[0].line}" if refused[0].line else path
        cause = f"{_places(refused)} cannot be honoured, and would change the problem."
        raise InputError(f"{where}: {cause} {_advice(refused)}To solve without: {_flag(refused)}")
    doubtful = [leftover for leftover in open_leftovers if leftover.risk is Risk.POSSIBLE]
    return reading.noting(warnings=[*_leftover_warnings(doubtful), *_stand_ins(reading)])


def unmatched(ignore: Iterable[str], readings: list[Reading]) -> list[str]:
    """The entries of `ignore` that name nothing in any of these files."""
    names = {leftover.name for reading in readings for leftover in reading.leftovers}
    return [given for given in ignore if not any(is_named(name, given) for name in names)]


def _leftover_warnings(doubtful: list[Leftover]) -> Iterator[str]:
    constraints = [leftover for leftover in doubtful if is_constraint(leftover.name)]
    for leftover in constraints[:LISTED]:
        advice = f"{_advice([leftover])}{_flag([leftover])} hides this warning."
        yield f"{leftover.place} looks like a constraint, and is not used. {advice}"
    if others := [leftover for leftover in doubtful if leftover not in constraints[:LISTED]]:
        yield f"not used: {_places(others)}. {_advice(others)}{_flag(others)} hides this warning."


def _places(leftovers: list[Leftover]) -> str:
    more = f" and {len(leftovers) - LISTED:,} more" * (len(leftovers) > LISTED)
    return ", ".join(leftover.place for leftover in leftovers[:LISTED]) + more


def _advice(leftovers: list[Leftover]) -> str:
    return "".join(dict.fromkeys(f"{leftover.advice} " for leftover in leftovers if leftover.advice))


def _flag(leftovers: list[Leftover]) -> str:
    names = dict.fromkeys(
        topic_of(leftover.name) or leftover.name.replace(",", " ") for leftover in leftovers
    )
    return f"--ignore {quoted(','.join(list(names)[: 5 * LISTED]))}"


def _without_ignored_times(reading: Reading, options: Options) -> Reading:
    """For the formats in which windows and service times have no name of their own."""
    instance = reading.instance
    if instance.service is not None and options.ignores("service"):
        instance = replace(instance, service=None)
        reading = reading.noting([Leftover("the service times", "service")])
    if instance.windows is not None and options.ignores("windows"):
        instance = replace(instance, windows=None)
        reading = reading.noting([Leftover("the time windows", "windows")])
    if options.time_unit:
        instance = replace(instance, time_unit=options.time_unit)
    return replace(reading, instance=instance)


def _with_triangle_mirrored(reading: Reading, options: Options) -> Reading:
    """Programs pad a triangle of distances with zeros, which are no free roads."""
    instance = reading.instance
    if not reading.form.endswith("matrix") or options.format == "asymmetric-matrix":
        return reading
    if instance.matrix is None or not instance.is_padded_triangle:
        return reading
    matrix = instance.matrix + instance.matrix.T
    matrix.flags.writeable = False
    warning = (
        "one triangle of the matrix is all zeros, so the other triangle is used for both directions. "
        "If the zeros are distances: --format asymmetric-matrix"
    )
    return replace(reading, instance=replace(instance, matrix=matrix)).noting(warnings=[warning])


def _stand_ins(reading: Reading) -> Iterator[str]:
    """A huge number or a zero that stands for "no road" is a road all the same."""
    matrix = reading.instance.matrix
    if matrix is None or len(matrix) < 4:
        return
    rows = matrix[:: 1 + len(matrix) // 500]
    values = np.unique(rows[np.isfinite(rows)])
    if len(values) >= 4 and values[-1] >= 1000 * values[-2]:
        yield f"{values[-1]:g} is read as a distance. If it means that there is no road, write inf."
    if reading.form != "tsplib" and np.count_nonzero(rows == 0) > len(rows):
        # Cities at one place have equal rows. A first column of zeros is the usual way to open the routes.
        pairs = np.argwhere(matrix[:500, 1:] == 0)[:2000] + np.array([0, 1])
        if odd := next(((a, b) for a, b in pairs if not np.array_equal(matrix[a], matrix[b])), None):
            edge = " to ".join(reading.instance.labels[city] for city in odd)
            yield f"zeros are read as distances, as from {edge}. Where there is no road, write inf."
