"""The replay's choice of runs, of code and of a verdict, with no process started."""

from dataclasses import replace

import pytest

from mtsp import InputError
from mtsp.support.console import Exit
from runners.replay.everything import plan_replay
from runners.replay.one import replay_one
from runners.replay.programs import Programs
from runners.store import read_results


@pytest.fixture
def stored(tiny_folder):
    return read_results([tiny_folder])


@pytest.fixture
def programs(stored, tmp_path):
    return Programs(stored, tmp_path, allowed=False)


def test_the_plan_has_each_stored_run_once(stored, programs):
    plan = plan_replay(stored, programs, whole=False, cores=1)
    runs = stored["runs"]
    planned = [(job.spec.id, run) for job in plan.jobs for run in job.runs]
    assert sorted(planned) == sorted(zip(runs.texts("spec"), runs["run"].tolist(), strict=True))
    assert plan.repeatable == set(runs.texts("id")) and not plan.obstacles


@pytest.mark.parametrize(
    ("added", "code", "verdict"), [(0, Exit.COMPLETE, "matches"), (1, Exit.FAILED, "differs")]
)
def test_one_run_matches_only_with_its_own_cost(stored, programs, added, code, verdict, capfd):
    stored["runs"]["cost"][5] += added
    assert replay_one(stored, programs, stored["runs"].texts("id")[5][:10], None) == code
    assert capfd.readouterr().out.splitlines()[1].startswith(f"It {verdict}")


@pytest.mark.parametrize(("beginning", "number", "count"), [("", None, 24), ("", 2, 8), ("no id", None, 0)])
def test_anything_but_one_match_is_refused(stored, programs, beginning, number, count):
    with pytest.raises(InputError, match=f"^{count} stored runs match"):
        replay_one(stored, programs, beginning, number)


@pytest.mark.parametrize(
    ("parameters", "named"),
    [
        ({"command": "echo 1"}, "the command `echo 1`"),
        ({"stages": [{"rival__binary": "./solver"}]}, "the command `./solver`"),
        ({"operators": "ideas.follow numpy.sort:2"}, "numpy.sort, which is a library's code"),
    ],
)
def test_what_a_store_names_is_not_run_unasked(stored, programs, parameters, named):
    spec = replace(next(iter(stored.specs.values())), parameters=parameters)
    with pytest.raises(InputError, match=f"runs {named}. If you trust these results, --stored-code"):
        programs.for_spec(spec)
