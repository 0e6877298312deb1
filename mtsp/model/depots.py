"""Where each salesman starts."""

from collections.abc import Sequence

import numpy as np

from mtsp.errors import InputError, require_whole
from mtsp.model.instance import Instance

MOST_SALESMEN = 1000  # or as many as there are cities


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
        return _from_file(instance, int(count))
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


def _from_file(instance: Instance, m: int) -> tuple[int, ...]:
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
