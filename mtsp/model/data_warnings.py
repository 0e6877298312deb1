"""Warnings of an instance's data that probably do not mean what the user thinks."""

import logging
from weakref import WeakKeyDictionary

import numpy as np

from mtsp.model.definition import Definition
from mtsp.model.instance import Instance
from mtsp.model.metrics import EXPLICIT, METRICS

SAMPLE = 100  # cities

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


def _warn_of_unused_service(problem: Definition, name: str, service: np.ndarray) -> None:
    if not problem.is_timed:
        log.warning(
            "the service times of %s are not used: they count only under measure=duration or with time "
            "windows. --ignore service hides this warning.",
            name,
        )
        return
    if problem.measure == "distance" and problem.objective != "minsum":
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
