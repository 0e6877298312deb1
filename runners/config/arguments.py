"""The command lines of `runners.grid` and `runners.tune`."""

import argparse
import itertools
import logging
import re
from pathlib import Path

from mtsp.errors import InputError
from mtsp.model.settings import SETTINGS
from mtsp.support.console import Parser
from runners.config import BUNDLED

EPILOG = """overrides:
  +experiment=NAME          one of {experiments},
                            or your own: conf/experiment/NAME.yaml, NAME.yaml or a path
  instances=[berlin52,data/*.tsp]   instance_dir=FOLDER   generate.kind=uniform
  m=[2,3,4]   algorithms=[apso,hapso]   runs=20   seed=0
  algorithm.hapso.alpha=0.4            a parameter; a list is one more axis
  problem.objective=minsum|minmax      problem.distance=native|rounded|real
  problem.max_cities=paper|null|N      problem.min_cities=1   problem.depot=CITY
  budget.iterations=N   budget.seconds=S   budget.evaluations=N   budget.cpu_seconds=S
  budget.target=COST   budget.target_gap=PERCENT   end a run sooner
  cores=[1,2,4]                        the cores of one run, as one more axis
  output_dir=FOLDER   workers=N   ranks_per_run=N   dry_run=true   debug=true
  guard.seconds=S   guard.memory_mb=N   checkpoint.seconds=S

algorithms: {algorithms}

examples:
  mtsp grid +experiment=small
  mpirun -n 8 mtsp grid
  sbatch slurm/table5.sh

The same command again runs only what is missing.
Exit codes: 0 complete, 1 some runs failed, 2 bad input, 75 stopped early and resumable."""

TUNE_EPILOG = """overrides, beside those of mtsp grid:
  tune.algorithm=NAME                  built in, a plug-in or an executable
  '+tune.space.alpha=[0.0,1.0]'        a range, real or whole
  '+tune.space.interval={low:1,high:200,log:true}'
  '+tune.space.topology=[ring,complete,random]'
  tune.runs=2000                       in all, the test's included
  'tune.test_instances=[pr76,rat99]'   kept out of training (default: every third)
  tune.test_runs=N   tune.retry=true

The winner goes to best.yaml in output_dir. The same command again resumes.
Exit codes: 0 complete, 1 every configuration failed, 2 bad input, 75 stopped early and resumable."""
_TEXT_KEYS = r"output_dir|instance_dir|name|part|problem\.depot|algorithm\.[\w-]+\.(binary|label|command)"
_CITY_LISTS = "|".join(name for name, setting in SETTINGS.items() if setting.names_cities)
_TEXT_LISTS = rf"instances|skip|ignore|problem\.(?:{_CITY_LISTS})|columns\.\w+|tune\.test_instances"
_AXES = r"instances|m|algorithms|generate\.cities|algorithm\.[\w-]+\.(?!label$|budget\b|stages$|shares$)\w+"
_GROUP_HINTS = {"algorithm": "algorithms=[{}]", "instance": "instances=[{}]"}
_SWEEP_FUNCTION = r"(range|choice|sort|shuffle|int|float)\(.*\)"
MOST_SWEPT = 200_000

log = logging.getLogger(__name__)


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    names = {
        group: ", ".join(sorted(path.stem for path in (BUNDLED / group).glob("*.yaml")))
        for group in ("experiment", "algorithm")
    }
    parser = _parser(
        "grid",
        "Run a grid of instances x m x algorithms x runs. By default: the paper's Table 5.",
        EPILOG.format(experiments=names["experiment"], algorithms=names["algorithm"]),
    )
    parser.add_argument("--multirun", "-m", action="store_true", help="read m=2,3 as a sweep, as Hydra does")
    arguments = parser.parse_intermixed_args(argv)
    if any(override.lstrip("+").startswith("tune.") for override in arguments.overrides):
        raise InputError("the tune keys are for mtsp tune, or sbatch slurm/tune.sh.")
    return arguments


def parse_tune_arguments(argv: list[str]) -> argparse.Namespace:
    description = "Tune an algorithm on some of a grid's instances, and test the winner on the others."
    return _parser("tune", description, TUNE_EPILOG).parse_intermixed_args(argv)


def _parser(name: str, description: str, epilog: str) -> Parser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = Parser(prog=f"mtsp {name}", description=description, epilog=epilog, formatter_class=layout)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides, as below")
    parser.add_argument(
        "--config-dir",
        "-cd",
        type=Path,
        metavar="FOLDER",
        help="holds experiment/ or algorithm/ files (default: conf)",
    )
    parser.add_argument(
        "--cfg", "-c", nargs="?", const="job", choices=["job"], help="print the resolved config and exit"
    )
    return parser


# Overrides as people type them, made fit for Hydra's grammar.


def split_override(override: str) -> tuple[str, str]:
    key, equals, value = override.partition("=")
    key = key.lstrip("+")
    if key.startswith(("hydra/", "hydra.launcher", "hydra.sweeper")):
        ways = "Set workers=N (all cores by default), or use mpirun -n N or sbatch slurm/experiment.sh."
        raise InputError(f"{key} is not needed: the grid is its own sweeper and launcher. {ways}")
    if not equals or not re.fullmatch(r"[\w.-]+", key):
        raise InputError(f"'{override}' is not KEY=VALUE. Quote an override that has spaces; see --help.")
    if key in _GROUP_HINTS:
        raise InputError(f"write {_GROUP_HINTS[key].format(value.strip('[]'))} instead of {override}.")
    if key.startswith("hydra."):
        raise InputError(f"{key} has no effect here. Results go to output_dir=FOLDER.")
    return key, value


def gather(overrides: list[str]) -> dict[str, str]:
    """As in Hydra, the last of two values wins."""
    given: dict[str, str] = {}
    for key, value in map(split_override, overrides):
        if given.setdefault(key, value) != value:
            log.warning("%s is given twice: %s replaces %s.", key, value, given[key])
            given[key] = value
    return given


def expand_sweeps(overrides: list[str], multirun: bool) -> list[list[str]]:
    """A sweep over an axis becomes a list. Any other gives one list of overrides for each of its values."""
    choices = []
    for key, value in gather(overrides).items():
        swept = multirun and "," in value and value[0] not in "{$" and not re.fullmatch(_TEXT_KEYS, key)
        if not (swept or re.fullmatch(_SWEEP_FUNCTION, value)) or not (values := _swept(key, value)):
            choices.append([f"{key}={value}"])
        elif re.fullmatch(_AXES, key) and not any(one.startswith("[") for one in values):
            choices.append([f"{key}=[{','.join(values)}]"])
        else:
            choices.append([f"{key}={one}" for one in values])
    return list(map(list, itertools.product(*choices)))


def for_hydra(key: str, value: str) -> str:
    """Every key is forced in, so that one validation, with its choices, covers files and overrides alike."""
    if re.fullmatch(_TEXT_LISTS, key) and value != "null" and not re.search(r"""^\[?\s*["']""", value):
        listed = value[1:-1].split(",") if value.startswith("[") and value.endswith("]") else [value]
        value = f"[{','.join(_quoted(item.strip()) for item in listed if item.strip())}]"
    elif re.fullmatch(_TEXT_KEYS, key) and value != "null" and not value.startswith(("'", '"', '["', "['")):
        value = _quoted(value)
    elif key.startswith("tune.space.") and re.fullmatch(r"\w+\(.*\)", value):
        raise InputError(f"write {key} as [low,high], {{low:1,high:100,log:true}} or a list of choices.")
    elif "," in value and not value.startswith(("[", "{", "'", '"', "$")):
        raise InputError(f"write a list in brackets, {key}=[{value}], or add --multirun.")
    return f"++{key}={value}"


def _swept(key: str, value: str) -> list[str]:
    """The values of a sweep; none if it is not one."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    if key == "instances" and not value.startswith(("[", "'", '"', "choice(")):
        return value.split(",")
    try:
        override = OverridesParser.create().parse_override(f"key={value}")
        values = override.sweep_string_iterator() if override.is_discrete_sweep() else ()
        if len(swept := list(itertools.islice(values, MOST_SWEPT + 1))) > MOST_SWEPT:
            raise InputError(f"{key}={value} has more than {MOST_SWEPT:,} values.")
    except HydraException:
        return []  # composing says what is wrong with it
    if override.is_sweep_override() and not swept:
        raise InputError(f"{key}={value} has no values.")
    return swept


def _quoted(path: str) -> str:
    """Hydra's grammar takes no accent or parenthesis outside quotes."""
    return "'" + re.sub(r"(\\*)('|$)", lambda end: end[1] * 2 + ("\\'" if end[2] else ""), path) + "'"
