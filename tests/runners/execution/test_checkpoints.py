"""A long run goes on where it was, and ends as if it had never stopped."""

import io
import random
import signal
import time

import numpy as np
import pytest

import analysis
import mtsp
from mtsp.errors import Interrupted
from mtsp.search import driver, registry
from tests.support.commands import PLODDER, finish, grid, kill_tree, results, started_grid, wait_until

ITERATIONS = {
    "apso": 60,
    "hapso": 60,
    "island_apso": 60,
    "island_hapso": 60,
    "ga": 30,
    "aco": 300,
    "lns": 30_000,
    "island_lns": 9000,
}


class Pauser:
    """Stops the run at every chance, and hands its state on through a real file's bytes."""

    interval = 1e-9
    state = None

    def save(self, state):
        np.savez(file := io.BytesIO(), **state)
        self.state = dict(np.load(io.BytesIO(file.getvalue())))
        raise Interrupted

    def expect(self, seconds):
        pass


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
@pytest.mark.parametrize("name", ITERATIONS)
def test_every_built_in_goes_on_exactly(name, objective):
    problem = mtsp.Problem(mtsp.read_instance("eil51"), 3, objective=objective, distance="real")
    calm = mtsp.solve(problem, name, seed=4, iterations=ITERATIONS[name])
    keeper = Pauser()
    pauses = 0
    while True:
        clock = mtsp.Clock(mtsp.Budget(ITERATIONS[name]))
        keeper.interval = 1e-9 if name != "lns" else 0.004
        try:
            result = driver.drive(problem, registry.resolve(name, {}), 4, clock, None, keeper)
            break
        except Interrupted:
            pauses += 1
    assert pauses >= 4 and (result.routes, result.trace.cost.tolist()) == (
        calm.routes,
        calm.trace.cost.tolist(),
    )
    assert {k: v.tolist() for k, v in result.details.items()} == {
        k: v.tolist() for k, v in calm.details.items()
    }


def saved(folder):
    return {path.stat().st_mtime_ns for path in folder.glob("checkpoints/*.npz")}


def stop_at_next_checkpoint(folder, *campaign, **options):
    before = saved(folder)
    with started_grid(folder, *campaign, "checkpoint.seconds=0.1", **options) as process:
        wait_until(lambda: saved(folder) - before or process.poll() is not None)
        process.send_signal(signal.SIGUSR1)
        return finish(process, None)


@pytest.mark.parametrize("guard", [[], ["guard.seconds=999"]], ids=["on the ranks", "in sandboxes"])
@pytest.mark.slow
def test_an_island_run_goes_on_with_a_team_of_another_size(tmp_path, guard):
    campaign = ["instances=[pr76]", "m=[3]", "runs=1", "algorithms=[island_hapso]", "budget.iterations=90000"]
    campaign += ["algorithm.island_hapso.topology=random", "algorithm.island_hapso.interval=100"]
    for ranks in (3,) if guard else (2, 0, 3):
        assert "0 of 1 run saved, and" in stop_at_next_checkpoint(
            tmp_path / "out", *campaign, *guard, ranks=ranks
        )
    grid(tmp_path / "out", *campaign, *guard, ranks=2)
    grid(tmp_path / "calm", *campaign)
    assert results(tmp_path / "out") == results(tmp_path / "calm") and not saved(tmp_path / "out")


@pytest.mark.slow
def test_random_kills_during_checkpoints_give_the_undisturbed_result(tmp_path, ranks):
    campaign = [*PLODDER, "algorithms=[plodder,lns]", "algorithm.plodder.budget.iterations=200"]
    campaign += ["algorithm.lns.budget.iterations=400000"]
    rng = random.Random(ranks)
    folder = tmp_path / "killed"
    for _ in range(3):
        before = saved(folder)
        with started_grid(folder, *campaign, "checkpoint.seconds=0.001", ranks=ranks) as process:
            wait_until(lambda before=before: saved(folder) - before or process.poll() is not None)
            time.sleep(rng.uniform(0, 0.3))
            kill_tree(process)
    assert "restarts" not in grid(folder, *campaign, ranks=ranks)
    grid(tmp_path / "calm", *campaign, env={"PLODDER_PACE": "0"})
    assert results(folder) == results(tmp_path / "calm")


def test_under_a_budget_in_seconds_the_time_used_counts(tmp_path):
    with started_grid(tmp_path, *PLODDER, "budget.seconds=4", "checkpoint.seconds=2") as process:
        wait_until(lambda: saved(tmp_path))
        process.send_signal(signal.SIGINT)
        finish(process, 75)
    grid(tmp_path, *PLODDER, "budget.seconds=4")
    (run,) = analysis.load(tmp_path).itertuples()
    assert run.seconds >= 4 and run.iterations <= 401 and np.all(np.diff(run.trace_seconds) >= 0)


@pytest.mark.parametrize("fault", ["damaged", "outdated", "pickled"])
def test_a_bad_checkpoint_restarts_its_run_with_a_note(tmp_path, fault):
    campaign = [*PLODDER, "budget.iterations=200"]
    stop_at_next_checkpoint(folder := tmp_path / "out", *campaign)
    (path,) = folder.glob("checkpoints/*")
    if fault == "damaged":
        path.write_bytes(path.read_bytes().replace(b"\x01\0\0\0\0\0\0\0", b"\x02\0\0\0\0\0\0\0"))
    else:
        stamp = np.array({"a": 1}, object) if fault == "pickled" else "another revision"
        np.savez(path, **dict(np.load(path)) | {"stamp": stamp})
    assert "restarts without its checkpoint" in grid(folder, *campaign, env={"PLODDER_PACE": "0"})
    grid(tmp_path / "calm", *campaign, env={"PLODDER_PACE": "0"})
    assert results(folder) == results(tmp_path / "calm")
