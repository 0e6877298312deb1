"""A command-line parser on which no flag silently replaces an earlier one."""

import argparse
import os
from typing import Any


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
