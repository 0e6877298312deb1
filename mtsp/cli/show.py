"""`show`: how a file was read."""

from typing import Any

from tabulate import tabulate

from mtsp.cli.output import metric_name
from mtsp.io.reading import Reading
from mtsp.model.instance import Instance
from mtsp.model.metrics import SPHERICAL

SHOWN = 6  # rows, and columns of a matrix


def facts(reading: Reading) -> dict[str, Any]:
    instance = reading.instance
    table = instance.coordinates if instance.matrix is None else instance.matrix[:, :SHOWN]
    assert table is not None
    return {
        "instance": instance.name,
        "format": reading.form,
        "form": reading.description,
        "cities": len(instance),
        "depots": [instance.labels[depot] for depot in dict.fromkeys(instance.depots or [0])],
        "salesmen": instance.stated_salesmen,
        "time_windows": instance.windows is not None,
        "service_times": instance.service is not None,
        "ends": [instance.labels[end] for end in instance.ends],
        "speeds": list(instance.speeds),
        "time_unit": instance.time_unit,
        "metric": instance.metric,
        "symmetric": instance.symmetric,
        "forbidden_edges": instance.forbidden_edges,
        "hash": instance.digest,
        "first_rows": [
            [None if value == float("inf") else value for value in row] for row in table[:SHOWN].tolist()
        ],
        "unused": list(reading.unused),
        "warnings": list(reading.warnings),
    }


def as_text(reading: Reading) -> str:
    instance = reading.instance
    known = facts(reading)
    traits = {
        metric_name(instance.metric): True,
        "asymmetric": not instance.symmetric,
        f"{instance.forbidden_edges:,} forbidden edges": instance.forbidden_edges,
        "time windows": known["time_windows"],
    }
    origin = "marked in the file" if instance.depots else "the first city"
    lines = {
        "Form": f"{reading.description} (--format {reading.form})",
        "Cities": f"{len(instance):,}",
        "Depot": f"{', '.join(known['depots'])} ({origin})",
        "Salesmen": known["salesmen"] and f"{known['salesmen']} (from the file)",
        "Ends": ", ".join(known["ends"]),
        "Speeds": ", ".join(f"{speed:g}" for speed in instance.speeds),
        "Times": instance.time_unit and f"in {instance.time_unit}",
        "Metric": ", ".join(trait for trait, holds in traits.items() if holds),
        "Hash": instance.digest,
        "Unused": "\n          ".join(reading.unused) or "nothing",
    }
    listed = [f"{key + ':':<10}{value}" for key, value in lines.items() if value]
    return "\n".join([instance.name, *listed, "", _first_rows(instance, known["first_rows"])])


def _first_rows(instance: Instance, rows: list[list[float | None]]) -> str:
    axes = ("latitude", "longitude") if instance.metric in SPHERICAL else ("x", "y", "z")
    headings = (axes if instance.matrix is None else instance.labels)[: len(rows[0])]
    times = (
        {} if instance.windows is None else dict(zip(("earliest", "latest"), instance.windows.T, strict=True))
    )
    if instance.service is not None:
        times["service"] = instance.service
    headings += tuple(times)
    rows = [[*row, *(column[i] for column in times.values())] for i, row in enumerate(rows)]
    labels = {"id": instance.ids} | ({"name": instance.names} if instance.names else {})
    cells = [
        [*(column[i] for column in labels.values()), *("inf" if v is None else f"{v:.10g}" for v in row)]
        for i, row in enumerate(rows)
    ]
    alignment = ["left"] * len(labels) + ["right"] * len(headings)
    table = tabulate(cells, [*labels, *headings], disable_numparse=True, colalign=alignment)
    return f"{table}\n... and {len(instance) - SHOWN:,} more" if len(instance) > SHOWN else table
