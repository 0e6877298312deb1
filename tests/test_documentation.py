"""The docstrings of the public interface: every parameter is described, and every example runs."""

import ast
import doctest
import importlib
import inspect
import pathlib
import re
import shutil

import pytest

import analysis
import mtsp
import runners
from mtsp.search.registry import BUILT_IN, find_class
from tests.support.commands import ROOT, SCRIPT, grid, run

PUBLIC = [
    getattr(module, name) for module in (mtsp, mtsp.operators, runners, analysis) for name in module.__all__
]
PUBLIC = [thing for thing in PUBLIC if not inspect.ismodule(thing)] + list(map(find_class, BUILT_IN))
METHODS = [
    getattr(kind, name)
    for kind in PUBLIC
    if inspect.isclass(kind) and kind.__name__ in mtsp.__all__ and kind is not mtsp.External
    for name in dir(kind)
    if not name.startswith("_") and inspect.isroutine(method := getattr(kind, name))
    if getattr(method, "__module__", "").startswith("mtsp")
]
EXTRAS = {"Exact": "pyscipopt", "PyVrp": "pyvrp", "OrTools": "ortools", "Nsga2": "pymoo"}
GRIDS = {  # the results folders that the examples read
    "small": ["+experiment=small"],
    "random": ["generate.cities=8", "generate.count=10", "algorithms=[hapso]"],
    "windows": [f"instances=[{ROOT}/tests/inputs/reported/window_headings.csv]", "algorithms=[lns]"],
    "fronts": ["instances=[eil51]", "algorithms=[lns]", "problem.objective=pareto"],
    "speedup": ["instances=[att48]", "algorithms=[island_hapso]", "cores=[1,2]", "workers=2"],
    "sweep": [
        "instances=[att48]",
        "algorithms=[hapso]",
        "algorithm.hapso.alpha=[0,1]",
        "algorithm.hapso.particles=[5,9]",
    ],
    "islands": [
        "instances=[att48,eil51]",
        "algorithms=[island_hapso]",
        "algorithm.island_hapso.topology=[ring,self,none]",
    ],
}


def name_of(thing):
    return thing.__qualname__


@pytest.mark.parametrize("thing", PUBLIC + METHODS, ids=name_of)
def test_every_parameter_is_described(thing):
    text = inspect.getdoc(thing)
    section = re.search(r"^Parameters\n-+\n(.*?)(\n\n|\Z)", text, re.DOTALL | re.MULTILINE)
    described = (
        re.findall(r"\w+", " ".join(re.findall(r"^\S.*", section[1], re.MULTILINE))) if section else []
    )
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    assert set(described) == set(() if is_error else inspect.signature(thing).parameters) - {"self"}


@pytest.fixture(scope="session")
def example_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")

    def results(name):
        if not (folder / name).exists():
            grid(
                folder / name, *GRIDS[name], *["m=[2]", "runs=2", "budget.iterations=200"] * (name != "small")
            )
        return folder / name

    return results


@pytest.mark.xdist_group("examples")
@pytest.mark.parametrize("thing", PUBLIC, ids=name_of)
def test_the_example_runs(thing, example_results, tmp_path, monkeypatch):
    if thing.__name__ in EXTRAS:
        pytest.importorskip(EXTRAS[thing.__name__])
    for name in GRIDS:
        if f'"results/{name}"' in thing.__doc__ or f'experiment="{name}"' in thing.__doc__:
            shutil.copytree(example_results(name), tmp_path / "results" / name)
    monkeypatch.chdir(tmp_path)
    names = {"analysis": analysis, "mtsp": mtsp, "pathlib": pathlib, "runners": runners}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, name_of(thing), None, 0)
    output = []
    failed, tried = doctest.DocTestRunner().run(example, out=output.append)
    assert tried and not failed, "".join(output)


def test_the_api_page_has_a_line_for_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert {thing.__name__ for thing in PUBLIC} == set(listed)


def test_the_one_command_lists_and_runs_every_verb():
    listed = re.findall(r"^  (\w+) ", run(SCRIPT, "--help"), re.MULTILINE)
    assert {*["solve", "show", "check", "bound", "grid", "status", "replay", "drop", "tune", "report"]} <= {
        *listed
    }
    for verb in listed:
        assert run(SCRIPT, verb, "--help").startswith(f"usage: mtsp {verb} ")
    assert "Did you mean 'solve'?" in run(SCRIPT, "slove", code=2)


def test_every_benchmark_imports():
    for path in (ROOT / "benchmarks").glob("*.py"):
        assert importlib.import_module(f"benchmarks.{path.stem}").__doc__


def source_files():
    return [path for package in ("analysis", "mtsp", "runners") for path in (ROOT / package).rglob("*.py")]


def test_no_two_public_classes_share_a_name():
    names = [
        name for path in source_files() for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.M)
    ]
    assert {name for name in names if names.count(name) > 1} == set()


def test_a_line_assigns_one_value_unless_the_values_depend_on_each_other():
    for path in source_files():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Assign) and all(
                isinstance(side, ast.Tuple) for side in (node.targets[0], node.value)
            ):
                targets = {ast.unparse(target).partition("[")[0] for target in node.targets[0].elts}
                unpacks = any(
                    isinstance(item, ast.Starred) for item in (*node.targets[0].elts, *node.value.elts)
                )
                read = {ast.unparse(part) for part in ast.walk(node.value)}
                assert unpacks or targets & read, f"{path}:{node.lineno}"
