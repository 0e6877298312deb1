"""The flags that a refusal advises must lead to a solution."""

import json
import re
import shlex
import sys

import pytest

from mtsp.cli import main
from mtsp.errors import InputError
from tests.mtsp.io.test_reported_files import workbook
from tests.mtsp.io.test_units import METRES, SECONDS, vroom
from tests.support.commands import ROOT

ADVICE = re.compile(r"--open\b|--speeds|--(?:format|columns|part|ignore|time-unit) (?:'[^']*'|\\'|[^\s()'])+")
CITIES = [["x", "y"], [0, 0], [3, 0], [0, 4], [5, 5]]
NO_ENDS = vroom().replace(', "end_index": 0', "")
DURATION = "--measure duration"
FILES = {
    "no ends": (NO_ENDS, ""),
    "some ends": (vroom().replace(', "end_index": 0', "", 1), ""),
    "some ends, open": (vroom().replace(', "end_index": 0', "", 1), "--open"),
    "no ends, windows": (vroom({"time_window": [0, 900]}).replace(', "end_index": 0', ""), ""),
    "other ends, open": (vroom({"end_index": 1}), "--open"),
    "two windows": (vroom((), {"time_windows": [[0, 99], [200, 300]]}), ""),
    "skills and loads": (vroom({"skills": [1], "capacity": [4]}, {"skills": [1], "delivery": [1]}), ""),
    "service by type": (vroom({"type": "a"}, {"service_per_type": {"a": 9}}, {"type": "b"}), DURATION),
    "windows, no durations": (vroom({"time_window": [0, 900]}).replace("durations", "costs"), ""),
    "costs alone": (vroom().replace("durations", "costs"), DURATION),
    "distances alone": (json.dumps({"code": "Ok", "distances": METRES}), DURATION),
    "distances chosen": (
        json.dumps({"distances": METRES, "durations": SECONDS}),
        f"{DURATION} --part distances",
    ),
    "two tables": (json.dumps({"road km": METRES, "rail km": SECONDS}), ""),
    "clock in JSON": (json.dumps({"matrix": SECONDS, "time_windows": [["8:00", "18:00"]] * 3}), ""),
    "clock": ("x,y,earliest,latest\n0,0,8:00,18:00\n3,0,8:00,18:00\n0,4,8:00,18:00\n", ""),
    "two units": ("x,y,latest (h),service (min)\n0,0,9,0\n3,0,9,5\n0,4,9,5\n", ""),
    "no speed": ("lat,lon,service (min)\n40,30,0\n41,30,5\n40,31,5\n", DURATION),
    "edges with times": ("from,to,km,travel time\nA,B,3,30\nA,C,4,40\nB,C,5,50\n", DURATION),
    "unknown edges": ("alpha,beta,gamma\nA,B,3\nA,C,4\nB,C,5\n", ""),
    "unknown headings": ("name,p,q\nA,0,0\nB,3,0\nC,0,4\n", ""),
    "two x": ("x,xcoord,y\n0,1,0\n3,4,0\n0,1,4\n", ""),
    "two kinds of point": ("x,y,lat,lon\n0,0,40,30\n3,0,41,30\n0,4,40,31\n", ""),
    "odd depot": ("x,y,depot\n0,0,maybe\n3,0,no\n0,4,no\n", ""),
    "odd salesmen": ("x,y,salesmen\n0,0,many\n3,0,\n0,4,\n", ""),
    "counts or a city": ("4 2\n1 5\n3 9\n7 4\n8 8\n", ""),
    "many columns": ("".join(f"{k} {k * k} {k % 3} 7.5\n" for k in range(1, 12)), ""),
    "demands": ("x,y,demand\n0,0,0\n3,0,1\n0,4,1\n", ""),
    "two sheets": (workbook(**{"Ali's towns": CITIES, "other": CITIES}), ""),
    "other type": (
        "TYPE: SOP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4\n",
        "",
    ),
}
SAMPLES = ("reported/solomon.txt", "reported/cordeau.txt", "reported/with_demands.vrp")
SAMPLES += ("units/kilometres_and_seconds.json", "units/vehicle_with_no_tasks.json")
FILES |= {name: ((ROOT / "tests/inputs" / name).read_bytes(), DURATION) for name in SAMPLES}


@pytest.fixture
def refusal(monkeypatch):
    def refusal(path, flags):
        """The message, or None if the command succeeds."""
        monkeypatch.setattr(sys, "argv", ["mtsp", "solve", str(path), "-m2", "--iterations=200", *flags])
        monkeypatch.setattr("mtsp.cli.commands.allow_helpers", lambda: None)
        try:
            assert main() == 0
        except InputError as error:
            return str(error)
        return None

    return refusal


def advice_in(message):
    """Each flag with its value. That of --speeds is the user's to choose."""
    flags = [shlex.split(one.rstrip(".,")) for one in ADVICE.findall(message)]
    return [[*one, "60,60"] if one == ["--speeds"] else one for one in flags]


@pytest.mark.parametrize("name", FILES)
def test_each_advice_of_a_refusal_leads_to_a_solution(name, save, refusal):
    content, flags = FILES[name]
    path = save(content, "cities")
    todo = [(flags.split(), refusal(path, flags.split()), 0)]
    assert todo[0][1]
    while todo:
        flags, message, steps = todo.pop()
        assert advice_in(message) and steps < 3, message
        for advice in advice_in(message):
            kept = flags[: flags.index("--part")] if advice[0] == "--part" and "--part" in flags else flags
            if further := refusal(path, kept + advice):
                assert further != message
                todo.append((kept + advice, further, steps + 1))
