"""The variants in a campaign: as settings and exceptions, in the store, and in the report."""

import numpy as np
import pytest

import analysis
import mtsp
from tests.support.commands import grid, results, run

RULES = [
    "problem.depots=[1,1,7]",
    "problem.min_cities=0",
    "problem.max_cities=null",
    "problem.salesman_cost=100",
]
QUICK = ["runs=2", "budget.iterations=40"]


@pytest.fixture
def timed(save):
    rng = np.random.default_rng(0)
    cells = zip(rng.integers(0, 50, (12, 2)), rng.integers(0, 200, 12), strict=True)
    lines = [
        f"{x},{y},{int(i < 2)},{a * (i > 1)},{a + 150 if i > 1 else 900},3"
        for i, ((x, y), a) in enumerate(cells)
    ]
    return save("x,y,depot,earliest,latest,service\n" + "\n".join(lines), "timed.csv")


def test_the_grid_solves_the_variant_that_solve_does_on_any_ranks(tmp_path):
    overrides = ["instances=[att48,berlin52]", "algorithms=[lns,hapso,island_hapso]", *RULES, *QUICK]
    overrides.append("exceptions=[{instance:berlin52,open:true}]")
    grid(tmp_path / "local", *overrides)
    grid(tmp_path / "mpi", *overrides, ranks=3)
    assert results(tmp_path / "local") == results(tmp_path / "mpi")
    runs = analysis.load(tmp_path / "local")
    assert len(runs) == 12
    assert runs["best_known"].isna().all()  # the plain problem's values do not apply
    for stored in runs.itertuples():
        settings = {"depots": [1, 1, 7], "min_cities": 0, "max_cities": None, "salesman_cost": 100}
        instance = mtsp.read_instance(stored.instance)
        is_open = stored.instance == "berlin52"
        distance = {"distance": stored.metric} if stored.metric in ("rounded", "real") else {}
        problem = mtsp.Problem(instance, open=is_open, **distance, **settings)
        assert problem.cost(stored.routes) == stored.cost
    assert "12 " in run("runners.replay", tmp_path / "local", "--all")
    assert "othing to do" in grid(tmp_path / "local", *overrides)


def test_windows_reach_the_store_and_the_report(tmp_path, timed):
    folder = tmp_path / "out"
    instance = mtsp.read_instance(timed)
    grid(folder, f"instances=[{timed}]", "m=null", "algorithms=[lns]", *QUICK)
    timed.unlink()
    stored = analysis.load(folder).iloc[0]
    assert stored["m"] == 2
    assert stored["instance_data"].digest == instance.digest
    assert np.array_equal(stored["instance_data"].windows, instance.windows)
    run("runners.replay", folder, "--all")
    run("analysis", folder)
    assert list(folder.rglob("schedules_m2.png"))


def test_an_algorithm_that_cannot_is_refused_before_anything_runs(tmp_path, timed):
    output = grid(tmp_path / "out", f"instances=[{timed}]", "m=null", "algorithms=[lns,hapso]", code=2)
    assert "hapso" in output
    assert "lns" in output
    assert "Traceback" not in output
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("experiment", "runs", "example"),
    [("multi_depot", 430, "MS1d"), ("time_windows", "1,400", "n20w100.001")],
)
@pytest.mark.slow
def test_the_shipped_experiments_reach_their_best_values(tmp_path, benchmarks, experiment, runs, example):
    shipped = [f"+experiment={experiment}", f"instance_dir={benchmarks / experiment / 'instances'}"]
    assert f"{runs} runs" in grid(tmp_path, *shipped, "dry_run=true")
    quick = ["runs=1", "budget.seconds=null", "budget.iterations=30000"]
    grid(tmp_path, *shipped, f"instances=[{example}]", *quick)
    assert analysis.load(tmp_path)["gap"].tolist() == [pytest.approx(0, abs=0.001)]
