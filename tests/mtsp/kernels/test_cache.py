"""The cache of compiled kernels, mostly on a package of two tiny ones."""

import os
from contextlib import ExitStack

import pytest

from tests.support.commands import finish, run, started

MAIN = """
from pathlib import Path
from mtsp.kernels.cache import compiling
from mtsp.kernels.jit import entry
from toy.callee import value

@entry
def outer():
    return value()

with compiling(Path(__file__).parent):
    print("value", outer(), "hits", len(outer.stats.cache_hits))
"""
CALLEE = "from mtsp.kernels.jit import kernel\n@kernel\ndef value():\n    return {}\n"
SOLVE = """
import sys
import mtsp

problem = mtsp.Problem(mtsp.read_instance("att48"), m=3)
print("cost", mtsp.solve(problem, sys.argv[1], iterations=40).cost)
print("typing tables", "numba.np.arraymath" in sys.modules)
"""


@pytest.fixture
def toy(save, tmp_path):
    save(MAIN, "toy/main.py")
    save(CALLEE.format(1), "toy/callee.py")
    return {
        "cwd": tmp_path,
        "env": {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"},
    }


def test_of_many_processes_one_compiles_and_says_so(toy):
    with ExitStack() as stack:
        output = "".join(
            finish(process, 0)
            for process in [stack.enter_context(started("toy.main", **toy)) for _ in range(4)]
        )
    assert (output.count("Compiling the toy kernels"), output.count("value 1 hits 1")) == (1, 3)


def test_an_edit_to_a_callee_or_a_damaged_cache_recompiles(toy, save, tmp_path):
    run("toy.main", **toy)
    save(CALLEE.format(2), "toy/callee.py")
    assert "value 2 hits 0" in run("toy.main", **toy)
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:20])
    assert "value 2 hits 0" in run("toy.main", **toy)
    assert "value 2 hits 1" in run("toy.main", **toy)


def test_with_no_writable_home_the_cache_goes_to_the_temporary_folder(toy, tmp_path):
    toy["env"] |= {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": "/dev/null/cache", "TMPDIR": str(tmp_path)}
    run("toy.main", **toy)
    assert "hits 1" in run("toy.main", **toy)
    assert not (tmp_path / "toy" / "__pycache__").exists()


@pytest.mark.parametrize("algorithm", ["hapso", "island_hapso", "ga", "aco", "lns"])
def test_cached_kernels_run_without_the_rest_of_numba(algorithm, save, tmp_path):
    save(SOLVE, "solve.py")
    first, second = (run("solve", algorithm, cwd=tmp_path).splitlines() for _ in range(2))
    assert second[-2:] == [first[-2], "typing tables False"]


def test_a_folder_that_others_can_write_is_not_used(toy, tmp_path):
    (shared := tmp_path / "cache" / "mtsp").mkdir(parents=True)
    shared.chmod(0o777)
    toy["env"]["XDG_CACHE_HOME"] = str(tmp_path / "home")
    assert "others can write" in run("toy.main", **toy) and not any(shared.iterdir())
    assert "hits 1" in run("toy.main", **toy)


def test_touching_a_source_recompiles_nothing(toy, tmp_path):
    run("toy.main", **toy)
    os.utime(tmp_path / "toy" / "main.py", (1, 1))
    assert "hits 1" in run("toy.main", **toy)


def test_if_numba_s_private_parts_move_the_kernels_are_compiled(toy, save):
    save("import numba.core.ccallback\ndel numba.core.caching.FunctionCache\nimport toy.main\n", "moved.py")
    assert ["value 1 hits 0" in run("moved", **toy) for _ in range(2)] == [True, True]


def test_kernels_compile_without_numba_s_private_options(save, tmp_path):
    program = """
import sys, numba.core.cpu
sys.modules["mtsp.kernels.link_only"] = None
del numba.core.cpu.CPUTargetOptions
from mtsp.kernels.jit import entry, inlined
half = inlined(lambda x: x / 2)
print(sorted(half.targetoptions), entry(lambda x: half(x))(3))
"""
    save(program, "bare.py")
    output = run("bare", cwd=tmp_path, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert output.endswith(" 1.5\n") and "_nrt" not in output and "wrapper" not in output
