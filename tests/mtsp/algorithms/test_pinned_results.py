"""A known result for every built-in algorithm, and for every plan of `lns`.

If one of these fails, a change has altered results. Raise the algorithm's `REVISION`, and then write the pins
anew with `python -m tests.mtsp.algorithms.test_pinned_results`. That refuses a new result under an old
revision.
"""

import hashlib
import json
import tempfile
from pathlib import Path

import numpy as np
import pytest

import mtsp
from mtsp.algorithms.adapters.lkh import Lkh
from mtsp.algorithms.adapters.lkh.files import write_input
from mtsp.search import registry

PINS = Path(__file__).with_name("pinned_results.json")


def cities(count, *, window=None, one_way=False, forbidden=0.0):
    """Whole distances, which are the same on every processor."""
    rng = np.random.default_rng(count)
    points = rng.integers(0, 10_000, (count, 2))
    instance = mtsp.Instance.from_coordinates(points, metric="rounded")
    if one_way or forbidden:
        matrix = mtsp.Problem(instance, 1).matrix * (1 + one_way * rng.integers(0, 2, (count, count)))
        is_forbidden = np.triu(rng.random((count, count)) < forbidden)
        instance = mtsp.Instance.from_matrix(np.where(is_forbidden | is_forbidden.T, np.inf, matrix))
    if window:
        earliest = rng.integers(0, 200_000, count) * (np.arange(count) > 0) * (window < 200_000)
        windows = np.column_stack([earliest, earliest + window])
        windows[0, 1] = 10**7
        instance = instance.with_windows(windows)
    return instance


MINMAX = {"objective": "minmax"}
PARETO = {"objective": "pareto"}
FREE = {"max_cities": None}
IDLE = FREE | {"min_cities": 0}
SMALL = {"count": 60}
LARGE = {"count": 420}
# Each case is an algorithm, its iterations, the cities, m and the settings.
CASES = {
    **{
        name: (name, 25, SMALL, 3, {})
        for name in ("apso", "hapso", "island_apso", "island_hapso", "ga", "aco")
    },
    **{name: (name, 40, SMALL, 3, {}) for name in ("pyvrp", "ortools", "lkh")},
    "exact": ("exact", 1, {"count": 20}, 3, {}),
    "island_lns": ("island_lns", 3000, LARGE, 3, MINMAX),
    "island_lns, in groups of routes": ("island_lns", 9000, LARGE, 10, {}),
    "island_lns, a search on each island": ("island_lns", 2000, SMALL, 3, MINMAX),
    "epsilon": ("epsilon", 6000, SMALL, 3, PARETO),
    "nsga2": ("nsga2", 3, SMALL, 3, PARETO),
    "lns on two cores": ("lns", 3000, LARGE, 3, MINMAX),  # stored under the revision of `lns` itself
    "lns on two cores, small": ("lns", 2000, SMALL, 3, MINMAX),
    "lns, a short budget": ("lns", 2000, LARGE, 3, {}),
    "lns, small, capped": ("lns", 30_000, {"count": 200}, 3, {}),
    "lns, small, min-max": ("lns", 40_000, {"count": 200}, 3, MINMAX),
    "lns, small, tight windows": ("lns", 20_000, {"count": 100, "window": 20_000}, 12, IDLE),
    "lns, one tour": ("lns", 70_000, LARGE, 1, {}),
    "lns, one long tour": ("lns", 120_000, {"count": 6000}, 1, {}),
    "lns, capped": ("lns", 70_000, LARGE, 3, {}),
    "lns, capped, many routes": ("lns", 70_000, LARGE, 10, {}),
    "lns, min-max": ("lns", 70_000, LARGE, 3, MINMAX),
    "lns, min-max, many routes": ("lns", 70_000, LARGE, 8, MINMAX),
    "lns, many depots": ("lns", 70_000, LARGE, 8, MINMAX | {"depots": list(range(1, 9)), "min_cities": 1}),
    "lns, speeds": ("lns", 70_000, LARGE, 3, MINMAX | {"measure": "duration", "speeds": [1, 1, 2]}),
    "lns, one way": ("lns", 70_000, LARGE | {"one_way": True}, 2, FREE),
    "lns, forbidden edges": ("lns", 70_000, LARGE | {"forbidden": 0.4}, 2, FREE),
    "lns, loose windows": ("lns", 70_000, LARGE | {"window": 10**6}, 3, MINMAX),
    "lns, tight windows": ("lns", 70_000, LARGE | {"window": 20_000}, 30, IDLE),
    "lns, a front": ("lns", 40_000, {"count": 100}, 3, PARETO),
}


def outcome(case):
    """The revision, and a hash of the routes. LKH-3 is the user's own, so its input stands for its result."""
    name, iterations, shape, m, settings = CASES[case]
    problem = mtsp.Problem(cities(**shape), m, **settings)
    if name == "lkh":
        with tempfile.TemporaryDirectory() as folder:
            write_input(Path(folder), problem, 1, mtsp.Budget(iterations), {})
            return str(Lkh.REVISION), digest([path.read_text() for path in sorted(Path(folder).iterdir())])
    result = mtsp.solve(
        problem, name, seed=1, iterations=iterations, **{"workers": 2} if "two cores" in case else {}
    )
    solutions = [point.routes for point in result.front] or result.routes
    return registry.resolve(name, {}).revision(), digest(solutions)


def digest(content):
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


def test_every_built_in_algorithm_is_pinned():
    assert {name for name, *_ in CASES.values()} == set(registry.BUILT_IN)


@pytest.mark.parametrize("case", CASES)
def test_a_change_in_results_comes_with_a_new_revision(case):
    pinned_revision, pinned = json.loads(PINS.read_text())[case]
    try:
        revision, found = outcome(case)
    except mtsp.InputError as error:
        assert "Install the extra" in str(error)
        pytest.skip(str(error))
    if revision != pinned_revision and revision.partition("-")[0] == pinned_revision.partition("-")[0]:
        pytest.skip(f"pinned with another release of the library: {pinned_revision}")
    assert (revision, found) == (pinned_revision, pinned)


if __name__ == "__main__":
    before = json.loads(PINS.read_text()) if PINS.exists() else {}
    pins = {case: list(outcome(case)) for case in CASES}
    unraised = [
        case for case, pin in pins.items() if before.get(case, [""])[0] == pin[0] and before[case] != pin
    ]
    if unraised:
        raise SystemExit(f"Raise REVISION first. These have new results under the old one: {unraised}")
    lines = (f"  {json.dumps(case)}: {json.dumps(pin)}" for case, pin in pins.items())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
