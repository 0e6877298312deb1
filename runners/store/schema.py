"""The tables of a results file. docs/results-format.md describes each column."""

import math
from enum import StrEnum
from typing import Any

from runners.store.table import Schema

FORMAT = "mtsp-results"
VERSION = 5

RUNS: Schema = {
    "id": "S",
    "spec": "S",
    "run": "i4",
    "seed": "i8",
    "cost": "f8",
    "iterations": "i8",
    "seconds": "f8",
    "started": "f8",
    "rank": "i4",
    "host": "S",
    "launch": "S",
    "cities": "u2[]",
    "route_sizes": "u2[]",
    "route_lengths": "f8[]",
    "trace_iteration": "i8[]",
    "trace_seconds": "f8[]",
    "trace_cost": "f8[]",
    "detail_names": "S[]",
    "detail_sizes": "i8[]",
    "detail_values": "f8[]",
    "evaluations": "i8",
    "cpu_seconds": "f8",
    "processor": "S",
    "trace_evaluations": "i8[]",
    "front_totals": "f8[]",
    "front_longests": "f8[]",
    "front_cities": "u2[]",
    "front_sizes": "u2[]",
    "team_hosts": "S[]",
}
FAILURES: Schema = {
    "id": "S",
    "spec": "S",
    "run": "i4",
    "time": "f8",
    "rank": "i4",
    "host": "S",
    "launch": "S",
    "error": "S",
    "traceback": "S",
    "kind": "S",
}
SPECS: Schema = {"id": "S", "json": "S", "planned": "i8", "planned_at": "f8", "position": "i8"}
INSTANCES: Schema = {"id": "S", "json": "S", "stored_at": "f8", "coordinates": "f8[]", "matrix": "f8[]"}
LAUNCHES: Schema = {"id": "S", "json": "S"}
SOURCES: Schema = {"id": "S", "code": "S", "name": "S", "content": "u1[]"}

TABLES = {
    "runs": RUNS,
    "failures": FAILURES,
    "specs": SPECS,
    "instances": INSTANCES,
    "launches": LAUNCHES,
    "sources": SOURCES,
}

# By table and format: the columns that it added, with the values that stand for "not known".
ADDED: dict[str, dict[int, dict[str, Any]]] = {
    "runs": {
        3: {
            "evaluations": -1,
            "cpu_seconds": math.nan,
            "processor": "",
            **dict.fromkeys(
                ("trace_evaluations", "front_totals", "front_longests", "front_cities", "front_sizes"), ()
            ),
        },
        5: {"team_hosts": ()},
    },
    "failures": {5: {"kind": ""}},
}


class FailureKind(StrEnum):
    ERROR = "error"
    NO_SOLUTION = "no solution"
    INTERRUPTED = "interrupted"  # from outside, so the run counts as missing
