"""From overrides and files to a plan, or to a refusal."""

import dataclasses
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import mtsp
from mtsp.reference.best_known import Catalogue
from mtsp.search import registry
from runners.config.arguments import expand_sweeps
from runners.config.compose import compose_config
from runners.config.schema import GridConfig, Shard
from runners.plan import count_runs, outstanding, plan_grid
from runners.store.labels import label_specs

CITIES = "x,y\n0,0\n0.3,0\n0.3,0.4\n0,0.4\n0.1,0.1\n"


def plan(*overrides):
    return plan_grid(GridConfig.parse(compose_config(list(overrides))))


def ids(*overrides):
    return {job.spec.id for job in plan(*overrides)}


def test_with_no_experiment_the_grid_is_table_5():
    assert ids() == ids("+experiment=table5")
    assert count_runs(plan()) == 5 * 3 * 4 * 20
    assert compose_config([])["output_dir"] == "results/table5"


def test_a_user_s_coordinates_are_not_rounded_in_silence(save):
    assert {job.spec.problem.metric for job in plan("+experiment=small", f"instances=[{save(CITIES)}]")} == {
        "real"
    }
    with pytest.raises(ValueError, match=r"problem\.distance=native"):
        plan("+experiment=table5", f"instances=[{save(CITIES)}]")
    assert {job.spec.problem.metric for job in plan(f"instances=[{save(CITIES)}]")} == {"real"}


def test_the_config_files_state_the_classes_defaults():
    entries = compose_config([])["algorithm"]
    for name in registry.BUILT_IN:
        assert entries[name] == {
            "_target_": registry.BUILT_IN[name],
            **dataclasses.asdict(registry.resolve(name, {})),
        }


def test_a_list_is_an_axis_and_its_variants_get_short_labels():
    jobs = plan("+experiment=small", "m=2", "instances=att48", "algorithm.hapso.alpha=[0.2,1,1.0]")
    labels = labels_of(jobs).values()
    assert [label.configuration for label in labels] == ["apso", "hapso alpha=0.2", "hapso alpha=1.0"]


@pytest.mark.parametrize(
    "change",
    [
        "algorithm.hapso.alpha=0.3",
        "seed=1",
        "m=5",
        "budget.iterations=5",
        "budget.seconds=9",
        "problem.objective=minmax",
        "problem.max_cities=99",
        "problem.min_cities=2",
        "problem.distance=real",
        "problem.depot=2",
    ],
)
def test_whatever_can_change_a_result_changes_the_identity(change):
    assert not ids("algorithms=[hapso]") & ids("algorithms=[hapso]", change)


def test_identity_and_seeds_do_not_depend_on_the_grid_or_the_spelling():
    (job,) = plan(
        "instances=[berlin52]",
        "m=[3]",
        "algorithms=[hapso]",
        "budget.iterations=2000",
        "problem.max_cities=18",
    )
    assert job.spec.id in ids("runs=3", "workers=1")
    released = replace(job.spec, revision="1")  # stored campaigns rely on its id and its seeds
    assert released.run_id(7) == "f11dccaf16bb8caa"
    assert released.seed(7) == job.spec.seed(7) == 274145615505067


def test_shards_split_the_runs_evenly_whatever_is_done():
    jobs = plan("+experiment=small")
    shares = [
        [(j.spec.id, run) for j in outstanding(jobs, {}, Shard(i, 7)) for run in j.runs] for i in range(7)
    ]
    assert len({run for share in shares for run in share}) == sum(map(len, shares)) == 40
    assert set(map(len, shares)) == {5, 6}
    later = outstanding(jobs, {jobs[0].spec.id: {0, 1, 2}}, Shard(0, 7))
    assert [(j.spec.id, run) for j in later for run in j.runs] == shares[0][1:]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("rnus=3", "unknown key 'rnus'. Did you mean 'runs'"),
        ("+rnus=3", "unknown key 'rnus'"),
        ("problem.objectve=minmax", "Did you mean 'objective'"),
        ("algorithm.hapso.alpa=1", "Did you mean 'alpha'"),
        ("algorithm.lns.hto=1", "Did you mean 'hot'"),
        ("algorithm.hpso.alpha=1", "Did you mean 'hapso'"),
        ("algorithm.hapso.alpha=[0.2,7]", "algorithm.hapso: alpha must be a number from 0 to 1"),
        ("algorithms=[hpso]", "Valid choices: aco, apso"),
        ("algorithm=hapso", r"algorithms=\[hapso\]"),
        ("+experiment=smal", "Did you mean 'small'"),
        ("+experiment=capped", "no file was found for pr152, pr226, pr299, pr439, pr1002"),
        ("m=[48]", "m for att48 must be a whole number from 1 to 47"),
        ("m=2,3", r"m=\[2,3\]"),
        ("m=[]", "at least one"),
        ("m=[2", "cannot parse"),
        ("problem.max_cities=5", "must be at least 24"),
        ("problem=3", "must hold keys"),
        ("runs=0", "at least 1"),
        ("ranks_per_run=0", "ranks_per_run"),
        ("runs=1000000000", "past the limit of 5,000,000"),
        ("runs=${nothing}", "nothing"),
        ("budget.seconds=soon", "seconds must be a number"),
        ("dry_run=maybe", "true or false"),
        ("hydra.run.dir=x", "output_dir"),
        ("hydra/launcher=joblib", "workers=N .* mpirun"),
        ("guard.seconds=0", "guard.seconds must be"),
        ("generate.kind=round", "Valid choices: clustered, uniform"),
        ("m=null", "neither m nor its file gives the number of salesmen for att48"),
        ("small", "not KEY=VALUE"),
    ],
)
def test_bad_input_is_refused_with_the_choices(override, message):
    with pytest.raises(mtsp.InputError, match=message):
        plan(override)


@pytest.mark.parametrize("name", ["conf/experiment/mine.yaml", "experiment/mine.yaml", "mine.yaml"])
def test_a_researcher_s_own_experiment(save, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    save("unrelated: [", "conf/config.yaml")
    save(CITIES, "my data/Köln (2).csv")
    save("defaults: [small]\ninstances: ['my data/Köln (2).csv']\nalgorithm:\n  hapso: {alpha: 0.1}\n", name)
    jobs = plan("+experiment=mine")
    assert (count_runs(jobs), jobs[1].spec.instance, jobs[1].spec.parameters["alpha"]) == (
        20,
        "Köln (2)",
        0.1,
    )
    assert ids("+experiment=small", "instances=[my data/Köln (2).csv]", "algorithm.hapso.alpha=0.1") == ids(
        f"+experiment={name}"
    )
    assert compose_config(["+experiment=mine"])["output_dir"] == "results/mine"


@pytest.mark.parametrize(
    ("content", "message"), [("run: 3\n", "Did you mean 'runs'"), ("runs: 3\nm: [2\n", r"mine\.yaml, line 3")]
)
def test_a_mistake_in_an_experiment_file_is_refused(save, content, message):
    with pytest.raises(mtsp.InputError, match=message):
        plan(f"+experiment={save(content, 'mine.yaml')}")


def test_two_files_with_one_name_stay_two_instances(save):
    paths = save(CITIES, "a/cities.csv"), save(CITIES + "5,5\n", "b/cities.csv")
    labels = labels_of(plan(f"instances=[{paths[0]},{paths[1]}]"))
    assert len({label.instance for label in labels.values()}) == 2


@pytest.mark.parametrize(
    ("name", "cells"),
    [("mtsplib", 16), ("mtsplib_minmax", 16), ("minmax", 41), ("capped", 18), ("islands", 15)],
)
def test_every_cell_of_the_literature_s_sets_has_a_best_known_value(tsplib, name, cells):
    problems = {
        job.spec.problem: len(job.instance) for job in plan(f"+experiment={name}", f"instance_dir={tsplib}")
    }
    assert len(problems) == cells
    assert all(Catalogue().find(key, cities) for key, cities in problems.items())


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        (["exceptions=[{instance:eil76,only_m:[7]}]"], "only_m leaves out eil76 altogether"),
        (["exceptions=[{instance:eil76,only_m:[2,7]}]"], "names m=7 for eil76, which is not run"),
        (["exceptions=[{instance:eil67,max_cities:70}]"], "names eil67, which is no instance"),
        (["m={eil51:2,eil76:3,rat99:4}"], "m names rat99"),
        (["algorithm.lns.hot=1"], "lns is not among the algorithms"),
        (["runs=2", "runs=3"], "runs is given twice: 3 replaces 2"),
        (
            ["algorithm.twin._target_=mtsp.algorithms.pso.Hapso", "algorithms=[hapso,twin]"],
            "twin has the class",
        ),
    ],
)
def test_nothing_that_is_named_is_dropped_without_a_word(caplog, overrides, warning):
    plan("instances=[eil51,eil76]", "m=[2]")
    assert not caplog.text
    plan("instances=[eil51,eil76]", *["m=[2]"] * (overrides[0][0] != "m"), *overrides)
    assert warning in caplog.text


def test_hydra_s_sweeps_and_numbers():
    assert expand_sweeps(["m=range(2,5)"], multirun=False) == [["m=[2,3,4]"]]
    assert expand_sweeps(["m=2,3", "instances=a.tsp,b/ü.csv", "seed=0,1"], multirun=True) == [
        ["m=[2,3]", "instances=[a.tsp,b/ü.csv]", f"seed={seed}"] for seed in (0, 1)
    ]
    assert ids("budget.iterations=1e3", "algorithm.hapso.particles=5e1") == ids("budget.iterations=1000")


def test_new_settings_at_their_defaults_and_labels_change_no_identity():
    same = [
        "algorithm.hapso.swap=1",
        "algorithm.hapso.label=Ours, [v2]",
        "guard.seconds=5",
        "checkpoint.seconds=1",
    ]
    assert ids(*same) == ids() and not ids("algorithms=[hapso]", "algorithm.hapso.swap=2") & ids()
    assert {label.configuration for label in labels_of(plan(*same)).values()} >= {"Ours, [v2]"}


def test_globs_folders_stacks_and_generated_instances(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stack = np.random.RandomState(3333).uniform(size=(12, 6, 2))
    np.save("stack.npy", stack)
    (tmp_path / "data").mkdir()
    for number, points in enumerate(stack):
        np.savetxt(f"data/{number}.txt", points)
    one = ["m=[2]", "algorithms=[lns]"]
    generated = plan(*one, "generate.cities=6", "generate.count=12", "generate.seed=3333")
    assert [job.instance.coordinates.tolist() for job in generated] == stack.tolist()
    for source in ("stack.npy", "data", "data/*.txt"):
        jobs = plan(*one, f"instances=[{source}]")
        assert [job.spec.id for job in jobs] == [job.spec.id for job in generated] and all(
            j.spec.group for j in jobs
        )
    save("Notes on these files.", "data/README.md")
    with pytest.raises(mtsp.InputError, match=r"'skip=\[README.md\]'\n  data/README.md, line 1"):
        plan(*one, "instances=[data]")
    assert len(plan(*one, "instances=[data]", "skip=[README.md,1*.txt]")) == 9
    by_instance = plan("algorithms=[lns]", "instances=[data/3.txt,eil51]", "m={eil*:[4,5],3:2}")
    assert [(job.spec.instance, job.spec.problem.m) for job in by_instance] == [
        ("3", 2),
        ("eil51", 4),
        ("eil51", 5),
    ]


def labels_of(jobs):
    instances = {job.spec.problem.digest: job.instance for job in jobs}
    return label_specs(SimpleNamespace(specs={job.spec.id: job.spec for job in jobs}, instances=instances))
