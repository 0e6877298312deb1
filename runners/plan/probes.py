"""Whether the code still does what it did, before a launch adds to its stored runs.

A revision cannot cover all that decides a result: a data file, a script behind a wrapper, a built-in
algorithm that was edited in a clone. So the launch repeats the beginning of a stored run, and compares the
traces.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mtsp.search.budget import TOLERANCE_SECONDS, Budget
from mtsp.search.driver import Beginning
from mtsp.search.score import DENSE_POINTS, SAME_COST, SEEN_SHARE, Point
from runners.plan.job import Job, Probe, count_runs
from runners.process.environment import processor_model
from runners.store import Contents
from runners.store.effort import BY_CLOCK, endings_of
from runners.store.spec import Spec
from runners.store.table import ColumnTable

SHARE = 0.05  # of a configuration's missing work goes into its probe, within the next bounds
SECONDS = 0.25, 10.0
FEW_PROBES = 20  # so many are always made; a larger sweep gets one for every 1 / SHARE missing runs
REPEATS = 5  # must all agree, before a difference counts as an edit and not as chance
LONGER = 10  # times the limit in time, in every other repeat: a search that reads the clock then differs


def plan_probes(missing: list[Job], stored: Contents) -> list[Job]:
    """A stored run for each configuration that is about to get more, as a job with a `probe`."""
    earlier = defaultdict(list)
    for key, spec in stored.specs.items():
        if key in stored.done:
            earlier[spec.lineage, spec.revision].append(spec)
    configurations = defaultdict(list)
    for job in missing:
        if (job.spec.lineage, job.spec.revision) in earlier:
            configurations[job.spec.lineage, job.spec.revision, repr(job.spec.parameters)].append(job)
    # The first configuration of each algorithm is always probed, and the others as far as that stays cheap.
    firsts = {key[:2]: key for key in reversed(configurations)}.values()
    most = max(len(firsts), FEW_PROBES, int(SHARE * count_runs(missing)))
    probes = {}
    for chosen in list(dict.fromkeys([*firsts, *configurations]))[:most]:
        if probe := _probe_for(configurations[chosen], earlier[chosen[:2]], stored):
            probes[probe.spec.id] = probe
    return list(probes.values())


def _probe_for(jobs: list[Job], earlier: list[Spec], stored: Contents) -> Job | None:
    job = jobs[0]
    growing = {one.spec.id for one in jobs}
    same = [spec for spec in earlier if spec.parameters == job.spec.parameters]
    candidates = (
        [spec for spec in same if spec.id in growing] or same or ([] if job.program.pickled else earlier)
    )
    runs = stored["runs"].among("spec", [spec.id for spec in candidates])
    if spherical := [spec.id for spec in candidates if spec.problem.metric == "great_circle"]:
        elsewhere = runs["processor"] != processor_model().encode()  # where the last digits differ
        runs = runs.take(np.flatnonzero(~(elsewhere & np.isin(runs.texts("spec"), spherical))))
    if not len(runs):
        return None
    run = runs.take(np.array([runs["seconds"].argmin()]))
    spec = stored.specs[run.texts("spec")[0]]
    allowed = SHARE * count_runs(jobs) * float(runs["seconds"].mean())
    until_first = 2 * float(run["trace_seconds"][0])
    if until_first > max(allowed, SECONDS[1]):
        return None
    seconds = max(until_first, float(np.clip(allowed, *SECONDS)))
    beginning = _stored_beginning(run, spec, seconds)
    probe = Probe(beginning, 2 * seconds + 1 if beginning.is_whole else seconds + TOLERANCE_SECONDS)
    spec = replace(spec, setup=job.spec.setup, algorithm=job.spec.algorithm)
    instance = stored.instances[spec.problem.digest]
    return Job(spec, instance, run["run"].tolist(), seconds, 1, job.program, probe=probe)


def _stored_beginning(run: ColumnTable, spec: Spec, seconds: float) -> Beginning:
    """Without what depended on the end of a budget."""
    counts = run["trace_evaluations"].tolist() or [0] * len(run["trace_cost"])
    columns = (run[f"trace_{name}"].tolist() for name in Point._fields[:3])
    points = list(map(Point, *columns, counts))
    if endings_of(run, {spec.id: spec})[0] in BY_CLOCK:
        seconds = min(seconds, SEEN_SHARE * (spec.budget.time_limit or 0) - TOLERANCE_SECONDS)
    limit = spec.budget.evaluations or math.inf
    early = [point for point in points if point.seconds < seconds and point.evaluations <= limit]
    return Beginning(early, points[min(len(early), len(points) - 1)].iteration, early == points)


def has_changed(stored: Beginning, budget: Budget, repeat: Callable[[Budget], Beginning]) -> bool:
    """Whether the repeats agree with each other and not with the stored run, wholly or in their start."""
    seconds, cpu_seconds = (
        limit and min(LONGER * limit, 1e8) for limit in (budget.seconds, budget.cpu_seconds)
    )
    longer = replace(budget, seconds=seconds, cpu_seconds=cpu_seconds)
    repeats: list[Beginning] = []
    for number in range(REPEATS):
        repeats.append(repeat(longer if number % 2 else budget))
        starts = list(map(_start_of, repeats))
        if not (_all_against(stored, repeats) or _all_against(_start_of(stored), starts)):
            return False
    return True


def _start_of(beginning: Beginning) -> Beginning:
    points = [point for point in beginning.points[:1] if not point.iteration]
    return Beginning(points, min(1, beginning.iterations), False)


def _all_against(stored: Beginning, repeats: list[Beginning]) -> bool:
    first = repeats[0]
    return all(
        any(_missed_costs(stored, one)) and not any((*_missed_costs(first, one), *_missed_costs(one, first)))
        for one in repeats
    )


def _missed_costs(earlier: Beginning, later: Beginning) -> Iterator[Point]:
    """The points by which two traces cannot be of one run.

    `later` may be denser, and either may be longer.
    """
    costs = np.array([point.cost for point in later.points])
    lowest = costs.min(initial=np.inf)
    floor = costs[DENSE_POINTS - 1] if len(costs) > DENSE_POINTS else 0  # from there on, points are left out
    for point in earlier.points:
        is_passed = later.is_whole or lowest < point.cost or later.iterations > point.iteration
        if is_passed and point.cost >= floor and not np.isclose(costs, point.cost, SAME_COST, 0).any():
            yield point
    if earlier.is_whole and lowest < earlier.points[-1].cost * (1 - SAME_COST):
        yield later.points[-1]
