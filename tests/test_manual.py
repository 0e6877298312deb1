"""The manual's commands and programs run as they are written, and print its sample outputs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.commands import ENVIRONMENT, MPIRUN, PATIENCE, ROOT

pytestmark = pytest.mark.slow

SOLOMON = """C1

VEHICLE
NUMBER     CAPACITY
  1         200

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE TIME
    0      0      0      0      0    900      0
    1      3      4     10     10    500     20
    2      6      1     30     20    600     20
"""
TOWNS = re.search(r"^printf .*towns.csv$", (ROOT / "docs/tutorial.md").read_text(), re.MULTILINE)[0]
PAGES = {  # what each page takes for granted, and the extra that it needs
    "tutorial": ("", "mpi4py"),
    "fronts": ("", "pymoo"),
    "bounds": ("mtsp grid +experiment=small runs=1 'instances=[att48]' 'm=[2]'", "pyscipopt"),
    "day-schedule": ("", None),
    "tuning": ("", "optuna"),
    "instances": (f"{TOWNS}\ncat > solomon.txt <<'END'\n{SOLOMON}END", None),
    "variants": ("", None),
    "comparing": ("", None),
}
SHORTER = {"+experiment=fronts": "+experiment=fronts runs=1 budget.cpu_seconds=0.1"}


def script_of(blocks):
    for kind, text in blocks:
        if kind == "sh":
            yield text
        elif kind == "python":
            yield f"python - <<'PROGRAM'\n{text}PROGRAM"
        elif kind == "csv":
            yield f"cat > jobs.csv <<'END'\n{text}END"
        elif text.startswith("$ "):
            yield text.splitlines()[0][2:] + (" || [ $? = 2 ]" if "\nerror: " in text else "")


def without_timing(text):
    """A run's seconds, and a bound that was reached in a given time, depend on the machine."""
    return re.sub(r"[\d.]+(?= s$| \(LP with cuts\)|% of the best known)", "#", text, flags=re.MULTILINE)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_prints_its_samples(name, tmp_path):
    given, extra = PAGES[name]
    if extra:
        pytest.importorskip(extra)
    blocks = re.findall(
        r"^```(\w+)\n(.*?)^```", (ROOT / f"docs/{name}.md").read_text(), re.DOTALL | re.MULTILINE
    )
    script = "\n".join([given, *script_of(blocks)])
    if "mpirun" in script and not MPIRUN:
        pytest.skip("no mpirun: install the mpich extra")
    for long, short in SHORTER.items():
        script = script.replace(long, short)
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "timeout": PATIENCE}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=os.environ | ENVIRONMENT | path, **streams
    )
    assert done.returncode == 0, done.stdout
    printed = iter(without_timing(done.stdout).splitlines())
    samples = "".join(text for kind, text in blocks if kind == "text")
    for line in without_timing(samples).splitlines():
        if line not in ("", "...") and not line.startswith("$ "):
            assert line in printed, f"{line}\nis not next in:\n{done.stdout}"
