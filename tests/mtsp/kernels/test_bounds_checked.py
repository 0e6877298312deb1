"""The tests of the moves once more, with numba checking every index."""

import pytest

from tests.support.commands import ROOT, run

TESTS = (
    *(f"algorithms/lns/test_{name}.py" for name in ("anneal", "recreate", "exchange", "sweep", "groups")),
    "algorithms/eax/test_mating.py",
    "algorithms/test_split.py",
    "kernels/test_schedule.py",
)


@pytest.mark.slow
@pytest.mark.parametrize("test", TESTS)
def test_no_kernel_reads_or_writes_outside_an_array(test):
    output = run("pytest", "-q", f"tests/mtsp/{test}", cwd=ROOT, env={"NUMBA_BOUNDSCHECK": "1"})
    assert " passed" in output


@pytest.mark.slow
def test_the_checks_are_on_in_a_kernel(save, tmp_path):
    program = """
import numpy as np
from mtsp.kernels.jit import entry, inlined
last = inlined(lambda values: values[len(values)])
entry(lambda values: last(values))(np.zeros(3))
"""
    save(program, "beyond.py")
    env = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert "IndexError" in run("beyond", cwd=tmp_path, env=env, code=1)
