"""Whatever a user gives to a grid or a report is used, named as unused, or refused."""

import os
import re
import shutil
import signal
import threading

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml

import analysis
import mtsp
from mtsp.plugins import DATA_MARK
from runners.config import BUNDLED, SHIPPED_EXPERIMENTS
from runners.config.compose import compose_config
from runners.config.origins import dotted_keys
from runners.config.schema import GridConfig
from runners.plan import plan_grid
from tests.support.commands import ROOT, SCRIPT, family, grid, is_alive, run, started, stored_runs, wait_until

DEPOTS = ROOT / "tests" / "inputs" / "reported" / "depots_apart.json"
SOLOMON = DEPOTS.with_name("solomon.txt")
ONE = ["instances=[att48]", "m=[2]", "runs=1", "workers=1"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(*overrides):
    return [job.spec for job in plan_grid(GridConfig.parse(compose_config(list(overrides))))]


def value_at(config, key):
    for part in key.split("."):
        config = config[part]
    return config


def nested(key, value):
    for part in reversed(key.split(".")):
        value = {part: value}
    return value


def defaults():
    config = compose_config([]) | yaml.safe_load((BUNDLED / "config.yaml").read_text())
    config["problem"] = compose_config([])["problem"]
    keys = [
        key for key in dotted_keys(config) if not key.startswith(("algorithm.", "tune", "name", "output_dir"))
    ]
    return {key: value_at(config, key) for key in keys if value_at(config, key) != {}}


PARENT = {  # every key at another value than its default
    **{"instances": ["eil51"], "instance_dir": ".", "skip": ["x"], "encoding": "cp1254", "format": "matrix"},
    **{
        "part": "km",
        "ignore": ["demands"],
        "m": [7],
        "algorithms": ["lns"],
        "runs": 3,
        "seed": 9,
        "workers": 2,
    },
    "generate": {"kind": "clustered", "cities": 9, "count": 2, "seed": 3},
    "problem": {"objective": "minmax", "min_cities": 0, "max_cities": 40, "distance": "real", "depot": 3}
    | {"depots": [1, 2], "min_salesmen": 2, "salesman_cost": 5, "open": True, "max_length": 9e9},
    "exceptions": [{"instance": "eil51", "only_m": 7}],
    **{
        "budget": {"iterations": 5, "seconds": 1},
        "guard": {"seconds": 9, "memory_mb": 900},
        "ranks_per_run": 2,
    },
    **{"checkpoint": {"seconds": 5}, "dry_run": True, "debug": True, "shard": {"index": 1, "count": 2}},
}


@pytest.mark.parametrize("origin", ["experiment", "command line"])
def test_each_key_that_is_set_to_its_default_value_is_honoured(save, origin):
    save(yaml.safe_dump(PARENT), "conf/experiment/parent.yaml")
    for key, value in defaults().items():
        own = nested(key, value) if origin == "experiment" else {}
        save(yaml.safe_dump({"defaults": ["parent", "_self_"]} | own), "conf/experiment/mine.yaml")
        text = yaml.safe_dump(value, default_flow_style=True).removesuffix("...\n").strip().replace(" ", "")
        config = compose_config(["+experiment=mine", *[f"{key}={text}"] * (not own)])
        assert value_at(config, key) == value and key in config.chosen, key
        assert key not in set(dotted_keys(PARENT)) or value_at(PARENT, key) != value


@pytest.mark.parametrize(
    ("key", "value", "others", "observe", "unset", "expected"),
    [
        (
            "m",
            [2, 3, 4],
            [f"instances=[{DEPOTS}]", "algorithms=[lns]"],
            lambda s: s.problem.m,
            {2},
            {2, 3, 4},
        ),
        (
            "instances",
            ["att48", "berlin52", "bier127", "pr76", "rat99"],
            ["generate.cities=9"],
            lambda s: s.instance[0],
            {"u"},
            {*"abpru"},
        ),
        (
            "problem.distance",
            "native",
            ["instances=[att48]"],
            lambda s: s.problem.metric,
            {"rounded"},
            {"att"},
        ),
    ],
)
def test_a_value_counts_by_where_it_came_from(save, key, value, others, observe, unset, expected):
    save(
        yaml.safe_dump({"defaults": ["default", "_self_"]} | nested(key, value)), "conf/experiment/mine.yaml"
    )
    assert set(map(observe, plan(*others))) == unset
    for chosen in ("+experiment=mine", f"{key}={value}".replace(" ", "").replace("'", "")):
        assert set(map(observe, plan(chosen, *others))) == expected


@pytest.mark.parametrize("name", SHIPPED_EXPERIMENTS)
def test_each_shipped_experiment_is_a_valid_config(name):
    assert GridConfig.parse(compose_config([f"+experiment={name}"])).algorithms


BY_INSTANCE = "{att48: [2], pr76: [3, 5]}"


@pytest.mark.parametrize(
    ("parent", "child", "overrides", "cells"),
    [
        ("[9]", BY_INSTANCE, [], [("att48", 2), ("pr76", 3), ("pr76", 5)]),
        (BY_INSTANCE, "{att48: [6], pr76: [7]}", [], [("att48", 6), ("pr76", 7)]),
        (BY_INSTANCE, "[4]", [], [("att48", 4), ("pr76", 4)]),
        (BY_INSTANCE, "4", [], [("att48", 4), ("pr76", 4)]),
        ("[9]", BY_INSTANCE, ["m=[4]"], [("att48", 4), ("pr76", 4)]),
        ("[9]", "[8]", ["m={att48:[2],pr76:[3]}"], [("att48", 2), ("pr76", 3)]),
    ],
)
def test_m_by_instance_replaces_and_is_replaced_in_any_layer(parent, child, overrides, cells, save):
    save(f"instances: [att48, pr76]\nalgorithms: [hapso]\nm: {parent}", "parent.yaml")
    save(f"defaults: [parent]\nm: {child}", "child.yaml")
    assert sorted((spec.instance, spec.problem.m) for spec in plan("+experiment=child", *overrides)) == cells


def test_the_shipped_experiments_exist_and_those_of_the_manual_are_among_them():
    table = (ROOT / "docs/configuration.md").read_text().partition("## Experiments")[2].partition("\n## ")[0]
    named = re.findall(r"`([a-z]\w+)`", " ".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE)))
    assert {"table5", "fronts"} <= set(named) <= set(SHIPPED_EXPERIMENTS)
    assert all((BUNDLED / "experiment" / f"{name}.yaml").is_file() for name in SHIPPED_EXPERIMENTS)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            ["exceptions=[{instance:att48,max_cities:30},{instance:'att*',m:2,max_cities:40}]"],
            "disagree on max_cities for att48 m=2: 40 replaces 30",
        ),
        (["m={eil51:[2],att48:[3]}"], "m names eil51"),
        (
            ["exceptions=[{instance:att48,max_cities:30}]", "problem.max_cities=40"],
            "problem.max_cities has no effect",
        ),
        (["skip=[zeta]"], "skip names zeta"),
        (["format=matrix"], "format has no effect"),
        ([f"instances=[{DEPOTS}]", "ignore=[demands]"], "ignore names 'demands'"),
        (["ranks_per_run=4"], "ranks_per_run has no effect"),
        (["budget.iterations=5", "algorithm.hapso.budget.seconds=1"], "budget does not apply to hapso"),
    ],
)
def test_a_key_without_effect_is_named(caplog, overrides, words):
    usual = dict(
        one.split("=", 1) for one in ["instances=[att48]", "m=[2]", "algorithms=[hapso]", *overrides]
    )
    plan(*map("=".join, usual.items()))
    assert words in caplog.text


def test_files_of_the_config_folder_that_are_not_read_are_named(save, caplog):
    plan()
    assert not caplog.text
    save("runs: 3", "conf/config.yaml")
    save("alpha: 0.1", "conf/algorithm/hapsoo.yaml")
    save("algorithm: {ga: {population: 9}}", "conf/experiment/mine.yaml")
    plan("+experiment=mine")
    assert "not read: conf/algorithm/hapsoo.yaml, conf/config.yaml" in caplog.text
    assert "algorithm.ga is set, but ga is not among" in caplog.text


def test_the_key_ignore_solves_without_demands(caplog):
    overrides = [f"instances=[{SOLOMON}]", "m=[1]", "algorithms=[lns]"]
    with pytest.raises(mtsp.InputError, match=r"ignore=\[NAME\]"):
        plan(*overrides)
    (spec,) = plan(*overrides, "ignore=[demands]")
    assert spec.problem.digest == mtsp.read_instance(SOLOMON.with_name("window_headings.csv")).digest
    assert not caplog.text


def test_a_grid_of_one_s_own_is_not_titled_table5_and_a_shadowing_file_is_named(save, tmp_path):
    save("raise SystemExit('mine')", "analysis.py")
    output = run("runners.grid", *ONE, "algorithms=[hapso]", "budget.iterations=1", cwd=tmp_path)
    assert "grid: 1 run" in output and "table5:" not in output
    assert "your analysis.py hides the package" in output and "Next: mtsp report results/table5" in output
    run(SCRIPT, "report", "results/table5", "--max-figures", 0, cwd=tmp_path)
    assert "table5" not in (tmp_path / "results/table5/report/index.html").read_text().partition("</h1>")[0]
    assert compose_config(["runs=3"])["name"] == "table5"


def test_runs_with_the_same_seeds_in_two_folders_are_said_to_be_dropped(tmp_path, caplog):
    for name in "ab":
        grid(
            tmp_path / name,
            "instances=[att48]",
            "m=[2]",
            "runs=3",
            "algorithms=[hapso]",
            "budget.seconds=0.01",
        )
    shutil.copytree(tmp_path / "a", tmp_path / "copy")
    assert len(analysis.load(tmp_path / "a", tmp_path / "copy")) == 3 and not caplog.text
    output = run("analysis", tmp_path / "a", tmp_path / "b", "--max-figures", 0)
    assert "- Dropped 3 runs with the same settings and seed" in output


def test_a_quoted_figure_stands_only_beside_its_own_problem(tiny_folder, tmp_path, save):
    rows = [
        "berlin52,2,Real,9001,real,paper",
        "berlin52,2,Cap,9002,rounded,40",
        "berlin52,2,Same,9003,native,26",
    ]
    quoted = save("\n".join(["instance,m,algorithm,mean,distance,max_cities", *rows]), "theirs.csv")
    output = run(
        "analysis", tiny_folder, "--published", quoted, "--output", tmp_path / "r", "--max-figures", 0
    )
    table = (tmp_path / "r" / "tables" / "costs.csv").read_text()
    assert "9003" in table and "9001" not in table and "9002" not in table
    assert (
        "line 2 is left out: no cell here is berlin52 with m=2 and max_cities=paper distance=real" in output
    )
    assert "line 3 is left out" in output
    assert "known for 4 of 4 bounded cells, and a run here reached it in 0" in output


def test_latest_leaves_out_an_operator_that_has_been_renamed(save, tmp_path):
    for name, others in (("first", ["kept"]), ("second", [])):
        save("".join(f"def {one}(walk, d, rng):\n    pass\n" for one in (name, "other")), "mine.py")
        operators = f"algorithm.hapso.operators=[mine.{name}{',mine.other' * bool(others)}]"
        grid("out", *ONE, "algorithms=[hapso]", "budget.iterations=1", operators, cwd=tmp_path)
    names = [
        [own["operators"] for own in analysis.load("out", latest=latest)["parameters"]]
        for latest in (False, True)
    ]
    assert sorted(names[0]) == ["mine.first", "mine.other", "mine.second"]
    assert "mine.second" in names[1] and "mine.first" not in names[1]


FORKING = """
import multiprocessing, time
import numpy as np
from tests.support.puppets import Puppet

class Forking(Puppet):
    def start(self, problem, rng, clock):
        held = np.ones(150 * 2**17)  # 150 MB, which the workers share
        with multiprocessing.get_context("fork").Pool(4) as pool:
            pool.map(time.sleep, [0.35] * 8)
            pool.map_async(time.sleep, [60] * 4)  # so that leaving the pool must end them by TERM
            time.sleep(0.1)
        return super().start(problem, rng, clock)
"""


@pytest.mark.parametrize("mode", ["guard.memory_mb=600", "debug=true"])
def test_a_pool_inside_an_algorithm_neither_stops_the_campaign_nor_counts_shared_memory_again(
    save, tmp_path, mode
):
    save(FORKING, "forking.py")
    own = ["algorithms=[own]", "+algorithm.own._target_=forking.Forking", "budget.iterations=1"]
    grid("out", *ONE, *own, mode, cwd=tmp_path)
    assert stored_runs("out") == 1


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_a_rival_and_its_children_end_with_the_job(save, tmp_path, number):
    save("#!/bin/sh\nsleep 300 &\nwait\n", "rival.sh").chmod(0o755)
    own = ["algorithms=[own]", "+algorithm.own._target_=mtsp.External", "+algorithm.own.command=./rival.sh"]
    with started("runners.grid", *ONE, *own, "output_dir=out", cwd=tmp_path) as process:
        wait_until(lambda: any(name_of(member) == "sleep" for member in family(process)))
        members = family(process)
        os.killpg(process.pid, number)
        try:
            wait_until(lambda: not any(map(is_alive, members)), 20)
        finally:
            for member in filter(is_alive, members):
                member.kill()


def name_of(member):
    try:
        return member.name()
    except psutil.Error:
        return ""


def revision_with(data):
    """Of a class in a notebook's cell that reads `data` as a global."""
    cell = {"mtsp": mtsp, "data": data, "__name__": "__main__"}
    exec("class Mine(mtsp.Algorithm):\n    def start(self, *_):\n        return data", cell)
    return cell["Mine"]().revision()


def test_the_revision_covers_all_of_an_object_whose_repr_is_shortened(caplog):
    from scipy import sparse

    makers = [
        pd.Series,
        pd.DataFrame,
        pd.Index,
        sparse.csr_matrix,
        lambda values: np.array([pd.Series(values)] * 2, object),
        lambda values: {"a": [pd.DataFrame(values)]},
    ]
    for make in makers:
        values = np.arange(500.0)
        changed = np.where(values == 250, 250.0000001, values)
        assert (
            revision_with(make(values)) == revision_with(make(values.copy())) != revision_with(make(changed))
        )
    assert DATA_MARK not in revision_with([mtsp.Budget(5), ROOT, range(1, 9, 2), np.dtype(float).name])
    assert not caplog.text
    revision_with(threading.Lock())
    assert "lock, whose contents cannot be hashed" in caplog.text
