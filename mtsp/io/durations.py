"""Files that hold durations beside distances or costs. A problem's measure decides which of them it takes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mtsp.io.headings import names_durations
from mtsp.io.leftovers import Leftover
from mtsp.io.reading import Options, Reading
from mtsp.io.text import quoted
from mtsp.model.instance import Caveat, Instance, When


def with_durations(reading: Reading, tables: Mapping[str, Any], used: str, options: Options) -> Reading:
    """The reading of the table `used`, with any matrix of durations among the other `tables`."""
    instance = reading.instance
    shape = len(instance), len(instance)
    others = [key for key in tables if key != used and names_durations(key) and not options.ignores(key)]
    others = [key for key in others if isinstance(tables[key], np.ndarray) and tables[key].shape == shape]
    if not others or names_durations(used) or instance.speeds:
        return reading
    key = min(others, key=len)  # as `duration` before `staticDuration`
    if options.part is not None or instance.matrix is None:
        return replace(
            reading, instance=instance.with_caveats(not_times(f"'{used}'", f"--part {quoted(key)}"))
        )
    leftovers = [own for own in reading.leftovers if own.name != key]
    return replace(
        reading,
        instance=replace(instance, durations=Instance.from_matrix(tables[key]).matrix),
        leftovers=(*leftovers, unless_measured(key)),
    )


def unless_measured(key: str) -> Leftover:
    """`Problem` warns of it, since only the problem knows whether it is used."""
    return Leftover(f"'{key}', unless the measure is duration", key)


def not_times(table: str, remedy: str = "") -> Caveat:
    """For distances or costs that could pass for durations. `remedy` is the flag that takes the true ones."""
    advice = (
        f"Take the file's durations: {remedy}" if remedy else "Give --speeds in its unit for each second."
    )
    return Caveat(
        When.DURATION_WITHOUT_SPEEDS, f"{table} holds no times, and no speed turns it into times. {advice}"
    )
