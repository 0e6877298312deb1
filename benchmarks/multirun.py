"""2,000 trivial runs against Hydra's --multirun with its joblib launcher, on the same cores."""

import tempfile

from benchmarks.common import TRIVIAL, fresh_grid, measure, show
from runners.process.cores import physical_cores

RUNS = 2000


def main():
    grid = [*TRIVIAL, "instances=[berlin52]", "m=[3]", f"runs={RUNS}"]
    cores = len(physical_cores())
    with tempfile.TemporaryDirectory() as folder:
        options = ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={cores}", f"hydra.sweep.dir={folder}"]
        peer = measure("benchmarks.multirun_app", "--multirun", *options, f"+seed=range({RUNS})").seconds
    seconds = {
        "Hydra, joblib": peer,
        "local": fresh_grid(*grid).seconds,
        "MPI": fresh_grid(*grid, ranks=cores).seconds,
    }
    rows = [(name, f"{own:.1f}", f"{RUNS / own:.0f}", f"{peer / own:.1f}x") for name, own in seconds.items()]
    show("Whole commands", ["runner", "seconds", "runs a second", "ratio"], rows)


if __name__ == "__main__":
    main()
