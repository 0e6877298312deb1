"""Sets of like instances, such as 100 random ones, as single cells."""

import pandas as pd

from analysis.fairness import Members, with_failures
from analysis.frame import shared_cells

_MEANS = ["cost", "gap", "seconds", "best_known", "best_found", "lower_bound", "certified_gap"]


def set_cells(runs: pd.DataFrame) -> pd.Series:
    """For each run of a set, its cell's label with the set's name in place of the instance's."""
    parts = zip(runs["group"], runs["cell"], runs["instance"], strict=True)
    return pd.Series(
        [group + cell[len(instance) :] for group, cell, instance in parts], runs.index, dtype=str
    )


def by_set(runs: pd.DataFrame) -> pd.DataFrame:
    """The same runs with each set of instances as one cell, in which a "run" is the mean over the set.

    Only instances that every configuration has run count, and only run numbers that all of those have.
    A mean leaves out the runs that failed. Tests on a set are paired by instance.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> len(analysis.by_set(runs))  # this grid has no set
    40
    """
    members = with_failures(runs).query("group != ''") if (runs["group"] != "").any() else runs[:0]
    parts = [runs[runs["group"] == ""]]
    for cell, own in members.groupby(set_cells(members), sort=False):
        if len(shared := shared_cells(own)):
            parts.append(
                _as_one(cell, shared).assign(members=Members(own), failures=lambda rows: [()] * len(rows))
            )
    whole = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
    whole.attrs = runs.attrs
    return whole


def with_sets_as_cells(runs: pd.DataFrame) -> pd.DataFrame:
    pooled = by_set(runs)
    return pooled if len(pooled) else runs  # no set has an instance that every configuration has run


def _as_one(cell: str, runs: pd.DataFrame) -> pd.DataFrame:
    count = runs["cell"].nunique()
    group = runs["group"].iloc[0]
    slices = runs.groupby(["variant", "base_seed", "run"], sort=False)
    means = slices[runs.columns.intersection(_MEANS)].transform("mean")
    efforts = runs.columns.intersection(["evaluations", "cpu_seconds"])
    is_counted = slices[efforts].transform("count").eq(slices["cost"].transform("count"), axis=0)
    means[efforts] = slices[efforts].transform("mean").where(is_counted)
    is_whole = (slices["cost"].transform("size") == count) & runs["cost"].notna()
    whole = runs.assign(**means)[is_whole].drop_duplicates(["variant", "base_seed", "run"])
    name = f"{group} (mean of {count})"
    spec = cell + whole["variant"] + whole["base_seed"].astype(str)
    known = whole["best_known"] if runs["best_known"].notna().all() else float("nan")
    if "lower_bound" in runs and runs["lower_bound"].isna().any():
        whole = whole.assign(lower_bound=float("nan"), certified_gap=float("nan"))
    return whole.assign(instance=name, cell=name + cell[len(group) :], spec=spec, best_known=known)
