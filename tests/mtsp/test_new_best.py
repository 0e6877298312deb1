"""The routes in benchmarks/new_best/ are what the docs say of them."""

import json

import pytest

from mtsp.io import bundled_names
from tests.support.commands import ROOT, run


@pytest.mark.parametrize("name", ["bier127_m4", "rat99_m4", "pr226_m5", "pr299_m5", "pr439_m5"])
def test_kept_routes_are_valid_and_beat_the_best_known_value(name, request):
    path = ROOT / f"benchmarks/new_best/{name}.json"
    stated = json.loads(path.read_text())
    instance = stated["instance"]
    if instance not in bundled_names():
        instance = request.getfixturevalue("tsplib") / f"{instance}.tsp"
    checked = json.loads(run("mtsp", "check", instance, path, "--json"))
    assert checked["cost"] == stated["cost"] < checked["best_known"]
