"""The command lines of `runners.grid` and `runners.tune`."""

import argparse
from pathlib import Path

from mtsp.errors import InputError
from mtsp.support.flags import Parser
from runners.config.bundled import BUNDLED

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
