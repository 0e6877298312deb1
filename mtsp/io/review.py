"""What happens to every reading, whatever its format: leftovers are judged, and a matrix's numbers too."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtsp.errors import InputError
from mtsp.io.headings import is_like_depot, names_durations, role_of, topic_of
from mtsp.io.leftovers import Leftover, Risk
from mtsp.io.reading import Options, Reading, is_named
from mtsp.io.text import quoted
from mtsp.model.instance import Caveat, Instance, When
from mtsp.support.console import LISTED, listed

SAMPLED_ROWS = 500  # of a matrix, in which a stand-in for "no road" must show
APART = 0.2  # of the mean distance: if two cities' distances differ by more, they are at different places
_ROUND_NUMBER = re.compile(r"9{3,}|10{3,}|32767|65535|2147483647|4294967295")  # as people write "no road"


def review(path: Path, reading: Reading, options: Options) -> Reading:
    """The reading with all its warnings. Raises `InputError` if the problem may not be the file's."""
    reading = _without_ignored(_with_triangle_mirrored(reading, options), options)
    reading = _with_missing_roads(reading, options)
    if not options.ignores("depots"):
        reading = replace(reading, instance=with_named_depot(reading.instance))
    if reading.doubts:
        raise InputError(f"{path}: {reading.doubts[0]}")
    open_leftovers = [leftover for leftover in reading.leftovers if not options.ignores(leftover.name)]
    if refused := [leftover for leftover in open_leftovers if leftover.risk is Risk.CERTAIN]:
        where = f"{path}, line {refused[0].line}" if refused[0].line else path
        raise InputError(f"{where}: {_refusal(refused)}")
    if not (unused := [leftover for leftover in open_leftovers if leftover.risk is Risk.POSSIBLE]):
        return reading
    if times := [leftover for leftover in unused if _is_about_time(leftover, reading)]:
        reading = replace(
            reading, instance=reading.instance.with_caveats(Caveat(When.TIMED, _refusal(times)))
        )
    return reading.noting(
        warnings=[
            f"not used: {listed(one.place for one in unused)}. {_advice(unused)}{_flag(unused)} hides this "
            "warning."
        ]
    )


def unmatched(ignore: Iterable[str], readings: list[Reading]) -> list[str]:
    """The entries of `ignore` that name nothing in any of these files."""
    names = {leftover.name for reading in readings for leftover in reading.leftovers}
    return [given for given in ignore if not any(is_named(name, given) for name in names)]


def with_named_depot(instance: Instance) -> Instance:
    """Where a file marks no depot, the one city that is called Depot is the depot."""
    if instance.depots or not re.search("dep|ware|склад", "".join(instance.labels), re.IGNORECASE):
        return instance
    found = [city for city, label in enumerate(instance.labels) if is_like_depot(label)]
    if found in ([], [0]):
        return instance
    if len(found) == 1 and role_of(instance.labels[found[0]]) == "depot":
        return replace(instance, depots=(found[0],))
    names = ", ".join(f"'{instance.labels[city]}'" for city in found[:LISTED])
    choice = f"--depot {quoted(instance.ids[found[0]])}, or --depots with one for each salesman"
    return instance.with_caveats(
        Caveat(When.NO_DEPOT_GIVEN, f"by name, {names} may be a depot. Choose: {choice}")
    )


def _is_about_time(leftover: Leftover, reading: Reading) -> bool:
    """Beside a matrix or edges, times are the travel times, of which the reader has taken note."""
    is_of_visits = leftover.is_column and names_durations(leftover.name) and reading.instance.matrix is None
    return is_of_visits or topic_of(leftover.name) in ("service", "speeds")


def _refusal(leftovers: list[Leftover]) -> str:
    cause = f"{listed(one.place for one in leftovers)} cannot be honoured, and would change the problem."
    return f"{cause} {_advice(leftovers)}To solve without: {_flag(leftovers)}"


def _advice(leftovers: list[Leftover]) -> str:
    return "".join(dict.fromkeys(f"{leftover.advice} " for leftover in leftovers if leftover.advice))


def _flag(leftovers: list[Leftover]) -> str:
    names = dict.fromkeys(
        topic_of(leftover.name) or leftover.name.replace(",", " ") for leftover in leftovers
    )
    return f"--ignore {quoted(','.join(list(names)[: 5 * LISTED]))}"


def _without_ignored(reading: Reading, options: Options) -> Reading:
    """For the formats in which windows, service times and depots have no name of their own."""
    instance = reading.instance
    if instance.service is not None and options.ignores("service"):
        instance = replace(instance, service=None)
        reading = reading.noting([Leftover("the service times", "service")])
    if instance.windows is not None and options.ignores("windows"):
        instance = replace(instance, windows=None)
        reading = reading.noting([Leftover("the time windows", "windows")])
    if instance.depots and options.ignores("depots"):
        instance = replace(instance, depots=())
        reading = reading.noting([Leftover("the depots", "depots")])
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


def _with_missing_roads(reading: Reading, options: Options) -> Reading:
    """Forbid the edges that the user says are missing. Without their word, doubt what looks like one."""
    instance = reading.instance
    if instance.matrix is None:
        return reading
    if options.no_road is not None:
        matrix = _forbidding(instance.matrix, options.no_road)
        durations = None if instance.durations is None else _forbidding(instance.durations, options.no_road)
        return replace(reading, instance=replace(instance, matrix=matrix, durations=durations))
    # TSPLIB's own instances have free edges, and a file that forbids edges has its way to say so.
    zeros_are_distances = reading.form == "tsplib" or instance.forbidden_edges or instance.is_padded_triangle
    edge = _huge_edge(instance.matrix) or (None if zeros_are_distances else _free_edge(instance.matrix))
    if not edge:
        return reading
    value = f"{instance.matrix[edge]:.15g}"
    doubt = (
        f"{'zero' if value == '0' else value}, as from {instance.labels[edge[0]]} to "
        f"{instance.labels[edge[1]]}, may mean that there is no road. If so: --no-road {value}. If it is a "
        "distance: --no-road none"
    )
    return reading.noting(doubts=[doubt])


def _forbidding(matrix: np.ndarray, stand_ins: tuple[float, ...]) -> np.ndarray:
    matrix = np.where(np.isin(matrix, stand_ins), np.inf, matrix)
    np.fill_diagonal(matrix, 0.0)
    matrix.flags.writeable = False
    return matrix


def _huge_edge(matrix: np.ndarray) -> tuple[int, int] | None:
    """An edge whose length is far above all others. A city that is truly far away has no shorter detour."""
    step = 1 + len(matrix) // SAMPLED_ROWS
    values = np.unique(matrix[::step])
    values = values[(values > 0) & np.isfinite(values)]
    if len(values) < 2:
        return None
    ratio = values[-1] / values[-2]
    is_round = bool(_ROUND_NUMBER.fullmatch(f"{values[-1]:.0f}"))
    if ratio < (3 if is_round else 1000):
        return None
    for row, b in np.argwhere(matrix[::step] == values[-1])[:SAMPLED_ROWS].tolist():
        if (is_round and ratio >= 100) or (matrix[row * step] + matrix[:, b]).min() < values[-1]:
            return row * step, b
    return None


def _free_edge(matrix: np.ndarray) -> tuple[int, int] | None:
    """An edge of length zero between two cities whose other distances show them to be at different places.

    A whole row or column of zeros is the usual way to leave the routes' starts or ends free.
    """
    rows = matrix[:SAMPLED_ROWS]
    is_free = (rows == 0) & rows.any(axis=1, keepdims=True) & matrix.any(axis=0)
    np.fill_diagonal(is_free, False)
    rounding = 1 if rows.max() > 1 and np.array_equal(rows, rows.round()) else 0
    tolerance = APART * rows.mean()
    for a, b in np.argwhere(is_free)[: 4 * SAMPLED_ROWS].tolist():
        differences = np.delete(np.abs(matrix[a] - matrix[b]), [a, b])
        if differences.size and differences.mean() > tolerance and differences.max() > rounding:
            return a, b
    return None
