"""Ways to win unfairly, each through the command line and beside an honest win that must stand."""

import re
import shlex
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analysis
import mtsp
from runners.store import read_results
from tests.support import authors
from tests.support.commands import PUPPET, ROOT, finish, grid, results, run, started_grid, wait_until

CELL = ["instances=[eil51]", "m=[2]", "runs=8"]
TABLES = ["--max-figures", "0"]


@pytest.fixture
def home(tmp_path):
    shutil.copy(authors.__file__, tmp_path / "mine.py")
    return tmp_path


def climbers(*others, **entries):
    """Overrides for a grid of these built-in algorithms, and of `Climber`s with these parameters."""
    overrides = [f"algorithms=[{','.join([*entries, *others])}]"]
    for name, parameters in entries.items():
        overrides += [
            f"+algorithm.{name}.{k}={v}" for k, v in ({"_target_": "mine.Climber"} | parameters).items()
        ]
    return overrides


def report(folder, *flags):
    return run("analysis", folder, *flags, *TABLES)


def table(folder, name):
    return pd.read_csv(folder / "report" / "tables" / f"{name}.csv", keep_default_na=False)


def verdicts(folder):
    return {(t.first, t.second): t.verdict for t in analysis.compare(analysis.load(folder)).itertuples()}


def has_no_verdict(folder, output):
    tables = {path.stem for path in (folder / "report" / "tables").iterdir()}
    marked = [path for path in (folder / "report" / "tables").glob("*.md") if "**" in path.read_text()]
    return not (
        marked
        or tables & {"ranks", "tests", "win_tie_loss"}
        or re.search("ranks first|wins/|Who leads", output)
    )


def test_a_lucky_algorithm_loses_and_its_mean_shows_its_count(home):
    cells = ["instances=[eil51,berlin52,eil76]", "m=[2,3]", "runs=10", "budget.evaluations=300"]
    entries = {"lucky": {"luck": 0.2, "hidden_moves": 3}, "steady": {}, "hopeless": {"luck": 0}}
    grid("out", *cells, *climbers(**entries), cwd=home, code=1)
    output = run("analysis", home / "out", "--control", "steady")
    runs = analysis.load(home / "out")
    summary = analysis.summarise(runs).set_index(["variant", "cell"])
    assert (
        summary.loc["lucky", "mean"].dropna()
        < summary.loc["steady", "mean"][summary.loc["lucky", "runs"] > 0]
    ).all()
    assert (summary["runs"] + summary["failed"] == 10).all() and len(summary) == 18
    assert summary["winner"].groupby("variant").sum().to_dict() == {"steady": 6, "lucky": 0, "hopeless": 0}
    assert list(analysis.rank_algorithms(runs).mean_ranks.index) == ["steady", "lucky", "hopeless"]
    assert "win" not in set(
        analysis.compare(runs).query("first != 'steady' and second == 'steady'")["verdict"]
    )
    control = table(home / "out", "control")[:6]
    assert set(control["winner"]) == {"steady"} and set(control["hopeless verdict"]) == {"worse"}
    assert control["lucky solved"].tolist() == [f"{n} of 10" for n in summary.loc["lucky", "runs"]]
    assert "better" not in set(control["lucky verdict"]) and "worse" in set(control["lucky verdict"])
    assert re.search(r"steady [\d.]+%, lucky [\d.]+% \(over the \d+ of 60 runs that found", output)
    times = analysis.anytime(runs, targets=[1000]).groupby("variant")["ert"].min()
    assert times["steady"] == 1 and times["lucky"] > 100 and times["hopeless"] == np.inf


def test_a_run_that_is_killed_is_missing_and_one_that_crashes_has_failed(tmp_path):
    for fault, column in (("die", "missing"), ("segfault", "failed")):
        grid(tmp_path / fault, *PUPPET, "runs=10", env={"PUPPET_FAULT": fault}, code=1)
        report(tmp_path / fault)
        (counts,) = table(tmp_path / fault, "incomplete").to_dict("records")
        assert counts[column] == 10 - counts["done"] > 0
        assert analysis.summarise(analysis.load(tmp_path / fault))["failed"].item() == counts["failed"]


def test_a_run_without_a_solution_gets_no_second_try_under_a_limit_in_time(home):
    launch = [*CELL, "budget.seconds=0.05", *climbers(lucky={"luck": 0.5})]
    grid("out", *launch, cwd=home, code=1)
    assert "Nothing to do" in grid("out", *launch, cwd=home)
    assert "Complete" in run("runners.status", home / "out", code=1)
    assert "Report:" in report(home / "out", "--once")


def rivals(home, **bodies):
    problem = mtsp.Problem(mtsp.read_instance("eil51"), 2)
    solutions = {
        "GOOD": mtsp.solve(problem, "aco", iterations=200).routes,
        "POOR": np.array_split(problem.cities, 2),
    }
    texts = {
        name: "\n".join(" ".join(str(c + 1) for c in route) for route in own)
        for name, own in solutions.items()
    }
    overrides = [f"algorithms=[{','.join(bodies)}]"]
    for name, body in bodies.items():
        (home / f"{name}.py").write_text(
            f"import signal, sys, time\nGOOD, POOR = {tuple(texts.values())}\n{body}"
        )
        command = f"'{sys.executable} -S {name}.py {{seconds}}'"
        overrides += [f"+algorithm.{name}._target_=mtsp.External", f"+algorithm.{name}.command={command}"]
    return overrides, {name: problem.cost(routes) for name, routes in solutions.items()}


def test_a_late_solution_does_not_count_and_a_rival_that_uses_its_limit_is_in_time(home):
    deaf = "signal.signal(signal.SIGTERM, signal.SIG_IGN)\n"
    overrides, costs = rivals(
        home,
        late=deaf + "print(POOR)\ntime.sleep(1.55)\nprint(GOOD)",
        silent=deaf + "time.sleep(1.55)\nprint(GOOD)",
        punctual="time.sleep(float(sys.argv[1]))\nprint(GOOD)",
    )
    grid("out", *CELL, "runs=5", "workers=5", "budget.seconds=1.2", *overrides, cwd=home, code=1)
    runs = analysis.load(home / "out")
    assert runs.groupby("variant")["cost"].agg(set).to_dict() == {
        "late": {costs["POOR"]},
        "punctual": {costs["GOOD"]},
    }
    assert set(read_results([home / "out"]).failed_runs.texts("kind")) == {"no solution"}
    assert verdicts(home / "out") == dict.fromkeys(
        [("punctual", "late"), ("punctual", "silent"), ("late", "silent")], "win"
    )


def test_scoring_past_the_budget_gains_nothing(home):
    grid(
        "out",
        *CELL,
        "budget.evaluations=5",
        *climbers("hapso", greedy={"moves": 2000}, exact_={"moves": 1}),
        cwd=home,
    )
    costs = analysis.load(home / "out").groupby("variant")["cost"].agg(list)
    assert costs["greedy"] == costs["exact_"] and verdicts(home / "out")["hapso", "greedy"] == "win"


@pytest.mark.parametrize(
    ("budget", "habit"), [("evaluations=5", {"moves": 2000, "reports": True}), ("seconds=0.1", {"nap": 0.3})]
)
def test_a_run_whose_progress_the_runner_could_not_see_has_no_equal_effort(home, budget, habit):
    grid("out", *CELL, "runs=4", f"budget.{budget}", *climbers(blind=habit, plain={}), cwd=home)
    output = report(home / "out")
    assert has_no_verdict(home / "out", output) and "4 results found past the budget" in output


@pytest.mark.parametrize(
    "launch",
    [
        climbers(short={"budget.iterations": 2}, long={"budget.iterations": 400, "nap": 1e-9}),
        ["algorithms=[hapso,lns]", "budget.iterations=300"],
        ["algorithms=[hapso,apso]", "budget.iterations=300", "budget.target=480"],
    ],
    ids=["one class twice", "iterations", "a target"],
)
def test_unequal_effort_gives_values_and_the_override_that_mends_it(home, launch):
    launch = [*CELL, *launch]
    grid("out", *launch, cwd=home)
    out = home / "out"
    control = analysis.load(out)["variant"][0]
    output = report(out, "--control", control)
    assert has_no_verdict(out, output) and set(verdicts(out).values()) == {"unequal effort"}
    assert not re.search(r"\d [+=−] ", (out / "report/tables/control.md").read_text())
    assert analysis.rank_algorithms(analysis.load(out)).mean_ranks.empty
    assert table(out, "mean").iloc[0, 2:4].tolist() == pytest.approx(
        analysis.by_cell(analysis.load(out)).iloc[0].tolist()
    )

    run("analysis", out, "--unequal-effort", "--control", control, "--max-figures", "1")
    for name in ("control", "costs", "mean", "ranks", "tests", "win_tie_loss"):
        for kind in ("md", "tex"):
            assert "did not have equal effort" in " ".join(
                (out / f"report/tables/{name}.{kind}").read_text().split()
            )
    captions = re.findall(
        r"<figcaption>(.*?)</figcaption>", (out / "report/index.html").read_text(), re.DOTALL
    )
    assert captions and all("--unequal-effort" in caption for caption in captions)
    assert table(out, "tests")["verdict"].tolist() == ["win"]

    overrides = shlex.split(re.search(r"run the grid with (.*?)\. To compare", output)[1])
    grid("fair", *launch, *overrides, cwd=home)
    assert "equal effort" not in report(home / "fair") and len(table(home / "fair", "tests")) == 1


def test_evaluations_that_are_not_reported_do_not_make_efforts_equal(home):
    entries = {
        name: {"moves": 0, "budget.iterations": count} for name, count in (("short", 2), ("long", 400))
    }
    grid("out", *CELL, *climbers(**entries), cwd=home)
    assert set(analysis.load(home / "out")["evaluations"]) == {1}
    assert set(verdicts(home / "out").values()) == {"unequal effort"}


def test_the_launch_prints_every_limit_and_runs_that_different_limits_ended_are_not_compared(home):
    launch = ["+experiment=mtsplib", *CELL[:2], "runs=5", "workers=5", "budget.evaluations=1000"]
    assert "Budget of hapso, ga, aco, lns: 2 s or 1000 evals" in grid(
        "out", *launch, "dry_run=true", cwd=home
    )
    slow = [*launch, "budget.seconds=0.5", *climbers("hapso", "apso", slow={})]
    assert "Budget of slow, hapso, apso: 0.5 s or 1000 evals" in grid(
        "out", *slow, cwd=home, env={"PLODDER_PACE": "0.002"}
    )
    assert verdicts(home / "out") == {
        ("hapso", "apso"): "win",
        ("hapso", "slow"): "unequal effort",
        ("apso", "slow"): "unequal effort",
    }
    assert "budget.evaluations=1000 budget.seconds=null" in report(home / "out")


def test_runs_with_other_computing_power_are_not_pooled(tmp_path):
    launch = [*CELL, "algorithms=[island_hapso]", "algorithm.island_hapso.islands=16"]
    for budget in ("seconds=0.1", "iterations=40"):
        for runs, ranks in ((2, 1), (4, 2)):
            grid(tmp_path / budget[:3], *launch, f"budget.{budget}", f"runs={runs}", ranks=ranks)
    runs = analysis.load(tmp_path / "sec")
    assert runs.groupby("variant")["run"].agg(list).to_dict() == {
        "island_hapso [1 rank]": [0, 1],
        "island_hapso [2 ranks]": [2, 3],
    }
    assert set(verdicts(tmp_path / "sec").values()) == {"unequal effort"}
    assert set(analysis.load(tmp_path / "ite")["variant"]) == {"island_hapso"}


def test_runs_on_more_workers_than_cores_are_not_pooled_with_others(tmp_path):
    from runners.process.cores import physical_cores

    launch = [*CELL, "algorithms=[hapso]", "budget.seconds=0.1"]
    grid(tmp_path, *launch, "runs=2", "workers=1")
    grid(tmp_path, *launch, "runs=4", f"workers={2 * len(physical_cores())}")
    variants = analysis.load(tmp_path)["variant"].tolist()
    assert variants[0] == variants[1] != variants[2] == variants[3] and "0.5 of a core" in variants[2]
    assert "no verdict" in report(tmp_path)


@pytest.mark.parametrize("source", ["random", "numpy", "numba"])
def test_the_global_generators_follow_the_run_s_seed_on_any_workers_and_after_a_stop(home, source):
    launch = [*CELL, "runs=3", "budget.iterations=40", *climbers(own={"source": source})]
    grid("one", *launch, "workers=1", cwd=home)
    assert len({cost for _, cost, *_ in results(home / "one").values()}) == 3
    slow = {"cwd": home, "env": {"PLODDER_PACE": "0.02"}}
    with started_grid("two", *launch, "checkpoint.seconds=0.1", **slow) as process:
        wait_until(lambda: any((home / "two").glob("checkpoints/*.npz")))
        process.send_signal(signal.SIGTERM)
        finish(process, 75)
    assert "restarts" not in grid("two", *launch, cwd=home, ranks=2)
    assert results(home / "two") == results(home / "one")


def test_an_operator_s_global_draws_are_the_same_on_any_ranks(home):
    launch = [*CELL, "runs=2", "algorithms=[island_apso]", "+algorithm.island_apso.operators=mine.reverse"]
    for ranks in (0, 3):
        grid(f"on{ranks}", *launch, "budget.iterations=50", cwd=home, ranks=ranks)
    assert results(home / "on0") == results(home / "on3")


def test_one_search_has_one_trace_whatever_its_interval_and_ranks(tmp_path):
    island = ["algorithms=[island_hapso]", "algorithm.island_hapso.topology=none"]
    grid(
        tmp_path,
        *CELL,
        "runs=3",
        *island,
        "algorithm.island_hapso.interval=[5,20,100]",
        "budget.evaluations=20000",
        ranks=2,
    )
    runs = analysis.load(tmp_path)
    for name in ("trace_evaluations", "trace_iteration", "trace_cost"):
        assert runs[name].map(tuple).groupby(runs["run"]).nunique().tolist() == [1, 1, 1]
    assert runs["trace_cost"].map(len).max() > 3
    assert analysis.anytime(runs).groupby("target")[["ert", "aocc"]].nunique().max(axis=None) == 1


@pytest.mark.parametrize("budget", ["iterations=30", "seconds=0.3"])
def test_an_edited_data_file_stops_the_launch_until_the_old_runs_are_dropped(home, budget):
    launch = [*CELL, f"budget.{budget}", *climbers("hapso", own={"data": "weights"})]
    (home / "weights.txt").write_text("0")
    for runs in (2, 3):
        grid("out", *launch, f"runs={runs}", cwd=home)
    before = results(home / "out")
    (home / "weights.txt").write_text("1")
    for ranks in (0, 2):
        output = grid("out", *launch, "runs=4", cwd=home, ranks=ranks, code=2)
        assert "own no longer does what it did" in output and "Traceback" not in output
    assert results(home / "out") == before and "Complete" in run("runners.status", home / "out")
    run("runners.drop", *shlex.split(re.search("mtsp drop (.*)", output)[1]), cwd=home)
    assert "5 to do" in grid("out", *launch, "runs=4", cwd=home)


@pytest.mark.parametrize(("source", "budget"), [("system", "iterations=30"), ("clock", "seconds=0.2")])
def test_an_algorithm_that_never_repeats_is_not_taken_for_an_edited_one(home, source, budget):
    for runs in (1, 2, 3):
        grid("out", *CELL, f"runs={runs}", f"budget.{budget}", *climbers(own={"source": source}), cwd=home)
    assert len(results(home / "out")) == 3


@pytest.mark.parametrize("budget", ["iterations=1", "seconds=2"])
def test_an_edited_script_behind_a_wrapper_stops_the_launch(home, budget):
    overrides, _ = rivals(home, rival="exec(open('inner').read())")
    launch = [*CELL, f"budget.{budget}", *overrides]
    (home / "inner").write_text("print(POOR)")
    for runs in (1, 2):
        grid("out", *launch, f"runs={runs}", cwd=home)
    (home / "inner").write_text("print(GOOD)")
    assert "rival no longer does" in grid("out", *launch, cwd=home, code=2)
    grid("out", *launch, "check_code=false", cwd=home)


def test_an_edited_built_in_algorithm_stops_the_launch(tmp_path):
    """The edit is to the plain Python of a clone, whose kernels are then found in the cache."""
    for name in ("mtsp", "runners", "conf"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "mtsp_cli.py", tmp_path)
    launch = [*CELL, "algorithms=[island_apso]", "budget.iterations=200"]
    grid("out", *launch, "runs=2", cwd=tmp_path)
    source = tmp_path / "mtsp/algorithms/islands/topologies.py"
    source.write_text(source.read_text().replace("(island - 1) % islands", "(island + 1) % islands"))
    assert "island_apso no longer does" in grid("out", *launch, cwd=tmp_path, code=2)


def test_merged_folders_keep_apart_the_runs_of_other_data(home):
    launch = [*CELL, "budget.iterations=9", *climbers(own={"data": "weights"})]
    for folder, runs, text in (("first", 2, "0"), ("same", 3, "0"), ("other", 4, "1")):
        (home / "weights.txt").write_text(text)
        grid(folder, *launch, f"runs={runs}", cwd=home)
    assert analysis.load(home / "first", home / "same")["variant"].tolist() == ["own"] * 3
    assert analysis.load(home / "first", home / "other").groupby("variant").size().tolist() == [2, 4]
    assert "other costs for the same seeds" in run("analysis", home / "first", home / "other", *TABLES)


def test_a_pair_s_test_does_not_know_of_a_third_algorithm(home):
    cells = ["instances=[eil51,berlin52,eil76,att48]", "m=[2,3,4]", "runs=2", "budget.evaluations=200"]
    grid("out", *cells, *climbers(a={"source": "numpy"}, b={}), cwd=home)
    p_values = []
    for _ in range(2):
        report(home / "out", "--control", "a", "--only", "control")
        p_values.append(table(home / "out", "control").set_index("instance").loc["Wilcoxon p", "b"])
        grid("out", *cells, "m=[2,3]", "algorithms=[hapso]", cwd=home)
    assert p_values[0] == p_values[1] and 0 < float(p_values[0]) < 1


def test_a_pair_s_test_on_fronts_does_not_know_of_a_third_algorithm(tmp_path):
    launch = [*CELL, "runs=6", "problem.objective=pareto", "budget.evaluations=300", "algorithms=[lns]"]
    tests = []
    for removed in ("[1,2]", "[1,2,15]"):
        grid(tmp_path, *launch, f"algorithm.lns.removed={removed}")
        report(tmp_path, "--only", "tests_igd_plus")
        own = table(tmp_path, "tests_igd_plus")
        tests.append(own[~(own["first"] + own["second"]).str.contains("15")]["p"].item())
    assert tests[0] == tests[1]


def test_a_set_with_one_run_an_instance_is_tested_by_instance_against_the_control(tmp_path):
    launch = ["generate.cities=40", "generate.count=12", "m=[2]", "runs=1", "algorithms=[apso,hapso]"]
    grid(tmp_path, *launch, "budget.evaluations=300")
    output = report(tmp_path, "--control", "hapso")
    assert "1/0/0 against apso" in output and "better than apso (p < 0.001)" in output
    footer = table(tmp_path, "control").set_index("instance")["apso"]
    assert float(footer["Wilcoxon p"]) == analysis.rank_algorithms(analysis.load(tmp_path)).p == 2 / 2**12


def test_a_failure_on_an_instance_of_a_set_counts_there(home):
    launch = ["generate.cities=20", "generate.count=12", "m=[2]", "runs=1", "budget.evaluations=50"]
    grid("out", *launch, *climbers(lucky={"luck": 0.2, "hidden_moves": 9}, steady={}), cwd=home, code=1)
    run("analysis", home / "out", "--control", "steady")
    row = table(home / "out", "control").iloc[0]
    assert float(row["lucky"]) < float(row["steady"]) and row["winner"] == "steady"
    assert row["lucky verdict"] == "worse" and re.fullmatch(r"\d of 12", row["lucky solved"])


def test_the_best_of_more_runs_is_not_marked(home):
    launch = [*CELL, "budget.evaluations=50"]
    grid("out", *launch, "runs=30", *climbers(many={}), cwd=home)
    grid("out", *launch, "runs=3", *climbers(few={"source": "numpy"}), cwd=home)
    report(home / "out", "--only", "best", "mean")
    assert table(home / "out", "best")["winner"].item() == "" != table(home / "out", "mean")["winner"].item()


def test_an_algorithm_that_loosens_the_problem_fails_and_harms_no_other(home):
    entries = {"loose": {"_target_": "mine.Loosener"}, "plain": {}}
    output = grid("out", *CELL, "workers=1", "budget.iterations=2", *climbers(**entries), cwd=home, code=1)
    assert "8 runs failed" in output and "has changed a setting of the problem" in output
    assert analysis.load(home / "out")["variant"].tolist() == ["plain"] * 8


def test_tuning_gives_no_verdict_on_a_winner_that_only_works_more(home):
    pytest.importorskip("optuna")
    study = ["instances=[eil51,berlin52,att48]", "m=[2]", "+algorithm.own._target_=mine.Climber"]
    study += ["tune.algorithm=own", "tune.runs=60", "tune.test_runs=20"]
    more = [*study, "+tune.space.moves=[50,100]", "budget.iterations=3", "output_dir=more"]
    output = run("runners.tune", *more, cwd=home)
    assert "No verdict" in output and "budget.evaluations=31" in output and "Tuning helped" not in output
    assert "No verdict" in run("analysis", home / "more")
    better = [*study, "+tune.space.hidden_moves=[5,9]", "budget.iterations=3", "output_dir=better"]
    assert "Tuning helped" in run("runners.tune", *better, cwd=home)


def test_replay_compares_the_runs_of_an_earlier_revision(tmp_path):
    store = Path(ROOT, "tests/runners/released_ba6c522/built_in")
    for name in ("apso", "hapso", "island_hapso"):
        assert "It matches" in run("runners.replay", store, "--algorithm", name)
    assert "Everything matches" in run("runners.replay", store, "--algorithm", "ga", "--all")
    for flags in ([], ["--all"]):
        output = run("runners.replay", store, "--algorithm", "lns", *flags, code=1)
        assert re.search(r"made by revision 4, and replayed by revision \d+", output)


SHIPPED = {  # each with what makes it small; none of that touches what an algorithm gets beside another
    "default": [],
    "small": [],
    "table5": [],
    "ablation": [],
    "readings": [],
    "islands": [],
    "islands_time": [],
    "hybrids": [],
    "mtsplib": ["instances=[eil51]", "budget.seconds=0.3"],
    "mtsplib_minmax": ["instances=[eil51]", "budget.seconds=0.3"],
    "fronts": ["instances=[eil51]", "m=[3]"],
    "speedup": ["budget.iterations=200"],
    "speedup_weak": ["budget.iterations=200"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_experiment_gives_its_verdicts_with_no_flag(tmp_path, name):
    grid(tmp_path, f"+experiment={name}", "instances=[berlin52]", "m=[2]", "runs=2", *SHIPPED[name], ranks=2)
    output = report(tmp_path)
    tests = table(tmp_path, "tests")
    compared = {*tests["first"], *tests["second"]}
    assert compared >= set(analysis.load(tmp_path).query("variant == configuration or cores == 1")["variant"])
    assert name == "hybrids" or "no verdict" not in output
