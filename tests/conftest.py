import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from mtsp.support.processes import RARELY
from tests.support.commands import DIAL, TINY, grid, results, run

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(RARELY)
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup, the jobs that tests start would ignore it too


@pytest.fixture(scope="session")
def tsplib():
    if not os.environ.get("TSPLIB_DIR"):
        pytest.skip("set TSPLIB_DIR to a folder with TSPLIB's files")
    return Path(os.environ["TSPLIB_DIR"])


@pytest.fixture(scope="session")
def benchmarks():
    if not os.environ.get("BENCHMARK_DIR"):
        pytest.skip("set BENCHMARK_DIR to a folder with the public sets that docs/benchmarks.md names")
    return Path(os.environ["BENCHMARK_DIR"])


@pytest.fixture(scope="session")
def tiny_folder(tmp_path_factory):
    """The finished `TINY` campaign. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("tiny")
    grid(folder, *TINY, "workers=1")
    return folder


@pytest.fixture(scope="session")
def tiny_results(tiny_folder):
    return results(tiny_folder)


@pytest.fixture(scope="session")
def tuned_folder(tmp_path_factory):
    """The finished `DIAL` study. Copy it before changing it."""
    pytest.importorskip("optuna")
    folder = tmp_path_factory.mktemp("tuned")
    run("runners.tune", *DIAL, "workers=1", f"output_dir={folder}")
    return folder


@pytest.fixture(params=[0, 3], ids=["local", "mpi"])
def ranks(request):
    return request.param


@pytest.fixture
def save(tmp_path):
    def save(content, name="cities.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of packing, and parallel workers must collect the same names."""
    return argname if isinstance(val, bytes) else None


QUICK_FILES = (
    *(
        "test_problem",
        "test_settings",
        "test_tables",
        "test_tsplib",
        "test_reported_files",
        "test_built_in",
    ),
    *("test_forbidden_edges", "test_config", "test_scheduler", "test_store", "test_race", "test_statistics"),
)
FIRST_FILES = ("test_slurm",)  # these mostly wait, so other workers should compute meanwhile


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem in QUICK_FILES:
            item.add_marker("quick")
    items.sort(key=lambda item: item.path.stem not in FIRST_FILES)
