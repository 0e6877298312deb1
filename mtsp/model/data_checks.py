"""An instance's data under a problem's settings: what would make the answer wrong, and what has no effect."""

import logging
from weakref import WeakKeyDictionary

import numpy as np

from mtsp.errors import InputError
from mtsp.model.definition import Definition
from mtsp.model.instance import Instance, When
from mtsp.model.metrics import EXPLICIT, METRICS

SAMPLE = 100  # cities
UNIX_TIME = 1e8  # seconds; nobody waits for three years

log = logging.getLogger(__name__)
_seen: WeakKeyDictionary[Instance, set[tuple[str, ...]]] = WeakKeyDictionary()


def check_data(problem: Definition, instance: Instance) -> None:
    """`instance` is the one that the user gave. A warning comes once for each objective and measure."""
    if problem.distance == "native" and problem.metric not in (EXPLICIT, "real", "great_circle"):
        _refuse_coarse_rounding(instance, problem.metric)
    if problem.by_duration and instance.windows is not None:
        _require_departure(problem, instance.name, instance.windows)
    if problem.is_timed and instance.service is not None:
        _refuse_service_at_depot(problem, instance, instance.service)
    seen = _seen.setdefault(instance, set())
    if (case := (problem.objective, problem.measure)) in seen:
        return
    seen.add(case)
    if instance.is_padded_triangle:
        log.warning("one triangle of the matrix of %s is all zeros, which count as distances.", instance.name)
    if instance.service is not None:
        _warn_of_unused_service(problem, instance.name)
    if instance.durations is not None:
        _warn_of_unused_matrix(problem, instance)


def heed_caveats(instance: Instance, holding: set[When]) -> None:
    for caveat in instance.caveats:
        if caveat.when in holding:
            raise InputError(f"{instance.name}: {caveat.text}")


def _refuse_coarse_rounding(instance: Instance, metric: str) -> None:
    """Whole coordinates were written for a metric that rounds, however small they are."""
    sample = np.linspace(0, len(instance) - 1, min(SAMPLE, len(instance)), dtype=int)
    points = np.asarray(instance.coordinates)[sample]
    if np.array_equal(points, points.round()):
        return
    a, b = np.triu_indices(len(points), 1)
    if (share := np.mean(METRICS[metric](points[a], points[b]) <= 1)) > 0.5:
        raise InputError(
            f"{instance.name}: its metric rounds {share:.0%} of the distances to 0 or 1. To solve without "
            "rounding: --distance real. To keep it: --distance rounded"
        )


def _require_departure(problem: Definition, name: str, windows: np.ndarray) -> None:
    """A depot with no window opens at 0, which is midnight, or the year 1970."""
    opening = windows[problem.cities, 0].max()
    for leaves, closes in windows[problem.homes].tolist():
        is_unix = opening - leaves > UNIX_TIME
        if is_unix or (problem.instance.time_unit and (leaves, closes) == (0, np.inf) and opening > 0):
            raise InputError(
                f"{name} does not say when the salesmen leave, so a duration would count from "
                f"{'1970' if is_unix else 'midnight'}. Give the depot or the vehicles a window that opens at "
                "their departure, or use --measure distance"
            )


def _refuse_service_at_depot(problem: Definition, instance: Instance, service: np.ndarray) -> None:
    """One time for all points, or the time of a city that serves as the depot, is meant for visits alone."""
    for depot in {*instance.depots} & {*problem.homes}:
        if service[depot] and np.ptp(service):
            raise InputError(
                f"{instance.name}: the service time of the depot {instance.labels[depot]} cannot be "
                "honoured. Set it to 0, and let the depot's window open that much later. Or use --ignore "
                "service"
            )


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


def _warn_of_unused_service(problem: Definition, name: str) -> None:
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
