"""The speed-up table against cases that are worked by hand."""

import csv
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import analysis
import mtsp
from analysis.report.speedup import cores
from analysis.speedup_measures import best_of, first_of
from tests.support.commands import grid, run
from tests.support.reports import section_of

NAN = float("nan")


def frame(limits, by_cores, name="a", islands=8):
    """`by_cores` has the seconds and the costs of the runs on each number of cores."""
    rows = [
        {"cores": cores, "variant": f"{name} cores={cores}", "seed": seed, "seconds": time, "cost": cost}
        for cores, (seconds, costs) in by_cores.items()
        for seed, (time, cost) in enumerate(zip(seconds, costs, strict=True))
    ]
    runs = pd.DataFrame(rows).assign(cell="c", instance="c", m=2, configuration=name, algorithm=name)
    runs = runs.assign(target="island_lns", revision="1", limits=limits, evaluations=1, computing_power="x")
    return runs.assign(
        parameters=[{"islands": islands}] * len(runs),
        target_cost=NAN if limits.target is None else limits.target,
        cpu_seconds=runs["seconds"] * runs["cores"],
        gap=runs["cost"] - 100.0,
        best_found=100.0,
        processor="x",
        team_hosts=[[]] * len(runs),
    )


def column(table, name):
    return pytest.approx(table[name].tolist(), nan_ok=True)


def test_the_same_work():
    costs = [100, 104]
    runs = frame(mtsp.Budget(9), {1: ([10, 14], costs), 2: ([7, 8], costs), 4: ([4, 6], costs)})
    table = analysis.speedup(runs)
    assert table["kind"].tolist() == 3 * ["same work"]
    assert column(table, "seconds") == [12, 7.5, 5] and column(table, "speedup") == [1, 1.6, 2.4]
    assert column(table, "efficiency") == [1, 0.8, 0.6]
    assert column(table, "serial_fraction") == [NAN, (1 / 1.6 - 1 / 2) / (1 / 2), (1 / 2.4 - 1 / 4) / (3 / 4)]
    assert column(table, "low") == [NAN, 10 / 7, 14 / 6] and column(table, "high") == [NAN, 14 / 8, 10 / 4]
    assert column(table, "one_core_cost") == [NAN, 102, 102] and table["independent_cost"].isna().all()
    assert column(analysis.speedup(runs[runs["cores"] > 1]), "efficiency") == [1, 0.75]


def test_the_time_to_a_target_counts_the_runs_that_miss_it():
    by_cores = {1: ([2, 4, 9], [100, 99, 101]), 2: ([1, 1, 4], [100, 100, 100]), 4: ([9, 9, 9], [101] * 3)}
    runs = frame(mtsp.Budget(seconds=9, target=100), by_cores)
    table = analysis.speedup(runs)
    assert column(table, "seconds") == [15 / 2, 2, np.inf] and column(table, "speedup") == [1, 3.75, NAN]
    assert column(table, "success_rate") == [200 / 3, 100, 0]
    assert column(table, "independent_speedup") == [NAN, 7.5 / ((2 + 2 + 4) / 3), NAN]
    assert any("no run reached the target" in finding for finding in section_of(cores, runs)[1])


def test_growing_work_and_its_controls():
    growing = frame(
        mtsp.Budget(9), {1: ([4] * 3, [100, 103, 109]), 2: ([5] * 3, [101] * 3)}, islands="4*cores"
    )
    longer = frame(mtsp.Budget(18), {1: ([8, 8], [100, 101])}, "b", islands=4)
    other = frame(mtsp.Budget(18), {1: ([8, 8], [500, 501])}, "c", islands=5)
    row = analysis.speedup(pd.concat([other, growing, longer], ignore_index=True)).query("cores == 2").iloc[0]
    assert (row["kind"], row["speedup"], row["efficiency"]) == ("growing work", 1.6, 0.8)
    assert (row["independent_cost"], row["one_core_cost"]) == pytest.approx((101, 100.5))


def test_a_budget_in_time_gives_quality_and_no_speedup():
    runs = frame(mtsp.Budget(seconds=2), {1: ([2, 2], [104, 108]), 2: ([2, 2], [101, 103])})
    table = analysis.speedup(runs)
    assert table["speedup"].isna().all() and column(table, "gap") == [6, 2]
    assert column(table, "independent_cost") == [NAN, 104]
    (shown,), findings = section_of(cores, runs)
    assert (shown.name, shown.title) == ("speedup", "Quality against cores")
    assert "is 2.00% on 2 cores and 6.00% on 1 core" in findings[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_controls_equal_the_mean_over_all_subsets(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 9, 7).astype(float)
    reached = np.arange(7) <= rng.integers(7)
    count = int(rng.integers(1, 8))
    subsets = list(map(list, combinations(range(7), count)))
    assert best_of(values, count) == pytest.approx(np.mean([values[own].min() for own in subsets]))
    times = [values[own][reached[own]].min() if reached[own].any() else values[own].max() for own in subsets]
    assert first_of(values, reached, count) == pytest.approx(
        sum(times) / sum(reached[s].any() for s in subsets)
    )


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({}, None),
        ({"computing_power": list("xxyy")}, "no speed-up between runs on unlike cores"),
        ({"team_hosts": [[], [], ["a", "b"], ["a", "a"]]}, "on up to 2 hosts"),
        ({"cpu_seconds": [2, 2, 1, 2]}, "1 run used less than 70%"),
        ({"seconds": 0.01}, "too short to time"),
        ({"seconds": [2.1, 2.1, 1, 1]}, "above the ideal one on c"),
        ({"seconds": [2.1, 2.1, 1, 1], "limits": mtsp.Budget(9, target=100), "target_cost": 100}, None),
    ],
)
def test_times_that_cannot_be_trusted_are_named(change, warning):
    runs = frame(mtsp.Budget(9), {1: ([2, 2], [100, 100]), 2: ([1, 1], [100, 100])}).assign(**change)
    (table,), findings = section_of(cores, runs)
    assert (warning in table.note and warning in findings[-1]) if warning else not table.note


def test_there_is_no_speed_up_between_unlike_cores():
    runs = frame(mtsp.Budget(9), {1: ([2], [100]), 2: ([1], [100]), 4: ([1], [100])})
    table = analysis.speedup(runs.assign(computing_power=list("xxy")))
    assert column(table, "speedup") == [1, 2, NAN]


def test_the_report_of_a_real_study(tmp_path):
    study = ["+experiment=speedup", "instances=[berlin52]", "runs=3", "budget.iterations=40", "cores=[1,2]"]
    grid(tmp_path, *study, "workers=2")
    assert "give the same results as on fewer cores" in run("analysis", tmp_path)
    runs = analysis.load(tmp_path).query("algorithm == 'island_apso'")
    row = list(csv.DictReader((tmp_path / "report/tables/speedup.csv").open()))[1]
    one, two = runs.groupby("cores")["seconds"].mean()
    assert float(row["Speed-up S"]) == pytest.approx(one / two)
    halves = [
        mtsp.solve(own.problem, "island_apso", seed=own.seed, islands=16, iterations=20).cost
        for own in runs.query("cores == 1").itertuples()
    ]
    assert float(row["Mean cost best of p"]) == pytest.approx(
        np.mean(list(map(min, combinations(halves, 2))))
    )
    assert "cores=2" not in (tmp_path / "report/tables/tests.csv").read_text()
    assert (tmp_path / "report/figures/speedup_m3.pdf").exists()
