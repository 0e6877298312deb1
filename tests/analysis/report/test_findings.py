"""Each sentence of the report states what it rests on, and its advice works."""

import re
import shlex
import shutil

import pandas as pd
import pytest

import analysis
from analysis.report.comparisons import _duels
from analysis.report.fronts import front_tests
from analysis.statistics.pairwise import runs_needed
from tests.support.commands import grid, run
from tests.support.reports import section_of

QUICK = ["m=[2]", "runs=2", "budget.iterations=5", "workers=1"]


def report(folder, *flags):
    return run("analysis", folder, "--max-figures=0", *flags)


def costs(**by_variant):
    """Each value holds the costs of one configuration in each cell."""
    return pd.DataFrame(
        {"cell": f"c{number}", "instance": f"c{number}", "m": 2, "variant": name, "cost": float(cost)}
        for name, cells in by_variant.items()
        for number, own in enumerate(cells)
        for cost in own
    )


def test_a_rival_that_lacks_a_new_instance_is_named_with_both_ways_out(tmp_path):
    grid(tmp_path, *QUICK, "instances=[att48,pr76]", "algorithms=[apso,hapso,ga]")
    grid(tmp_path, *QUICK, "instances=[att48,pr76,rat99]", "algorithms=[apso,hapso]")
    output = report(tmp_path)
    assert (
        "none is missing" not in output and "every algorithm has run: 2 of 3. ga lacks rat99 m=2." in output
    )
    advice = shlex.split(re.search(r"alone: (.*)", output)[1])
    narrowed = report(tmp_path, *advice)
    assert "2 algorithms on 3 cells; none is missing" in narrowed and "over 3 cells" in narrowed
    grid(tmp_path, *QUICK, "instances=[rat99]", "algorithms=[ga]")
    assert "3 algorithms on 3 cells; none is missing" in report(tmp_path)


def test_unequal_budgets_and_an_earlier_grid_s_missing_runs_are_named(tmp_path):
    grid(tmp_path, *QUICK, "instances=[att48]", "algorithms=[ga]", "runs=4", "shard.count=2")
    grid(tmp_path, *QUICK, "instances=[att48]", "algorithms=[apso]", "budget.iterations=7")
    assert "equal effort: apso (7 it, 400 evaluations a run); ga (5 it, 350 evaluations a run)." in report(
        tmp_path
    )
    assert "the latest grid is done" in run("runners.status", tmp_path, code=75)


@pytest.mark.parametrize(("configurations", "runs"), [(2, 4), (3, 5), (4, 5), (5, 6)])
def test_the_stated_number_of_runs_is_the_fewest_that_can_win(configurations, runs):
    def verdicts(count):
        apart = {f"v{k}": [range(100 * k, 100 * k + count)] for k in range(configurations)}
        return analysis.compare(costs(**apart))

    assert runs_needed(configurations) == runs and set(verdicts(runs)["verdict"]) == {"win"}
    (sentence,) = _duels(verdicts(runs - 1), has_sets=False)
    assert sentence.endswith(
        f"With {configurations} algorithms in a cell, a test needs at least {runs} runs of each."
    )


def test_wins_and_losses_count_the_untested_cells_too():
    runs = costs(a=[range(5), range(2)], b=[range(10, 15), range(10, 12)])
    (sentence,) = _duels(analysis.compare(runs), has_sets=False)
    assert "1/0/0 against b (and 1 with too few runs)" in sentence and "at least 4 runs" in sentence


def test_the_better_hypervolume_is_called_the_higher():
    good, bad = [(100, 60), (110, 40), (120, 20)], [(100, 60), (120, 20)]
    runs = costs(full=[[1], [1]], thin=[[2], [2]]).assign(front=[good, good, bad, bad], spec="", planned=1)
    findings = section_of(front_tests, runs.assign(best_known=float("nan"), gap=0.0, seconds=1.0))[1]
    assert findings[0].startswith("By hypervolume: full has the higher mean hypervolume in 2 of 2 cells")
    assert findings[2].startswith("By epsilon indicator: full has the lower mean epsilon indicator")


def test_a_shared_first_rank_is_not_given_to_one():
    runs = costs(a=[[1], [2]] * 5, b=[[2], [1]] * 5, c=[[3], [3]] * 5)
    runs = runs.assign(spec="", planned=1, best_known=float("nan"), gap=0.0, seconds=1.0)
    assert analysis.rank_algorithms(runs).statement.startswith("a ranks first, level with b (")


def test_a_best_known_value_under_another_metric_is_pointed_out(tmp_path):
    cell = [*QUICK, "instances=[eil51]", "algorithms=[hapso]", "problem.objective=minmax"]
    grid(tmp_path / "native", *cell)
    advice = re.search(r"No best value is known for eil51 m=2 .* with (\S+)\n", report(tmp_path / "native"))[
        1
    ]
    grid(tmp_path / "other", *cell, advice)
    assert analysis.load(tmp_path / "other")["best_known"].iloc[0] == pytest.approx(222.73, abs=0.005)
    solved = run("mtsp", "solve", "eil51", "-m2", "--objective=minmax", "--algorithm=hapso", "--iterations=1")
    assert "with --distance real it is 222.73" in solved


def test_the_advice_on_bounds_works_beside_cells_that_have_none(tmp_path, tiny_folder):
    folder = shutil.copytree(tiny_folder, tmp_path / "mixed")
    grid(folder, *QUICK, "instances=[eil51]", "algorithms=[lns]", "problem.objective=pareto")
    grid(folder, *QUICK, "instances=[eil51]", "algorithms=[ga]", "m=[9]")
    assert "No lower bound is known for 1 cell; mtsp bounds DIR" in report(folder)
    assert "such as eil51 m=2" in run("runners.bounds", folder, "--seconds=0.05", "--workers=1")
    assert "No lower bound" not in report(folder)
