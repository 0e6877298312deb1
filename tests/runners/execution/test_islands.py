"""Island runs across real ranks."""

import signal
from contextlib import suppress

import numpy as np
import pytest

import analysis
from tests.support.commands import (
    finish,
    grid,
    kill_tree,
    results,
    run,
    started_grid,
    stored_runs,
    wait_until,
)

ONE_CELL = ["+experiment=small", "instances=[berlin52]", "m=[3]"]
MIXED = [
    *ONE_CELL,
    "runs=2",
    "budget.iterations=45",
    "algorithms=[hapso,island_hapso,island_apso]",
    "algorithm.island_hapso.topology=[ring,complete,random,none,self]",
    "algorithm.island_hapso.islands=4",
    "algorithm.island_apso.islands=[1,3,9]",
]


def migrations(folder):
    runs = analysis.load(folder)
    return [
        {name: values.tolist() for name, values in own.items() if name != "island_rank"}
        for own in runs["details"]
    ]


def team_sizes(folder):
    runs = analysis.load(folder).query("algorithm != 'hapso'")
    return runs.assign(ranks=[len(set(own["island_rank"])) for own in runs["details"]])


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("islands")
    grid(folder, *MIXED)
    return folder


@pytest.mark.parametrize(
    ("ranks", "limit", "largest_team"),
    [(1, "null", 1), (2, "null", 2), (3, "null", 3), (8, "null", 5), (3, 1, 1)],
)
def test_results_are_the_same_on_any_number_of_ranks(local, tmp_path, ranks, limit, largest_team):
    grid(tmp_path, *MIXED, f"ranks_per_run={limit}", ranks=ranks)
    assert results(tmp_path) == results(local) and migrations(tmp_path) == migrations(local)
    # The first run, of nine islands, finds every rank free. Later teams depend on who finishes when.
    assert team_sizes(tmp_path)["ranks"].max() == largest_team


def test_island_lns_is_the_same_on_any_number_of_ranks_and_across_a_stop(tmp_path):
    campaign = [*ONE_CELL, "algorithms=[island_lns]", "algorithm.island_lns.islands=3", "runs=1"]
    campaign += ["problem.objective=minmax", "budget.iterations=250000"]
    grid(tmp_path / "local", *campaign)
    with started_grid(tmp_path / "mpi", *campaign, "checkpoint.seconds=0.1", ranks=2) as process:
        wait_until(lambda: any((tmp_path / "mpi").glob("checkpoints/*.npz")))
        process.send_signal(signal.SIGUSR1)
        finish(process, None)
    grid(tmp_path / "mpi", *campaign, ranks=3)
    assert results(tmp_path / "mpi") == results(tmp_path / "local")
    assert migrations(tmp_path / "mpi") == migrations(tmp_path / "local")


@pytest.mark.slow
def test_one_search_is_the_same_on_any_number_of_ranks_and_after_kills(tmp_path):
    """Under the cap, 12 salesmen are annealed in groups, and one salesman's population is bred at once."""
    np.save(cities := tmp_path / "cities.npy", np.random.default_rng(0).integers(10**6, size=(3000, 2)))
    campaign = [
        f"instances=[{cities}]",
        "m=[1,12]",
        "algorithms=[island_lns]",
        "algorithm.island_lns.islands=3",
    ]
    campaign += ["runs=1", "budget.iterations=130000"]
    grid(tmp_path / "local", *campaign)
    folder = tmp_path / "mpi"

    def saves():
        with suppress(FileNotFoundError):
            return {path.stat().st_mtime_ns for path in folder.glob("checkpoints/*.npz")}
        return set()

    for ranks in (3, 2):
        before = saves()
        with started_grid(folder, *campaign, "checkpoint.seconds=0.4", ranks=ranks) as process:
            wait_until(lambda before=before: saves() - before or process.poll() is not None)
            assert process.poll() is None
            kill_tree(process)
    grid(folder, *campaign, ranks=3)
    assert results(folder) == results(tmp_path / "local")


def test_migrations_and_traces_are_stored(local):
    ring = analysis.load(local).query("variant == 'island_hapso topology=ring'").iloc[0]
    details = ring["details"]
    interval = ring["parameters"]["interval"]
    assert sorted(set(details["migration_iteration"])) == list(range(interval, 45, interval))
    assert ((details["migration_source"] + 1) % 4 == details["migration_target"]).all()
    assert set(details["island"]) == {0, 1, 2, 3} and details["island_cost"].min() == ring["cost"]


def test_a_budget_in_seconds_ends_every_team_and_gives_a_variant_equal_teams(tmp_path):
    grid(tmp_path, *MIXED, "budget.iterations=null", "budget.seconds=0.05", ranks=5)
    assert stored_runs(tmp_path) == 18
    teams = {(run.parameters["islands"], run.ranks) for run in team_sizes(tmp_path).itertuples()}
    assert teams == {(1, 1), (3, 3), (4, 4), (9, 5)}


@pytest.mark.parametrize("ranks", [0, 3])
def test_an_exception_on_one_island_fails_only_that_run(tmp_path, ranks):
    sinking = [
        "+algorithm.sinking._target_=tests.support.puppets.SinkingIslands",
        "+algorithm.sinking.member=[0,1,2]",
    ]
    grid(
        tmp_path,
        *ONE_CELL,
        *sinking,
        "+algorithm.sinking.islands=3",
        "algorithms=[sinking]",
        "runs=8",
        "budget.iterations=40",
        ranks=ranks,
        code=1,
    )
    status = run("runners.status", tmp_path, code=1)
    assert 0 < stored_runs(tmp_path) < 24 and stored_runs(tmp_path) % 3 == 0
    assert all("the island sank" in line for line in status.splitlines() if "failed with" in line)


def test_a_signal_stops_the_teams_and_the_rest_resumes(tmp_path):
    campaign = [*ONE_CELL, "algorithms=[island_hapso]", "runs=5000", "budget.iterations=200"]
    with started_grid(tmp_path / "a", *campaign, ranks=3) as process:
        wait_until(lambda: stored_runs(tmp_path / "a"))
        process.send_signal(signal.SIGUSR1)
        output = finish(process, None)
    assert "Stopped by SIGUSR1" in output and "failed" not in output
    runs = f"runs={analysis.load(tmp_path / 'a')['run'].max() + 3}"
    for name in "ab":
        grid(tmp_path / name, *campaign, runs)
    assert results(tmp_path / "a") == results(tmp_path / "b")
