"""What the algorithms themselves counted."""

import numpy as np
import pandas as pd

from mtsp.search.series import PREFIX

_LOGS = ("island", "migration_")  # these have a figure of their own


def summarise_details(runs: pd.DataFrame, by: tuple[str, ...] = ("variant",)) -> pd.DataFrame:
    """The algorithms' own counts, with a row for each group and each name in the runs' `details`.

    An array of several values counts as its mean.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    by
        The columns to group the runs by.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> sorted(set(analysis.summarise_details(runs)["variant"]))
    ['apso', 'hapso']
    """
    rows = [
        (*key, name, values[0] if len(values) == 1 else np.mean(values))
        for *key, details in zip(*(runs[column] for column in by), runs["details"], strict=True)
        for name, values in details.items()
        if len(values)
        and not name.startswith(PREFIX)
        and not (name.startswith(_LOGS) and "island_cost" in details)
    ]
    values = pd.DataFrame(rows, columns=[*by, "detail", "value"]).groupby([*by, "detail"], sort=False)[
        "value"
    ]
    return values.agg(runs="size", mean="mean", least="min", most="max").reset_index()
