"""The tuned APSO and HAPSO against the plain rendering, on Table 5's cells."""

import time

import mtsp
from benchmarks import plain_pso
from benchmarks.common import show, table_5_problems


def main():
    problems = table_5_problems()
    rows = []
    for algorithm in ("apso", "hapso"):
        plain_pso.solve(problems[0], algorithm, 0, iterations=1)
        mtsp.solve(problems[0], algorithm, iterations=1)
        plain = tuned = same = 0
        for seed, problem in enumerate(problems):
            began = time.perf_counter()
            routes = plain_pso.solve(problem, algorithm, seed)
            middle = time.perf_counter()
            same += mtsp.solve(problem, algorithm, seed=seed).routes == routes
            plain = plain + middle - began
            tuned = tuned + time.perf_counter() - middle
        rows.append(
            (algorithm, f"{plain / 15:.2f}", f"{tuned / 15:.3f}", f"{plain / tuned:.1f}x", f"{same} of 15")
        )
    show("Seconds a run", ["algorithm", "plain", "tuned", "speed-up", "same routes"], rows)


if __name__ == "__main__":
    main()
