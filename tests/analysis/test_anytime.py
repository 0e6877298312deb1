"""The anytime measures on cases worked by hand, and the report's findings on effort."""

import numpy as np
import pandas as pd
import pytest

import analysis
import mtsp
from analysis.anytime_measures import gaps_by_budget
from analysis.fairness import Fairness
from analysis.report.anytime import leaders
from analysis.report.effort import busy_machine_findings, fairness_findings
from runners.store import read_results
from tests.support.commands import TINY, grid
from tests.support.reports import section_of


def frame(*traces):
    """Runs on one cell whose best known value is 100. A trace is a name, its times and its costs."""
    return pd.DataFrame(
        {"cell": "c", "instance": "c", "m": 1, "best_known": 100.0, "group": "", "budget": "b"}
        | {
            "problem": mtsp.Problem(mtsp.read_instance("eil51"), 1),
            "variant": name,
            "algorithm": name,
            "cost": costs[-1],
        }
        | {"evaluations": times[-1], "seconds": times[-1] / 10, "trace_cost": np.array(costs, float)}
        | {"trace_evaluations": np.array(times), "trace_seconds": np.array(times) / 10}
        for name, times, costs in traces
    )


RUNS = frame(
    ("a", [1, 3, 10], [200, 110, 110]),
    ("a", [2, 6, 8], [110, 101, 100]),
    ("b", [5, 10], [300, 101]),
)


def test_the_expected_running_time():
    table = analysis.anytime(RUNS, targets=[10, 1, 0]).set_index(["variant", "target"])
    assert table["ert"].to_dict() == {
        ("a", 10): (3 + 2) / 2,
        ("a", 1): (10 + 6) / 1,
        ("a", 0): (10 + 8) / 1,
        ("b", 10): 10,
        ("b", 1): 10,
        ("b", 0): np.inf,
    }
    assert table["successes"].tolist() == [2, 1, 1, 1, 1, 0]
    assert analysis.anytime(RUNS, "seconds", [1], budget=0.7)["ert"].tolist() == [pytest.approx(1.3), np.inf]


def test_the_area_over_the_convergence_curve():
    """Gaps of 100%, 10%, 1% and 0.01% or less have the heights 0, 1/4, 1/2 and 1."""
    first = 8 * 0.25 / 10  # evaluations 3 to 10
    second = (4 * 0.25 + 2 * 0.5 + 3 * 1) / 10  # 2 to 5, 6 and 7, 8 to 10
    assert analysis.anytime(RUNS, targets=[0])["aocc"].tolist() == pytest.approx([(first + second) / 2, 0.05])
    by_seconds = (0.7 * 0.25 + 0.4 * 0.25 + 0.2 * 0.5 + 0.2 * 1) / 2
    assert analysis.anytime(RUNS, "seconds", [0])["aocc"].tolist() == pytest.approx([by_seconds, 0])


def test_the_report_says_who_leads_at_which_budget():
    runs = frame(("early", [1, 50, 1000], [150, 110, 110]), ("late", [5, 500, 1000], [300, 101, 101]))
    gaps = gaps_by_budget(runs, "evaluations")
    assert gaps.fillna(-1).to_dict("list") == {"early": [50, 50, 10, 10], "late": [-1, 200, 200, 1]}
    (table, *_), (finding, _) = section_of(leaders, runs)
    assert finding == (
        "Who leads, by evaluations, in mean gap over 1 cell: early from 10 to 100 evaluations; late at 1,000 "
        "evaluations. At 1 evaluations, some runs of late have no solution yet."
    )
    assert table.columns[1].winners == [False, True, True, False]  # the only entry of a row leads nobody


def test_a_lead_over_runs_that_ended_early_says_so():
    runs = frame(("short", [1, 100], [150, 110]), ("long", [1, 5000, 10_000], [300, 101, 101]))
    assert section_of(leaders, runs)[1][1].endswith("keep their last cost: short by 10 seconds.")


def test_starved_runs_are_named_and_mixed_processors_get_no_verdict_on_time(tmp_path):
    grid(tmp_path, *TINY, "m=[2]", "budget.seconds=60")
    stored = read_results([tmp_path])
    runs = analysis.load(tmp_path).assign(seconds=1.0, cpu_seconds=0.71)
    assert [*busy_machine_findings(runs), *fairness_findings(Fairness(runs), stored)] == []
    runs.loc[0, ["cpu_seconds", "computing_power"]] = 0.5, "Another model"
    (starved,) = busy_machine_findings(runs)
    assert "1 run used less than 70% of their cores' time (1 of apso; the least was 50%)" in starved
    (mixed,) = fairness_findings(Fairness(runs), stored)
    assert "Another model" in mixed and "no verdict on their times" in mixed
    assert [finding.split(",")[1] for finding in section_of(leaders, runs)[1]] == [" by evaluations"]
