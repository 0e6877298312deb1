"""The manual's memetic algorithm against HAPSO on Table 5's cells, at equal processor time."""

import re
from statistics import mean

import mtsp
from benchmarks.common import ROOT, show, table_5_problems
from mtsp.reference.best_known import Catalogue

CPU_SECONDS = 0.2
SEEDS = range(3)


def memetic_class():
    page = (ROOT / "docs/adding-an-algorithm.md").read_text()
    names = {"__name__": "memetic"}
    exec(re.search(r"`memetic.py`:\s*```python\n(.*?)```", page, re.DOTALL)[1], names)
    return names["Memetic"]


def main():
    algorithms = {"hapso": "hapso", "memetic": memetic_class()()}
    gaps = {name: [] for name in algorithms}
    for problem in table_5_problems():
        best = Catalogue().find(problem.key, len(problem.instance)).cost
        for name, algorithm in algorithms.items():
            costs = [mtsp.solve(problem, algorithm, seed=s, cpu_seconds=CPU_SECONDS).cost for s in SEEDS]
            gaps[name].append(100 * (mean(costs) / best - 1))
    lowest = [min(cell) for cell in zip(*gaps.values(), strict=True)]
    rows = [
        [name, f"{mean(own):.2f}", str(sum(gap == low for gap, low in zip(own, lowest, strict=True)))]
        for name, own in gaps.items()
    ]
    show(f"{CPU_SECONDS} s of processor time a run", ["Algorithm", "Mean gap, %", "Cells won"], rows)


if __name__ == "__main__":
    main()
