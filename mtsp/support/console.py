"""What every command shares: its parser, exit codes, and errors without a traceback."""

import argparse
import atexit
import gc
import io
import logging
import math
import os
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from enum import IntEnum
from typing import Any

from mtsp.errors import InputError
from mtsp.support.processes import adapt_to_environment

LISTED = 8  # names in one sentence, or sentences of one kind


class Exit(IntEnum):
    COMPLETE = 0
    FAILED = 1
    BAD_INPUT = 2
    STOPPED = 75


def run_command(command: Callable[[], int]) -> int:
    adapt_to_environment()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a city's name must not crash an ASCII terminal
            stream.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="warning: %(message)s")
    atexit.register(gc.freeze)  # a last collection can take longer than the command
    try:
        code = command()
        sys.stdout.flush()
        return code
    except InputError as error:
        complain(error)
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return Exit.STOPPED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.STOPPED


def complain(error: object) -> None:
    print(f"error: {error}", file=sys.stderr, flush=True)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], separator: str = ", ") -> str:
    """The first few, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - LISTED:,} more" if len(names) > LISTED else ""
    return separator.join(names[:LISTED]) + more


def format_cost(cost: float) -> str:
    """Whole costs without decimals, and small ones without losing their digits."""
    if not math.isfinite(cost) or cost == round(cost):
        return f"{cost:.0f}"
    return f"{cost:.2f}" if abs(cost) >= 100 else f"{cost:.5g}"


def format_bound(bound: float) -> str:
    """Like a cost, but rounded down, so that what is shown is still a bound."""
    text = Decimal(format_cost(bound))
    step = Decimal(1).scaleb(-2 if bound >= 100 else Decimal(bound).adjusted() - 4)
    return format_cost(float(text - step if text > Decimal(bound) else text))


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        if "prog" in options and (command := os.environ.pop("MTSP_COMMAND", None)):  # set by `mtsp`
            options["prog"] = command
        super().__init__(**options)
        self.register("action", None, _Once)


class _Once(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        earlier = vars(namespace).setdefault("_given", {}).setdefault(self.dest, value)
        if flag and earlier != value:
            parser.exit(2, f"error: {flag} is given twice, as {earlier} and as {value}.\n")
        setattr(namespace, self.dest, value)


class Pairs(argparse.Action):
    """Gathers the (name, value) pairs that its `type` makes. Only names in `const` may be repeated."""

    def __call__(self, parser: Any, namespace: Any, pairs: Any, flag: str | None = None) -> None:
        gathered = dict(getattr(namespace, self.dest) or {})
        for name, value in pairs:
            if name in (self.const or ()):
                gathered[name] = [*gathered.get(name, []), value]
            elif gathered.setdefault(name, value) != value:
                parser.exit(2, f"error: {flag} {name} is given twice, as {gathered[name]} and as {value}.\n")
        setattr(namespace, self.dest, gathered)
