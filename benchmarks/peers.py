"""`lns` beside the peers at equal time, one core a run. Needs LKH_BINARY and TSPLIB_DIR."""

import argparse
import tempfile

import analysis
from benchmarks.common import measure, show, tsplib_folder
from mtsp.reference.best_known import Catalogue

OPEN_MINMAX_CELLS = (  # of set S, with up to 318 cities and not known to be optimal
    "exceptions=[{instance:[eil51,kroD100,rd100,ch150,kroA200,lin318],only_m:[3,5]},{instance:mtsp150,only_m:[3,5,10]}]"
)
SETS = {
    "table5": ["+experiment=table5", "algorithms=[lns,lkh,pyvrp,ortools]", "budget.seconds=2", "runs=5"],
    "minmax": [
        "+experiment=minmax",
        "instances=[eil51,kroD100,rd100,mtsp150,ch150,kroA200,lin318]",
        OPEN_MINMAX_CELLS,
        "m=[3,5,10]",
        "algorithms=[lns,lkh,ortools]",
        "runs=3",
    ],
    "capped": ["+experiment=capped", "m=[5]", "algorithms=[lns,lkh,pyvrp]", "runs=3"],
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS)
    parser.add_argument(
        "overrides", nargs="*", help="such as runs=10, or output_dir=FOLDER to keep the results"
    )
    arguments = parser.parse_args()
    files = [] if arguments.set == "table5" else [f"instance_dir={tsplib_folder()}"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = dict(override.split("=", 1) for override in arguments.overrides).get("output_dir", scratch)
        measure("runners.grid", *SETS[arguments.set], *files, *arguments.overrides, f"output_dir={folder}")
        runs = analysis.load(folder)
    catalogue = Catalogue()
    earlier = [
        catalogue.before_records(problem.key, len(problem.instance)).cost for problem in runs["problem"]
    ]
    gaps = analysis.by_cell(runs.assign(gap=100 * (runs["cost"] / earlier - 1)), "gap")
    gaps.loc["mean"] = gaps.mean()
    rows = [(cell, *(f"{round(gap, 2) + 0:.2f}" for gap in row)) for cell, row in gaps.iterrows()]
    show(
        f"Mean gap to the best value that is not from lns, in %, {runs['run'].nunique()} runs a cell",
        ["cell", *gaps],
        rows,
    )


if __name__ == "__main__":
    main()
