"""The same results on several hosts and under another MPI. `make test-cluster` runs these."""

import pytest

import analysis
from runners.store import Folder
from tests.support import commands
from tests.support.commands import finish, grid, results, stored_runs, wait_until

pytestmark = pytest.mark.cluster
CAMPAIGN = ["instances=[att48,berlin52]", "m=[3]", "runs=6", "algorithms=[hapso,island_hapso,island_lns]"]
CAMPAIGN += ["budget.evaluations=20000"]
ONE_SEARCH = ["generate.kind=uniform", "generate.cities=2000", "generate.count=1", "m=[1,12]", "runs=1"]
ONE_SEARCH += ["algorithms=[island_lns]", "algorithm.island_lns.islands=3", "budget.iterations=50000"]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    grid(folder := tmp_path_factory.mktemp("local"), *CAMPAIGN)
    return results(folder)


def test_open_mpi_gives_the_same_results(open_mpi, expected, tmp_path, monkeypatch):
    launcher, environment = open_mpi
    monkeypatch.setattr(commands, "MPIRUN", launcher)
    assert "on 3 ranks" in grid(tmp_path, *CAMPAIGN, ranks=3, env=environment)
    assert results(tmp_path) == expected


@pytest.mark.parametrize("shared", [True, False], ids=["shared folder", "no shared folder"])
def test_three_hosts_give_the_same_results(hosts, expected, tmp_path, shared):
    with hosts.grid(tmp_path, *CAMPAIGN, shared=shared) as process:
        finish(process, 0)
    runs = analysis.load(tmp_path)
    assert results(tmp_path) == expected and set(runs["host"]) <= {"host1", "host2", "host3"}
    assert runs["host"].nunique() > 1
    assert any(len(set(details.get("island_rank", ()))) > 1 for details in runs["details"])
    assert all(any((hosts.folder / f"cache{number}").rglob("*.nbc")) for number in (1, 2, 3))


def test_three_hosts_share_one_search_of_lns(hosts, tmp_path):
    with hosts.grid(tmp_path / "hosts", *ONE_SEARCH, shared=True) as process:
        finish(process, 0)
    grid(tmp_path / "local", *ONE_SEARCH)
    assert results(tmp_path / "hosts") == results(tmp_path / "local")
    assert len(set(analysis.load(tmp_path / "hosts")["details"].iloc[0]["island_rank"])) == 3


@pytest.mark.parametrize("shared", [True, False], ids=["shared folder", "no shared folder"])
def test_a_lost_host_is_noticed_and_no_stored_run_is_lost_with_it(hosts, tmp_path, shared):
    campaign = ["instances=[bier127]", "m=[3]", "runs=150", "algorithms=[hapso]"]
    folder = tmp_path / "cut"

    def stored():
        return Folder(folder).read().contents()["runs"]

    try:
        with hosts.grid(folder, *campaign, shared=shared, env={"MTSP_RANK_TIMEOUT": "6"}) as process:
            wait_until(lambda: "host3" in stored().texts("host") or process.poll() is not None)
            before = set(stored().texts("id"))
            hosts.set_link(3, "down")
            assert any("has been silent" in line for line in process.stdout)
    finally:
        hosts.set_link(3, "up")
    assert before <= set(stored().texts("id")) and 0 < stored_runs(folder) < 150
    with hosts.grid(folder, *campaign, hosts=2, shared=shared) as process:
        finish(process, 0)
    grid(tmp_path / "calm", *campaign)
    assert results(folder) == results(tmp_path / "calm") and "host3" in set(analysis.load(folder)["host"])
