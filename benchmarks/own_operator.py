"""HAPSO with the operator of docs/next-paper.md as a fourth one, and plain HAPSO, on Table 5's cells."""

import re
import sys
import tempfile
from pathlib import Path

import mtsp
from benchmarks.common import ROOT, show, table_5_problems

REPEATS = 3


def main():
    source = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "next-paper.md").read_text(), re.S)[1]
    ways = {"hapso": {}, "hapso with follow": {"operators": "ideas.follow"}}
    seconds = dict.fromkeys(ways, 0.0)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ideas.py").write_text(source)
        sys.path.insert(0, folder)
        for problem in table_5_problems():
            for name, parameters in ways.items():
                runs = [mtsp.solve(problem, "hapso", seed=1, **parameters) for _ in range(REPEATS)]
                seconds[name] += min(run.seconds for run in runs)
    rows = [(name, f"{own:.2f}", f"{own / seconds['hapso']:.2f}x") for name, own in seconds.items()]
    show(f"2,000 iterations on each cell, best of {REPEATS}", ["algorithm", "seconds", "ratio"], rows)


if __name__ == "__main__":
    main()
