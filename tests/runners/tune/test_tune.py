"""`python -m runners.tune`, as a user drives it."""

import json
import shutil
import signal
import sys

import pytest
import yaml

import analysis
import mtsp
from runners.config.compose import compose_config
from runners.config.schema import GridConfig, TuneConfig
from runners.tune.cells import split_cells
from runners.tune.tuned_algorithm import TunedAlgorithm
from runners.tune.winner import algorithm_file
from tests.support.commands import (
    DIAL,
    family,
    finish,
    grid,
    results,
    run,
    started,
    stored_runs,
    wait_until,
)

pytest.importorskip("optuna")


def tune(folder, *overrides, **options):
    return run("runners.tune", *overrides, f"output_dir={folder}", **options)


def record(folder):
    return json.loads((folder / "tuning/study.json").read_text())


def best(folder):
    return yaml.safe_load((folder / "best.yaml").read_text())


def test_the_winner_is_near_the_best_and_is_tested_on_other_instances_and_seeds(tuned_folder):
    winner = best(tuned_folder)
    runs = analysis.load(tuned_folder)
    study = record(tuned_folder)
    assert winner["mode"] == "good" and abs(winner["x"] - 0.7) < 0.1
    assert len(runs) == study["used"] <= 150 and study["findings"][0].startswith("Tuning helped")
    test, training = (runs[(runs["instance"] == "berlin52") == side] for side in (True, False))
    assert test["variant"].nunique() == 2 and set(training["instance"]) == {"att48", "pr76"}
    assert {"x": 0.1, "mode": "bad", "idle": 3} in training["parameters"].tolist()
    assert set(test["base_seed"]).isdisjoint([*training["base_seed"], 0]) and 0 not in set(
        training["base_seed"]
    )
    old, new = (
        test[[own["x"] == x for own in test["parameters"]]]["cost"].mean() for x in (0.1, winner["x"])
    )
    assert study["gain"]["mean"] == pytest.approx(100 * (1 - new / old))


def test_a_finished_study_has_nothing_to_do_and_its_runs_are_ordinary(tuned_folder, tmp_path):
    folder = shutil.copytree(tuned_folder, tmp_path / "copy")
    (folder / "best.yaml").write_text("edited")
    assert "Nothing to do" in tune(folder, *DIAL) and best(folder) == best(tuned_folder)
    assert [path.read_text() for path in folder.glob("tuning/earlier/*")] == ["edited"]
    assert "Complete" in run("runners.status", folder)
    run("runners.replay", folder, analysis.load(folder)["id"].iloc[-1])


@pytest.mark.parametrize("how", ["kill", "stop"])
@pytest.mark.slow
def test_an_interrupted_study_ends_as_an_undisturbed_one_on_other_ranks(tuned_folder, tmp_path, how):
    ranks = {"kill": (2, 3), "stop": (0, 0)}[how]
    with started(
        "runners.tune", *DIAL, f"output_dir={tmp_path}", ranks=ranks[0], env={"DIAL_NAP": "0.1"}
    ) as process:
        wait_until(lambda: stored_runs(tmp_path / "tuning") > 25)
        if how == "kill":
            next(own for own in family(process) if own.cmdline()[:2] == [sys.executable, "-m"]).kill()
            finish(process, None)
        else:
            process.send_signal(signal.SIGUSR1)
            assert "The same command resumes" in finish(process, None)
    saved = stored_runs(tmp_path / "tuning")
    assert "Incomplete" in run("runners.status", tmp_path, code=75) and not (tmp_path / "best.yaml").exists()
    output = tune(tmp_path, *DIAL, ranks=ranks[1], env={"MTSP_RANKS_PER_COORDINATOR": "2"})
    assert f"Finished {record(tuned_folder)['used'] - saved} runs" in output
    assert record(tmp_path) == record(tuned_folder) and results(tmp_path) == results(tuned_folder)
    assert (tmp_path / "best.yaml").read_bytes() == (tuned_folder / "best.yaml").read_bytes()


def test_islands_on_teams_of_ranks_give_the_same_winner(tmp_path):
    space = "+tune.space={interval:{low:1,high:9,log:true},topology:[ring,self],alpha:[0,1]}"
    study = ["tune.algorithm=island_hapso", space, "tune.runs=40", "budget.iterations=10", "m=[3]"]
    tune(tmp_path / "local", *study, "workers=1")
    tune(tmp_path / "mpi", *study, ranks=3)
    assert best(tmp_path / "local") == best(tmp_path / "mpi")
    assert results(tmp_path / "local") == results(tmp_path / "mpi")


@pytest.mark.slow
def test_a_configuration_that_crashes_loses_and_is_repeated_only_on_request(tmp_path):
    study = [*DIAL, "+tune.space.x=[0.5,0.75,0.9,1.0]", "tune.runs=60"]
    assert "failed and lost" in tune(tmp_path, *study, env={"DIAL_FAULT": "segfault"})
    assert all(
        ("SIGSEGV" in own["error"]) == (own["values"]["x"] > 0.85)
        for own in record(tmp_path)["configurations"]
    )
    assert best(tmp_path)["x"] == 0.75 and "Nothing to do" in tune(tmp_path, *study)
    assert "failed and lost" not in tune(tmp_path, *study, "tune.retry=true")


@pytest.mark.slow
def test_a_study_gets_past_a_configuration_that_takes_its_rank_down(tmp_path):
    study = [*DIAL[:5], "+tune.space.x=[0.5,0.7,0.9]", "tune.runs=30"]
    env = {"DIAL_FAULT": "kill rank", "MTSP_RANK_TIMEOUT": "3"}
    outputs = []
    while not (tmp_path / "best.yaml").exists() and len(outputs) < 15:  # a death is not always seen
        outputs.append(tune(tmp_path, *study, ranks=2, env=env, code=None))
    assert len(outputs) > 1 and best(tmp_path)["x"] == 0.7 and "took the launch with it" in outputs[-1]


def test_a_winner_that_fails_in_the_test_gives_way_to_the_defaults(tmp_path):
    output = tune(tmp_path, *DIAL, "tune.runs=40", env={"DIAL_FAULT": "raise", "DIAL_CITIES": "52"})
    assert "failed in the test, so the defaults win" in output and best(tmp_path)["x"] == 0.1


def test_tuning_runs_stay_out_of_a_comparison_that_uses_the_winner(tuned_folder, tmp_path):
    folder = shutil.copytree(tuned_folder, tmp_path / "copy")
    (tmp_path / "conf/algorithm").mkdir(parents=True)
    shutil.copy(folder / "best.yaml", tmp_path / "conf/algorithm/tuned.yaml")
    comparison = "algorithms=[tuned]", "instances=[att48]", "m=[2]", "runs=2", "budget.iterations=1"
    grid(folder, *comparison, cwd=tmp_path)
    runs = analysis.load(folder)
    assert runs["parameters"].tolist() == [{k: v for k, v in best(folder).items() if k != "_target_"}] * 2
    assert set(runs["seed"]).isdisjoint(analysis.load(folder / "tuning")["seed"])
    with pytest.raises(mtsp.InputError, match="holds tuning runs"):
        analysis.load(folder, tuned_folder)
    assert "tuning study's runs" in grid(folder / "tuning", *comparison, cwd=tmp_path, code=2)


RIVAL = """
import os, sys
if os.path.exists("broken"):
    sys.exit("no licence")
order = list(range(2, 12))
for k in range(abs(int(sys.argv[1]) - 3)):
    order[k], order[9 - k] = order[9 - k], order[k]
print(*order)
"""


@pytest.mark.slow
def test_an_executable_is_tuned_once_it_works_and_another_study_keeps_the_earlier_winner(tmp_path, save):
    save(RIVAL, "rival.py")
    save("\n".join(f"{x},{x * x}" for x in range(11)), "line.csv")
    entry = {"_target_": "mtsp.External", "command": f"{sys.executable} -S rival.py {{level}}", "level": 1}
    section = {"algorithm": "rival", "space": {"level": [0, 5]}, "runs": 40}
    save(
        yaml.safe_dump(
            {
                "instances": ["line.csv"],
                "m": [1],
                "budget": {"cpu_seconds": 5},
                "algorithm": {"rival": entry},
                "tune": section,
            }
        ),
        "s.yaml",
    )
    broken = save("", "broken")
    folder = tmp_path / "results/s"
    assert "every configuration failed" in run("runners.tune", "+experiment=s", cwd=tmp_path, code=1)
    broken.unlink()
    assert "says nothing of other instances" in run("runners.tune", "+experiment=s", cwd=tmp_path)
    assert best(folder) == entry | {"level": 3}
    output = run("runners.tune", "+experiment=s", "tune.space.level=[1,5,1]", cwd=tmp_path)
    (earlier,) = folder.glob("tuning/earlier/best-*")
    assert "No gain" in output and (best(folder)["level"], yaml.safe_load(earlier.read_text())["level"]) == (
        1,
        3,
    )


def test_code_that_is_edited_during_a_study_stops_it(tmp_path, save):
    source = "from dataclasses import dataclass\nfrom tests.support.puppets import Dial\n"
    path = save(source + "@dataclass(frozen=True)\nclass Mine(Dial):\n    pass\n", "mine.py")
    study = *DIAL, "+algorithm.dial._target_=mine.Mine", "output_dir=out"
    with started("runners.tune", *study, cwd=tmp_path, env={"DIAL_NAP": "0.05"}) as process:
        wait_until(lambda: stored_runs(tmp_path / "out/tuning"))
        path.write_text(path.read_text() + "EDITED = 1\n")
        assert "has changed" in finish(process, 2)
    assert analysis.load(tmp_path / "out")["revision"].nunique() == 1


def planned(*overrides):
    resolved = compose_config(["tune.algorithm=hapso", *overrides])
    config = GridConfig.parse(resolved)
    settings = TuneConfig.parse(resolved)
    tuned = TunedAlgorithm(config, settings)
    cells = split_cells(config, settings.test_instances)
    tuned.check_space(cells[0][0])
    return tuned, *cells


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ([], "say what to tune"),
        (["+tune.space.alhpa=[0,1]"], "Did you mean 'alpha'"),
        (["+tune.space.alpha=[2,3]"], "alpha must be a number from 0 to 1"),
        (["+tune.space.alpha=interval(0,1)"], r"as \[low,high\]"),
        (["+tune.space.alpha=[0,1]", "tune.algorithm=hapzo"], "Did you mean 'hapso'"),
        (["+tune.space.alpha=[0,1]", "tune.runs=5"], "tune.runs must be"),
        (["+tune.space.alpha=[0,1]", "tune.test_runs=1999"], "tune.test_runs must be"),
        (["+tune.space.alpha=[0,1]", "algorithm.hapso.swap=[1,2]"], "needs one value"),
        (["+tune.space.alpha=[0,1]", "tune.test_instances=[*]"], "no instance to train on"),
        (["+tune.space.alpha=[0,1]", "tune.test_instances=[nowhere]"], "no file was found"),
        (
            ["+tune.space.nap=[0,1]", "tune.algorithm=a", "algorithm.a._target_=tests.support.puppets.Dial"],
            "compare=False",
        ),
        (["+tune.space.alpha=[0,1]", "tune.budget=3"], "unknown key of tune"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(overrides, cause):
    with pytest.raises(mtsp.InputError, match=cause):
        planned(*overrides)


def test_a_copy_of_a_test_instance_does_not_train(save):
    files = [save(f"0,0\n5,0\n5,{y}\n0,9\n", f"{name}.csv") for name, y in (("a", 5), ("copy", 5), ("b", 7))]
    given = f"instances=[{files[1]},{files[2]}]", f"tune.test_instances=[{files[0]}]"
    _, training, test = planned("+tune.space.alpha=[0,1]", "m=[2]", *given)
    assert [cell.instance for cell in training] == ["b"] and len(test) == 1


def test_the_same_cities_under_another_metric_are_another_cell(save):
    cities = "NODE_COORD_SECTION\n1 0 0\n2 50 0\n3 50 55\n4 0 90\nEOF\n"
    files = [
        save(f"NAME: a\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: {kind}\n{cities}", f"{kind}/a.tsp")
        for kind in ("EUC_2D", "CEIL_2D")
    ]
    given = f"instances=[{files[0]},{files[1]}]", "problem.distance=native"
    _, training, _ = planned("+tune.space.alpha=[0,1]", "m=[2]", *given)
    assert sorted(map(str, training)) == ["a m=2 [ceiling]", "a m=2 [rounded]"]


def test_the_winner_s_file_reads_back_whatever_its_text(tmp_path):
    entry = "algorithm.r={_target_:mtsp.External,command:'true {p} {q}',p:a,q:1,budget:{seconds:2}}"
    tuned, *_ = planned("tune.algorithm=r", entry, "+tune.space.p=[a,b]")
    (tmp_path / "algorithm").mkdir()
    for text in ("${oc.env:HOME}", "\\${x}", "no", "1e3", "a: b # c", "ğ\n", ""):
        content = algorithm_file(tuned, {"p": text, "q": 1e-05}, ["a\nb: c\x85d"])
        (tmp_path / "algorithm/won.yaml").write_bytes(content)
        won = compose_config([], tmp_path)["algorithm"]["won"]
        assert won == {
            "_target_": "mtsp.External",
            "command": "true {p} {q}",
            "p": text,
            "q": 1e-05,
            "budget": {"seconds": 2},
        }


def test_the_report_has_the_test_the_race_and_the_effects(tuned_folder, tmp_path):
    output = run("analysis", tuned_folder, "--output", tmp_path)
    gain = record(tuned_folder)["gain"]
    assert f"{gain['low']:.2f}% to {gain['high']:.2f}%" in output
    assert {path.name for path in tmp_path.glob("figures/*.pdf")} == {"test.pdf", "race.pdf", "effects.pdf"}
    assert (tmp_path / "tables/test.csv").read_text().splitlines()[
        -1
    ] == "all,15,,,{mean},{low},{high}".format(**gain)
    assert (tmp_path / "index.html").read_text().count("<img") == 3


def test_an_operator_s_parameters_and_the_readings_of_grasp_can_be_tuned(tmp_path, save):
    pytest.importorskip("optuna")
    save("def turn(walk, d, rng, share=0.5, steps=2):\n    pass\n", "turning.py")
    space = ["turn__share=[0,1]", "turn__steps=[1,5]", "turn__weight=[0,3]", "grasp_runs=[1,9]"]
    study = ["tune.algorithm=hapso", "algorithm.hapso.operators=turning.turn", "tune.runs=40", "m=[2]"]
    study += ["budget.iterations=2", "output_dir=out", *(f"+tune.space.{one}" for one in space)]
    run("runners.tune", *study, cwd=tmp_path)
    tried = list(analysis.load(tmp_path / "out/tuning")["parameters"])
    assert any(own["turn__share"] == 0.5 and "grasp_runs" not in own for own in tried)  # the defaults
    assert len({own["turn__share"] for own in tried}) > 2 and {type(own["turn__steps"]) for own in tried} == {
        int
    }
    assert "turn__weight" in (tmp_path / "out/best.yaml").read_text()
    assert "Did you mean 'turn__share'" in run(
        "runners.tune", *study, "+tune.space.turn__shar=[0,1]", cwd=tmp_path, code=2
    )
    assert "a target would make alike" in run("runners.tune", *study, "budget.target=1", cwd=tmp_path, code=2)
