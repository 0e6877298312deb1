"""The options of each command."""

import argparse
import json
import re
from contextlib import suppress

from mtsp.io import bundled_names
from mtsp.io.reading import FORMATS, ROLES
from mtsp.io.solutions import NUMBERINGS
from mtsp.io.units import SECONDS_IN
from mtsp.model.settings import SETTINGS, parse_list
from mtsp.search.registry import NAMES
from mtsp.support.console import Pairs, Parser

SOLVE_EXAMPLES = """examples:
  mtsp solve berlin52 -m 3
  mtsp solve towns.csv -m 4 --objective minmax --depot Konya --seconds 5 --plot routes.png
  mtsp solve pr76 -m 2 --algorithm hapso --set alpha=0.2 --json > routes.json"""
BOUND_EXAMPLES = """examples:
  mtsp bound pr76 -m 3
  mtsp solve pr76 -m 2 --algorithm exact     # routes and a proof"""
CHECK_EXAMPLES = """examples:
  mtsp check pr76 routes.json
  mtsp check towns.csv routes.txt --objective minmax

The exit code is 0 for a valid solution, 1 for an invalid one, and 2 for a file that cannot be read."""
SHOW_EXAMPLES = """examples:
  mtsp show roads.xlsx --part km
  mtsp show towns.csv --columns latitude=B,longitude=L --ignore demands"""


def parser() -> argparse.ArgumentParser:
    root = Parser(prog="mtsp", description="Solve, bound, check or show one mTSP.")
    commands = root.add_subparsers(dest="command", required=True)

    solve = _command(commands, "solve", "Find routes for m salesmen.", SOLVE_EXAMPLES)
    _add_problem(solve)
    solve.add_argument("-m", type=int, help="the number of salesmen (default: what the file states)")
    search = solve.add_argument_group("search")
    search.add_argument(
        "--algorithm",
        default="lns",
        metavar="NAME",
        help=f"{', '.join(NAMES)} or module.Class (default: lns)",
    )
    search.add_argument(
        "--set", type=_setting, action=Pairs, default={}, metavar="NAME=VALUE", help="a parameter of it"
    )
    search.add_argument("--seconds", type=float, metavar="S", help="stop after this long")
    search.add_argument(
        "--iterations",
        type=int,
        metavar="N",
        help="or after this many iterations",
    )
    search.add_argument("--evaluations", type=int, metavar="N", help="or after this many evaluated solutions")
    search.add_argument(
        "--cpu-seconds",
        type=float,
        metavar="S",
        help="or after this much processor time; with no limit, the algorithm's default applies",
    )
    target = search.add_mutually_exclusive_group()
    target.add_argument(
        "--target", type=float, metavar="COST", help="stop sooner, at this cost or a lower one"
    )
    target.add_argument(
        "--target-gap", type=float, metavar="PERCENT", help="or at this much above the best known value"
    )
    search.add_argument(
        "--start", metavar="FILE", help="a solution or a front to begin from, in any form that check reads"
    )
    search.add_argument("--numbering", choices=NUMBERINGS, help="of the start's cities (default: what fits)")
    search.add_argument(
        "--workers", type=int, default=1, metavar="N", help="cores for lns or an island model"
    )
    search.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")

    bound = _command(commands, "bound", "Prove a cost that no solution is below.", BOUND_EXAMPLES)
    _add_problem(bound)
    bound.add_argument("-m", type=int, help="the number of salesmen (default: what the file states)")
    bound.add_argument("--seconds", type=float, default=5, metavar="S", help="at most (default: 5)")

    check = _command(commands, "check", "Validate and score anyone's routes.", CHECK_EXAMPLES)
    _add_problem(check, max_cities="none, or what the JSON states")
    check.add_argument("solution", help="JSON from solve, a TSPLIB tour, or one route a line")
    check.add_argument(
        "--numbering", choices=NUMBERINGS, help="of the solution's cities (default: what fits)"
    )
    check.add_argument("-m", type=int, help="the number of salesmen (default: the number of routes)")

    for drawing in (solve, check):
        drawing.add_argument("--plot", metavar="FILE", help="draw the routes into a .png, .pdf or .svg file")
        drawing.add_argument(
            "--point",
            type=int,
            metavar="N",
            help="of a front, whose routes to show (default: the best compromise)",
        )
    _command(commands, "show", "Say how a file is read.", SHOW_EXAMPLES)
    return root


def _command(
    commands: argparse._SubParsersAction, name: str, summary: str, examples: str
) -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    command = commands.add_parser(
        name, help=summary, description=summary, epilog=examples, formatter_class=raw
    )
    command.add_argument("instance", help=f"a file, or one of {', '.join(bundled_names())}")
    command.add_argument("--json", action="store_true", help="print JSON instead of a summary")
    file = command.add_argument_group("reading the file")
    file.add_argument(
        "--format", choices=FORMATS, metavar="FORM", help=f"{', '.join(FORMATS)} (default: what fits)"
    )
    file.add_argument(
        "--columns",
        type=_roles,
        action=Pairs,
        const=("ignore",),
        metavar="ROLE=HEADING,...",
        help=f"by heading or number; the roles are {', '.join(ROLES)}",
    )
    file.add_argument("--part", metavar="NAME", help="a sheet, or an array or key of the file")
    file.add_argument(
        "--ignore",
        type=parse_list,
        action="extend",
        metavar="NAME,...",
        help="solve without these data of the file: demands, windows, or a column, key or section",
    )
    file.add_argument(
        "--time-unit", choices=SECONDS_IN, help="of distance divided by speed; times such as 08:30 need it"
    )
    file.add_argument(
        "--no-road",
        type=parse_list,
        metavar="X,...",
        help="the number that stands for a missing road, such as 0 or 99999; none if all are distances",
    )
    file.add_argument("--encoding", metavar="NAME", help="of a file that is not Unicode, such as cp1254")
    return command


def _add_problem(command: argparse.ArgumentParser, **defaults: str) -> None:
    """A flag for each declared setting. `defaults` describes those that differ in this command."""
    group = command.add_argument_group("problem", argument_default=argparse.SUPPRESS)
    for name, setting in SETTINGS.items():
        flag = "--" + name.replace("_", "-")
        default = defaults.get(name, setting.default)
        text = setting.doc.replace("%", "%%") + (f" (default: {default})" if default else "")
        if setting.default is False:
            group.add_argument(flag, action="store_true", help=text)
        else:
            group.add_argument(
                flag, type=setting.parse, choices=setting.choices, metavar=setting.metavar, help=text
            )


def _roles(text: str) -> list[tuple[str, str]]:
    pairs = [part.partition("=") for part in re.split(r",(?=\s*\w+=)", text)]
    if not all(heading for _, _, heading in pairs):
        raise argparse.ArgumentTypeError(f"expected ROLE=HEADING, not '{text}'")
    return [(role.strip(), heading) for role, _, heading in pairs]


def _setting(text: str) -> list[tuple[str, object]]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not '{text}'")
    with suppress(ValueError):
        return [(name, json.loads(value))]
    if value.startswith("[") and value.endswith("]"):  # a list of names without quotes, as in a config
        return [(name, parse_list(value))]
    return [(name, value)]
