"""Warnings of an instance's data that probably do not mean what the user thinks."""

import logging
from weakref import WeakKeyDictionary

import numpy as np

from mtsp.errors import InputError
from mtsp.model.caveats import When
from mtsp.model.definition import Definition
from mtsp.model.instance import Instance
from mtsp.model.metrics import EXPLICIT, METRICS

SAMPLE = 100  # cities
UNIX_TIME = 1e8  # seconds; nobody waits for three years

log = logging.getLogger(__name__)
_seen: WeakKeyDictionary[Instance, set[tuple[str, ...]]] = WeakKeyDictionary()


def warn_of_odd_data(problem: Definition, instance: Instance) -> None:
    """Once for each instance, metric, objective and measure. `instance` is the one that the user gave."""
    seen = _seen.setdefault(instance, set())
    if (case := (problem.metric, problem.objective, problem.measure)) in seen:
        return
    seen.add(case)
    if problem.metric not in (EXPLICIT, "real", "great_circle"):
        _warn_of_coarse_rounding(instance, problem.metric)
    if instance.is_padded_triangle:
        log.warning("one triangle of the matrix of %s is all zeros, which count as distances.", instance.name)
    if instance.service is not None:
        _warn_of_unused_service(problem, instance.name, instance.service)
    if instance.durations is not None:
        _warn_of_unused_matrix(problem, instance)
    if problem.by_duration and instance.windows is not None:
        _warn_of_early_departure(problem, instance.name, instance.windows)


def heed_caveats(instance: Instance, holding: set[When]) -> None:
    """Refuse for the first of the file's caveats that calls for it. Warn of each other one once."""
    caveats = [caveat for caveat in instance.caveats if caveat.when in holding]
    for caveat in sorted(caveats, key=lambda caveat: not caveat.is_refusal):
        message = f"{instance.name}: {caveat.text}"
        if caveat.is_refusal:
            raise InputError(message)
        if (message,) not in (seen := _seen.setdefault(instance, set())):
            seen.add((message,))
            log.warning("%s", message)


def _warn_of_unused_matrix(problem: Definition, instance: Instance) -> None:
    if problem.instance.matrix is instance.durations:
        log.warning(
            "%s is measured by its durations, so a route's distance stands for its travel time.",
            instance.name,
        )
    elif problem.by_duration:
        log.warning(
            "the speeds divide the distances or costs of %s, and its durations are not used. --part chooses "
            "those.",
            instance.name,
        )
    else:
        log.warning(
            "not used: the durations of %s, which count under measure=duration. --ignore with their key "
            "hides this warning.",
            instance.name,
        )


def _warn_of_early_departure(problem: Definition, name: str, windows: np.ndarray) -> None:
    """A depot with no window opens at 0, which is midnight, or the year 1970."""
    opening = windows[problem.cities, 0].max()
    for leaves, closes in windows[problem.homes].tolist():
        is_unix = opening - leaves > UNIX_TIME
        if is_unix or (problem.instance.time_unit and (leaves, closes) == (0, np.inf) and opening > 0):
            log.warning(
                "a duration counts from the depot's earliest time, which in %s is %.10g, but its windows are "
                "%s. The wait counts too: give the depot or the vehicles a window that opens at departure.",
                name,
                leaves,
                "Unix times" if is_unix else "times of day",
            )
            return


def _warn_of_unused_service(problem: Definition, name: str, service: np.ndarray) -> None:
    if not problem.is_timed:
        log.warning(
            "the service times of %s are not used: they count only under measure=duration or with time "
            "windows. --ignore service hides this warning.",
            name,
        )
        return
    if not problem.by_duration and not problem.objective_type.is_total:
        log.warning(
            "the service times of %s count only against the time windows. The objective %s balances the "
            "routes' distances, and not their durations, unless measure is duration.",
            name,
            problem.objective,
        )
    if service[problem.terminals].any():
        log.warning("the service time of the depot or end of %s is not used.", name)


def _warn_of_coarse_rounding(instance: Instance, metric: str) -> None:
    points = np.asarray(instance.coordinates)[
        np.linspace(0, len(instance) - 1, min(SAMPLE, len(instance)), dtype=int)
    ]
    a, b = np.triu_indices(len(points), 1)
    if (share := np.mean(METRICS[metric](points[a], points[b]) <= 1)) > 0.5:
        advice = "Scale the coordinates up, or set the distance to real."
        log.warning(
            "rounding makes %.0f%% of the distances of %s 0 or 1. %s", 100 * share, instance.name, advice
        )
