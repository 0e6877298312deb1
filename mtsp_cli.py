"""The `mtsp` command. Each verb runs one of the `python -m` forms.

This module lies outside the packages, so that a grid sets its signal handlers and its number of threads
before NumPy is imported.
"""

import os
import runpy
import sys
from difflib import get_close_matches
from importlib.machinery import ModuleSpec, PathFinder

VERBS = {  # the module that each runs, and its line in the help
    "solve": ("mtsp", "Find routes for one problem."),
    "show": ("mtsp", "Say how an instance file is read, and what in it is not used."),
    "check": ("mtsp", "Validate and score anyone's routes."),
    "bound": ("mtsp", "Prove a lower bound on the cost of one problem."),
    "grid": ("runners.grid", "Run a grid of instances, salesmen, algorithms and seeds."),
    "fetch": ("runners.fetch", "Download public instances, by name or for an experiment."),
    "import": ("runners.importing", "Check and store routes that a solver has found elsewhere."),
    "status": ("runners.status", "Count the done, failed and missing runs of a results folder."),
    "replay": ("runners.replay", "Run stored runs again, and compare."),
    "drop": ("runners.drop", "Move stored runs aside."),
    "bounds": ("runners.bounds", "Store a lower bound for each cell of a results folder."),
    "tune": ("runners.tune", "Tune an algorithm's parameters, and test the winner."),
    "report": ("analysis", "Build tables, statistics, figures and an HTML page from results."),
    "table": ("analysis.table_command", "Write one table, with rows and columns of your choice."),
    "export": ("analysis.export", "Write stored runs as CSV or xlsx, with one row a run."),
}
RUN_USER_CODE = ("solve", "grid", "tune", "replay", "status", "drop")  # the last two only find its revision
PACKAGES = ("mtsp", "runners", "analysis")


class _OwnPackages:
    """Finds the project's packages beside this file, whatever else on the path has their names."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [os.path.dirname(__file__)]) if name in PACKAGES else None


def pin_packages() -> None:
    """In this field a user's own `mtsp.py` or `analysis.py` is usual, and must not run in the project's
    place."""
    if _OwnPackages not in sys.meta_path:
        sys.meta_path.insert(0, _OwnPackages)


def main() -> int:
    verb, *arguments = sys.argv[1:] or ["--help"]
    if verb in ("-h", "--help"):
        print(_help())
        return 0
    if verb not in VERBS:
        hint = "".join(f" Did you mean '{close}'?" for close in get_close_matches(verb, VERBS, n=1))
        print(f"error: unknown command '{verb}'.{hint} Valid choices: {', '.join(VERBS)}.", file=sys.stderr)
        return 2
    module = VERBS[verb][0]
    sys.argv[1:] = [verb, *arguments] if module == "mtsp" else arguments
    os.environ["MTSP_COMMAND"] = "mtsp" if module == "mtsp" else f"mtsp {verb}"  # for usage messages
    if verb in RUN_USER_CODE:
        pin_packages()
        sys.path.insert(0, os.getcwd())  # as `python -m` does
    runpy.run_module(module, run_name="__main__", alter_sys=True)
    return 0


def _help() -> str:
    verbs = "\n".join(f"  {verb:<8}{summary}" for verb, (_, summary) in VERBS.items())
    return (
        "usage: mtsp COMMAND ...\n\nSolve and study the multiple travelling salesman problem.\n\n"
        f"commands:\n{verbs}\n\n`mtsp COMMAND --help` describes a command's options."
    )
