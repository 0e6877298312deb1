"""Where each salesman starts and ends, and how fast he is, from what the user gives or else from the file."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from mtsp.errors import InputError, require_number, require_whole
from mtsp.model.instance import Instance

MOST_SALESMEN = 1000  # or as many as there are cities
SPEED_RANGE = 1e-9, 1e9
NO_EFFECT = "speeds change travel times, which count only under measure=duration or with time windows"

log = logging.getLogger(__name__)


def choose_depots(
    instance: Instance, m: int | None, depot: object, depots: Sequence[object] | None
) -> tuple[int, ...]:
    """A position for each salesman, from what the user gives, or else from the file."""
    if depots is not None and depot is not None:
        raise InputError("give depot or depots, not both.")
    if depots is not None and (not isinstance(depots, list | tuple | np.ndarray) or not len(depots)):
        raise InputError(f"depots must be a list with a city's id or name for each salesman, not {depots!r}.")
    if (count := (instance.stated_salesmen if depots is None else len(depots)) if m is None else m) is None:
        raise InputError(f"{instance.name} does not state its number of salesmen: give m.")
    require_whole(f"m for {instance.name}", count, 1, max(len(instance), MOST_SALESMEN))
    if depots is not None and len(depots) != count:
        raise InputError(f"depots has {len(depots)} entries, but m is {count}. It takes one a salesman.")
    if depots is None and depot is None:
        return _marked_in_file(instance, int(count))
    chosen = (
        tuple(map(instance.position, depots)) if depots is not None else (instance.position(depot),) * count
    )
    if len(set(instance.depots)) > 1 and (others := sorted({*instance.depots} - {*chosen})):
        names = ", ".join(instance.labels[other] for other in others[:10])
        raise InputError(
            f"no salesman starts at {names}, which {instance.name} marks as depots. To visit them as cities: "
            "--ignore depots"
        )
    return chosen


def _marked_in_file(instance: Instance, m: int) -> tuple[int, ...]:
    """More salesmen than the file has depots go round them again."""
    marked = instance.depots or (0,)
    homes = list(dict.fromkeys(marked))
    if m == len(marked):
        return marked
    if len(homes) > 1 and (m < len(homes) or len(homes) < len(marked)):
        stated = f"{len(marked)} salesmen at {len(homes)} depots"
        raise InputError(
            f"{instance.name} has {stated}, which m={m} does not fit. Leave m out, or give depots."
        )
    return tuple(homes[salesman % len(homes)] for salesman in range(m))


def check_list(name: str, value: Any) -> tuple[Any, ...] | None:
    if value is None:
        return None
    if not isinstance(value, list | tuple | np.ndarray) or np.ndim(np.array(value, object)) != 1:
        raise InputError(f"{name} must be a list with one entry for each salesman, not {value!r}.")
    return tuple(value)


def check_speeds(name: str, value: Any) -> tuple[float, ...] | None:
    if (speeds := check_list(name, value)) is None:
        return None
    for speed in speeds:
        require_number(f"each of the {name}", speed, *SPEED_RANGE)
    return tuple(map(float, speeds))


def resolve_ends(problem: Any, given: tuple[Any, ...] | None) -> tuple[int, ...]:
    """A position for each salesman. By default it is his depot's."""
    instance = problem.instance
    if given is None and not instance.ends:
        return tuple(problem.depots)
    if problem.open:
        advice = "" if given is not None else f" To leave out those of {instance.name}: --ignore ends"
        raise InputError(f"give ends or open, not both: an open route ends at its last city.{advice}")
    if given is None:
        return _from_file(problem, "ends", instance.ends)
    return tuple(map(instance.position, _one_each(problem, "ends", given)))


def resolve_speeds(problem: Any, given: tuple[float, ...] | None) -> tuple[float, ...]:
    instance = problem.instance
    plain = (1.0,) * problem.m
    have_effect = problem.by_duration or instance.windows is not None
    if given is not None:
        if _one_each(problem, "speeds", given) != plain and not have_effect:
            raise InputError(f"the speeds can have no effect: {NO_EFFECT}.")
        return given
    if set(instance.speeds) <= {1}:
        return plain
    if not have_effect:
        log.warning("the speeds of %s have no effect: %s.", instance.name, NO_EFFECT)
        return plain
    return _from_file(problem, "speeds", instance.speeds)


def _one_each(problem: Any, name: str, given: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(given) != problem.m:
        raise InputError(f"{name} has {len(given)} entries, but m is {problem.m}. It takes one a salesman.")
    return given


def _from_file(problem: Any, name: str, stated: tuple[Any, ...]) -> tuple[Any, ...]:
    """With another m than the file's, a salesman is like the file's salesmen from his depot, if they are
    alike."""
    instance = problem.instance
    if len(set(stated)) == 1:
        return stated[:1] * problem.m
    if len(stated) == problem.m:
        return stated
    pairs = set(zip(instance.depots, stated, strict=False))
    if (
        len(instance.depots) == len(stated)
        and len(by_depot := dict(pairs)) == len(pairs)
        and set(problem.depots) <= by_depot.keys()
    ):
        return tuple(by_depot[depot] for depot in problem.depots)
    raise InputError(
        f"{instance.name} has the {name} of {len(stated)} salesmen, which m={problem.m} does not fit. "
        f"Leave m out, or give {name}."
    )
