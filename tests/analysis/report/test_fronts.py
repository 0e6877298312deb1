"""Fronts in a grid and in its report."""

import numpy as np
import pandas as pd
import pytest

import analysis
import mtsp
from analysis.figures.fronts import attainment_curves
from tests.analysis.report.test_report import rows
from tests.support.commands import grid, results, run

CAMPAIGN = [
    "+experiment=fronts",
    "instances=[eil51,berlin52]",
    "m=[3]",
    "runs=2",
    "algorithms=[lns,island_lns,epsilon]",
]
CAMPAIGN += ["budget.cpu_seconds=null", "budget.iterations=3000", "algorithm.island_lns.islands=3"]


def frame(*fronts):
    return pd.DataFrame({"cell": "c", "variant": "a", "front": list(fronts)})


def fronts(folder):
    runs = analysis.load(folder)
    return {
        r.id: [(*p[:2], [route.tolist() for route in p.routes]) for p in r.front] for r in runs.itertuples()
    }


def test_the_indicators_worked_by_hand():
    """Scaled, the joint front is (0, 1), (0.5, 0.5) and (1, 0), and the second run lacks its middle."""
    table = analysis.front_indicators(frame([(100, 60), (110, 40), (120, 20)], [(100, 60), (120, 20)]))
    assert table["hypervolume"].tolist() == pytest.approx([0.46, 0.21])
    assert table["igd_plus"].tolist() == pytest.approx([0, 0.5 / 3])
    assert table["epsilon"].tolist() == pytest.approx([0, 0.5])
    assert table[["reference_total", "reference_longest"]].iloc[0].tolist() == pytest.approx([122, 64])


def test_the_price_of_balance_and_attainment_worked_by_hand():
    runs = frame([(100, 60), (120, 20)], [(105, 40)], [(110, 50)])
    table = analysis.price_of_balance(runs, steps=2)
    assert table[["total", "longest", "total_change"]].values.tolist() == [
        [100, 60, 0],
        [105, 40, 5],
        [120, 20, 20],
    ]
    assert table["price"].tolist()[1:] == [0.25, 0.75]
    assert [curve.tolist() for curve in attainment_curves(runs)] == [
        [[100, 60], [105, 40], [120, 20]],
        [[105, 60], [110, 50], [120, 40]],
        [[110, 60], [120, 50]],
    ]


def test_every_run_has_the_range_and_gini_coefficient_of_its_routes(tiny_folder):
    for one in analysis.load(tiny_folder).itertuples():
        lengths = one.route_lengths
        gini = np.abs(lengths[:, None] - lengths).mean() / (2 * lengths.mean())
        assert (one.route_range, one.route_gini, one.front) == (np.ptp(lengths), pytest.approx(gini), [])
    with pytest.raises(mtsp.InputError, match="none of these runs has a front"):
        analysis.fronts(analysis.load(tiny_folder))


def test_fronts_are_stored_resumed_replayed_and_reported_the_same_on_any_ranks(tmp_path):
    folder = tmp_path / "one"
    grid(folder, *CAMPAIGN, "workers=1")
    grid(tmp_path / "four", *CAMPAIGN, ranks=4)
    assert fronts(folder) == fronts(tmp_path / "four") and results(folder) == results(tmp_path / "four")
    first = analysis.load(folder).query("algorithm == 'lns'").iloc[0]
    assert (
        fronts(folder)[first["id"]]
        == mtsp.solve(first["problem"], seed=int(first["seed"]), iterations=3000).front
    )
    assert "Nothing to do" in grid(folder, *CAMPAIGN)
    output = run("runners.replay", folder, "--all")
    assert (
        "0 wrong" in output
        and "12 match" in output
        and "It matches" in run("runners.replay", folder, first["id"])
    )
    findings = run("analysis", folder, "--max-figures", 1)
    assert "By hypervolume:" in findings
    assert "runners.bounds" not in findings + (folder / "report/index.html").read_text()
    assert len(rows(folder / "report/tables/fronts.csv")) == 6
    files = {path.name for path in (folder / "report").rglob("*")}
    assert {
        "fronts_m3.png",
        "attainment_m3.png",
        "balance.tex",
        "ranks_igd_plus.csv",
        "tests_epsilon.csv",
    } <= files


def test_a_search_for_fronts_is_tuned(tmp_path):
    pytest.importorskip("optuna")
    study = (
        "instances=[att48,eil51,berlin52]",
        "m=[3]",
        "problem.objective=pareto",
        "tune.algorithm=lns",
        "tune.runs=40",
    )
    run(
        "runners.tune",
        *study,
        "+tune.space.removed=[3,20]",
        "budget.iterations=800",
        "workers=1",
        f"output_dir={tmp_path}",
    )
    assert (tmp_path / "best.yaml").exists() and analysis.load(tmp_path / "tuning")["front"].map(
        len
    ).min() >= 1
