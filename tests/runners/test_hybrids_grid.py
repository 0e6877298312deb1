"""Chains and the budgets in evaluations and processor time, in a grid."""

import numpy as np
import pytest

import analysis
from tests.support.commands import (
    ROOT,
    grid,
    kill_tree,
    results,
    run,
    started_grid,
    wait_until,
)

CELL = ["instances=[eil51]", "m=[3]", "runs=2"]


def effort(folder):
    return {r.id: (r.evaluations, r.trace_evaluations.tolist()) for r in analysis.load(folder).itertuples()}


def test_evaluations_and_chains_are_the_same_on_one_and_three_ranks(tmp_path):
    campaign = [*CELL, "algorithms=[chain,island_hapso,island_lns]", "budget.evaluations=3001"]
    campaign += ["algorithm.chain.shares=[[0.3,0.7],[0.6,0.4]]"]
    for ranks in (1, 3):
        grid(tmp_path / str(ranks), *campaign, ranks=ranks)
    assert results(tmp_path / "1") == results(tmp_path / "3") and len(results(tmp_path / "1")) == 8
    assert effort(tmp_path / "1") == effort(tmp_path / "3")
    runs = analysis.load(tmp_path / "3")
    assert (runs["evaluations"] == 3001).all() and (runs["cpu_seconds"] > 0).all()
    assert "8 match" in run("runners.replay", tmp_path / "3", "--all")


def test_a_chain_that_is_killed_in_each_stage_ends_the_same(tmp_path):
    campaign = [*CELL, "runs=1", "algorithms=[chain]", "budget.evaluations=1200000", "workers=1"]
    campaign += ["algorithm.chain.shares=[0.75,0.25]"]
    grid(tmp_path / "calm", *campaign)
    folder = tmp_path / "killed"

    def stage():
        for path in folder.glob("checkpoints/*.npz"):
            with np.load(path) as state:
                return next(int(state[key][0]) for key in state if key.endswith("stage"))
        return None

    for number in (0, 1):
        with started_grid(folder, *campaign, "checkpoint.seconds=0.05") as process:
            wait_until(lambda number=number: stage() == number or process.poll() is not None)
            assert process.poll() is None
            kill_tree(process)
    grid(folder, *campaign)
    assert results(folder) == results(tmp_path / "calm") and effort(folder) == effort(tmp_path / "calm")


def test_a_team_s_processor_time_is_the_sum_of_its_ranks(tmp_path):
    grid(tmp_path, *CELL, "runs=1", "algorithms=[island_lns]", "budget.cpu_seconds=0.6", ranks=3)
    (run_,) = analysis.load(tmp_path).itertuples()
    assert (
        len(set(run_.details["island_rank"])) > 1 and run_.cpu_seconds >= 0.5
    )  # the others' last moments are estimated


def test_a_chain_is_tuned_by_its_stages_parameters(tmp_path):
    pytest.importorskip("optuna")
    space = "+tune.space.hapso__share=[0.1,0.9]", "+tune.space.hapso__alpha=[0.0,1.0]"
    study = "instances=[att48,eil51,berlin52]", "m=[2]", "tune.algorithm=chain", "tune.runs=60", *space
    run("runners.tune", *study, "budget.evaluations=300", "workers=1", f"output_dir={tmp_path}")
    assert "Chain" in (tmp_path / "best.yaml").read_text()
    assert analysis.load(tmp_path / "tuning")["variant"].nunique() > 2


BEFORE_EFFORT = [
    store
    for name in ("released", "released_138f74d")
    for store in sorted((ROOT / "tests/runners" / name).rglob("results.h5"))
]


@pytest.mark.parametrize("store", BEFORE_EFFORT, ids=lambda path: path.parent.name)
def test_an_earlier_release_s_runs_show_their_effort_as_missing(store):
    runs = analysis.load(store)
    assert len(runs) and runs[["evaluations", "cpu_seconds"]].isna().all().all()
    assert set(analysis.anytime(runs)["unit"]) == {"seconds"}
