"""What the runner costs for each run, and 2,000 trivial runs beside Hydra's --multirun with joblib."""

import tempfile

from benchmarks.common import fresh_grid, measure, show
from runners.process.cores import physical_cores

GRID = ["instances=[berlin52]", "m=[3]", "algorithms=[trivial]", "budget.iterations=0"]
GRID.append("+algorithm.trivial._target_=benchmarks.trivial.Trivial")
RUNS = 2000


def main():
    one, many = (
        min(fresh_grid(*GRID, "workers=1", f"runs={runs}").seconds for _ in range(3)) for runs in (1, 20_001)
    )
    show("A run that does nothing", ["µs"], [[f"{1e6 * (many - one) / 20_000:.0f}"]])
    cores = len(physical_cores())
    with tempfile.TemporaryDirectory() as folder:
        options = ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={cores}", f"hydra.sweep.dir={folder}"]
        peer = measure("benchmarks.trivial", "--multirun", *options, f"+seed=range({RUNS})").seconds
    seconds = {
        "Hydra, joblib": peer,
        "local": fresh_grid(*GRID, f"runs={RUNS}").seconds,
        "MPI": fresh_grid(*GRID, f"runs={RUNS}", ranks=cores).seconds,
    }
    rows = [(name, f"{own:.1f}", f"{RUNS / own:.0f}", f"{peer / own:.1f}x") for name, own in seconds.items()]
    show("Whole commands", ["runner", "seconds", "runs a second", "ratio"], rows)


if __name__ == "__main__":
    main()
