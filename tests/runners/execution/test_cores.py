"""The axis `cores` and targets in a grid, on real processes and ranks."""

import signal
from itertools import combinations

import h5py
import numpy as np
import pytest

import analysis
import mtsp
from runners.execution.scheduler import IdleWorkers, Scheduler
from runners.plan import Job
from runners.process.cores import Place, physical_cores, share_out
from runners.store.spec import Spec
from tests.support.commands import (
    family,
    finish,
    grid,
    is_alive,
    kill_tree,
    results,
    run,
    started_grid,
    stored_runs,
    wait_until,
)

CELL = ["instances=[berlin52]", "m=[3]", "runs=2"]
STUDY = [*CELL, "algorithms=[island_apso,lns]", "budget.iterations=3000", "cores=[1,2,3]"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cores")
    grid(folder, *STUDY, "workers=3")
    return folder


def test_each_run_gets_its_cores_and_the_results_of_solve(study):
    runs = analysis.load(study)
    assert runs.groupby("cores").size().to_dict() == {1: 4, 2: 4, 3: 4} and set(runs["cities"]) == {52}
    for own in runs.itertuples():
        assert len(set(own.details.get("island_rank", [0]))) == own.cores
        alone = mtsp.solve(own.problem, own.target, seed=own.seed, iterations=3000, workers=own.cores)
        assert own.routes == alone.routes
    with h5py.File(study / "results.h5") as file:
        assert file.attrs["format_version"] == 5
    assert "It matches" in run("runners.replay", study, runs.query("variant == 'lns cores=3'")["id"].iloc[0])


def test_ranks_give_the_same_and_never_share_a_core(study, tmp_path):
    grid(tmp_path, *STUDY, ranks=3)
    assert results(tmp_path) == results(study)
    for folder in (study, tmp_path):
        runs = analysis.load(folder)
        for one in runs.itertuples():
            middle = one.started + one.seconds / 2
            busy = runs[(runs["started"] <= middle) & (middle <= runs["started"] + runs["seconds"])]
            assert len(busy) == 1 or busy["cores"].sum() <= len(physical_cores())


def test_a_small_launch_does_what_fits_and_names_the_rest(study, tmp_path):
    output = grid(tmp_path, *STUDY, "workers=2", code=75)
    assert "4 runs (2 of island_apso cores=3, 2 of lns cores=3)" in output and "--ntasks=3" in output
    assert stored_runs(tmp_path) == 8
    assert "Nothing to do" not in grid(tmp_path, *STUDY, "workers=1", code=75)
    assert "--ntasks=10 --threads-per-core=1" in grid(tmp_path, *STUDY, "cores=[1,10]", "dry_run=true")
    grid(tmp_path, *STUDY, "workers=3")
    assert results(tmp_path) == results(study)


def test_a_grid_without_the_axis_points_to_it(tmp_path):
    plain = [*CELL, "algorithms=[island_apso]", "budget.iterations=20"]
    grid(tmp_path / "one", *plain)
    grid(tmp_path / "two", *plain, "runs=1", ranks=2)
    assert analysis.load(tmp_path / "two")["cores"].tolist() == [2]
    assert "add cores=[1,2,4]" in grid(tmp_path / "one", *plain)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["algorithms=[hapso]", "cores=[1,2]"], "Its parallel version is island_hapso"),
        (["algorithms=[ga]", "cores=[1,2]"], "has no parallel version"),
        (["algorithms=[island_apso]", "cores=[1,16]"], "10 islands cannot use cores=16"),
        (["algorithms=[island_apso]", "algorithm.island_apso.islands=cores"], "needs the axis cores"),
        (["cores=[0]"], "cores must be"),
        (["ranks_per_run=[1,2]"], "use cores"),
        (["budget.target=1", "budget.target_gap=1"], "either a target or a target_gap"),
        (["m=[3,9]", "budget.target_gap=1"], "berlin52 m=9 has none"),
        (["algorithms=[lns]", "problem.objective=pareto", "budget.target_gap=1"], "a front has no gap"),
    ],
)
def test_what_cannot_be_measured_is_refused(tmp_path, overrides, message):
    assert message in grid(tmp_path, *CELL, *overrides, code=2)


def test_islands_can_grow_with_the_cores(tmp_path):
    grid(tmp_path, "+experiment=speedup_weak", *CELL, "budget.iterations=30", "cores=[1,2]", "workers=2")
    runs = analysis.load(tmp_path)
    assert (runs["details"].map(lambda own: len(own["island_rank"])) == 10 * runs["cores"]).all()
    assert analysis.speedup(runs)["kind"].tolist() == 4 * ["growing work"]


def test_a_gap_is_one_configuration_and_ends_each_team_at_the_same_point(tmp_path, ranks):
    aimed = ["instances=[att48,berlin52]", "m=[3]", "runs=3", "algorithms=[island_apso]", "cores=[1,2]"]
    grid(tmp_path, *aimed, "budget.target_gap=40", *([] if ranks else ["workers=2"]), ranks=ranks)
    runs = analysis.load(tmp_path)
    assert np.allclose(runs["target_cost"], 1.4 * runs["best_known"])
    assert set(runs["configuration"]) == {"island_apso"} and runs["iterations"].min() < 2000
    assert (runs.groupby(["cell", "run"])[["cost", "iterations"]].nunique() == 1).all(axis=None)
    assert "Runs that reached their target: island_apso cores=1 " in run(
        "analysis", tmp_path, "--max-figures", 0
    )


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_local_team_goes_on_from_its_checkpoint(tmp_path, ending):
    campaign = [
        *CELL,
        "runs=1",
        "algorithms=[island_hapso]",
        "budget.iterations=60000",
        "cores=[2]",
        "workers=2",
    ]
    with started_grid(tmp_path, *campaign, "checkpoint.seconds=0.05") as process:
        wait_until(lambda: any(tmp_path.glob("checkpoints/*.npz")))
        if ending == "stop":
            process.send_signal(signal.SIGUSR1)
            assert "checkpoint" in finish(process, 75)
        kill_tree(process)
    assert "restarts" not in grid(tmp_path, *campaign)
    (own,) = analysis.load(tmp_path).itertuples()
    alone = mtsp.solve(own.problem, "island_hapso", seed=own.seed, iterations=60_000)
    assert own.routes == alone.routes
    assert np.array_equal(own.details["migration_cost"], alone.details["migration_cost"])


def test_an_error_in_a_member_of_a_local_team_fails_only_that_run(tmp_path):
    sinking = ["+algorithm.s._target_=tests.support.puppets.SinkingIslands", "+algorithm.s.member=[0,1]"]
    grid(
        tmp_path,
        *CELL,
        *sinking,
        "algorithms=[s]",
        "runs=8",
        "budget.iterations=40",
        "cores=[2]",
        "workers=2",
        code=1,
    )
    failures = [
        line
        for line in run("runners.status", tmp_path, code=1).splitlines()
        if "run failed with" in line or "runs failed with" in line
    ]
    assert 0 < stored_runs(tmp_path) < 16 and failures and all("the island sank" in line for line in failures)


def test_each_core_goes_to_one_worker():
    places = [("a", [0, 1]), ("a", [0]), ("a", [0, 1]), ("b", [0]), ("b", [0])]
    assert share_out([Place(host, set(cores), cores, 2) for host, cores in places]) == {1: 0, 0: 1, 3: 0}


def teams_at_once(cores, seconds, workers, with_core):
    spec = Spec(None, "x", {}, "", mtsp.Budget(1), 0, "", "", {}, cores=cores)
    scheduler = Scheduler([Job(spec, None, range(99), seconds, cores)], workers, has_teams=True)
    idle = IdleWorkers(range(workers), with_core, is_timed=True)
    teams = []
    while assignment := scheduler.assign(len(idle), idle.can_start):
        teams.append(idle.take(assignment.team_size))
    assert not any(set(a) & set(b) for a, b in combinations(teams, 2))
    return teams


def test_teams_fill_the_cores_but_spare_a_busy_coordinator():
    assert teams_at_once(4, 60, 8, range(8)) == [(4, 5, 6, 7), (0, 1, 2, 3)]
    assert teams_at_once(1, 0.01, 4, range(4)) == [(3,), (2,), (1,)]
    assert teams_at_once(4, 0.01, 4, range(4)) == [(0, 1, 2, 3)]
    assert teams_at_once(1, 60, 8, [0, 1]) == [(1,), (0,)]
    assert teams_at_once(4, 60, 8, [0, 1]) == [(0, 1, 2, 3)]


def test_the_numbers_of_cores_take_turns():
    specs = [Spec(None, "x", {}, "", mtsp.Budget(1), 0, "", "", {}, cores=cores) for cores in (1, 2)]
    scheduler = Scheduler([Job(spec, None, range(4), 9.0, spec.cores) for spec in specs], 2, has_teams=True)
    order = [scheduler.assign(2)[1:] for _ in range(4)]
    assert order == [([0], 2), ([1], 2), ([0], 1), ([1], 1)]
    assert [scheduler.assign(1)[1:] for _ in range(2)] == [([2], 1), ([3], 1)] and not scheduler.assign(1)


def test_a_replay_on_fewer_cores_checks_the_routes_and_keeps_no_wrong_time(study, tmp_path):
    assert "12 runs again: 12 match" in run("runners.replay", study, "--all", "--workers", 1)
    output = run("runners.replay", study, "--all", "--workers", 2, "--output", tmp_path, code=1)
    assert "4 runs could not be done again: their times need cores=3" in output
    assert set(analysis.load(tmp_path)["cores"]) == {1, 2}


def test_no_follower_outlives_a_launch_whose_other_processes_are_killed(tmp_path):
    campaign = [*CELL, "algorithms=[island_hapso]", "budget.seconds=999", "cores=[2]", "workers=2"]
    with started_grid(tmp_path, *campaign, "checkpoint.seconds=0.05") as process:
        wait_until(lambda: any(tmp_path.glob("checkpoints/*.npz")))
        *others, follower = sorted(family(process), key=lambda member: len(member.parents()))
        for member in others:
            member.suspend()  # so that none ends the follower
        for member in others:
            member.kill()
        wait_until(lambda: not is_alive(follower))
