"""Descriptive statistics of each cell and configuration."""

import numpy as np
import pandas as pd

from analysis.fairness import KEYS, Fairness
from mtsp.errors import require_choice
from mtsp.reference.best_known import hit_tolerance
from mtsp.search.series import PREFIX

STATISTICS = ("mean", "best", "worst", "median", "std", "gap", "hit_rate", "seconds", "certified_gap")
RESAMPLES = 2000
_LOGS = ("island", "migration_")  # these have a figure of their own


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Descriptive statistics of the costs, with a row for each cell and configuration.

    `gap` and `hit_rate` are percentages against the best known value. They are NaN without one, as is `std`
    for a single run. `runs` counts the runs with a solution, which the statistics are over, and `failed` the
    others. `winner` marks the lowest mean of a cell among configurations of equal effort with no failed run.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> table = analysis.summarise(runs)
    >>> set(table[table["winner"]]["variant"])
    {'hapso'}
    """
    return summary_by(runs, Fairness(runs))


def summary_by(runs: pd.DataFrame, fairness: Fairness) -> pd.DataFrame:
    summary = _statistics(runs, fairness.outcomes if fairness.failing else runs)
    keys = pd.MultiIndex.from_frame(summary[KEYS])
    summary.insert(5, "failed", fairness.counts["failed"].reindex(keys, fill_value=0).to_numpy())
    return summary.assign(winner=fairness.best(summary["mean"].set_axis(keys)).to_numpy())


def _statistics(runs: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """With an empty row for each configuration and cell of `outcomes` in which every run has failed."""
    if outcomes is not runs:
        failed = outcomes[outcomes["cost"].isna() & outcomes["row"].isin(runs["cell"])]
        instances = runs.groupby("cell")["instance"].first()
        failed = failed.assign(cell=failed["row"], instance=failed["row"].map(instances))
        is_absent = ~pd.MultiIndex.from_frame(failed[KEYS]).isin(pd.MultiIndex.from_frame(runs[KEYS]))
        runs = pd.concat([runs, failed[is_absent].drop_duplicates(KEYS)], ignore_index=True)
    hit = (runs["cost"] <= runs["best_known"] + hit_tolerance(runs["best_known"])).where(
        runs["best_known"].notna()
    )
    planned = runs["planned"].where(~runs["spec"].duplicated(), 0)
    bounds = {name: runs.get(name, np.nan) for name in ("lower_bound", "certified_gap")}
    groups = runs.assign(hit=100 * hit.astype(float), planned=planned, **bounds).groupby(KEYS, sort=False)
    summary = groups.agg(
        instance=("instance", "first"),
        m=("m", "first"),
        runs=("cost", "count"),
        planned=("planned", "sum"),
        best=("cost", "min"),
        worst=("cost", "max"),
        mean=("cost", "mean"),
        std=("cost", "std"),
        median=("cost", "median"),
        gap=("gap", "mean"),
        hit_rate=("hit", "mean"),
        seconds=("seconds", "mean"),
        lower_bound=("lower_bound", "first"),
        certified_gap=("certified_gap", "mean"),
    ).reset_index()
    cells = summary.sort_values("m", kind="stable")["cell"].unique()
    place = summary["cell"].map(dict(zip(cells, range(len(cells)), strict=True)))
    return summary.iloc[np.argsort(place.to_numpy(), kind="stable")].reset_index(drop=True)


def by_cell(runs: pd.DataFrame, statistic: str = "mean") -> pd.DataFrame:
    """One statistic, with a row for each cell and a column for each configuration.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    statistic
        A column of `summarise`, such as "mean", "best", "std" or "gap".

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.by_cell(runs, "gap").shape
    (4, 2)
    """
    require_choice("statistic", statistic, STATISTICS)
    summary = _statistics(runs, runs)
    wide = summary.pivot(index="cell", columns="variant", values=statistic)
    return wide.reindex(index=summary["cell"].unique(), columns=summary["variant"].unique())


def paper_layout(runs: pd.DataFrame) -> pd.DataFrame:
    """The layout of the paper's Table 5 for any grid: best, worst and mean of each configuration, by m and
    instance.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> len(analysis.paper_layout(runs))
    4
    """
    summary = summarise(runs)
    columns = pd.MultiIndex.from_product([summary["variant"].unique(), ["best", "worst", "mean"]])
    table = summary.pivot(index="cell", columns="variant").swaplevel(axis=1)
    table = table.reindex(index=summary["cell"].unique(), columns=columns).astype(float)
    return table.set_axis(paper_index(summary).reindex(table.index).pipe(pd.MultiIndex.from_frame))


def paper_index(summary: pd.DataFrame) -> pd.DataFrame:
    """m and instance for each cell. The instance keeps whatever else sets its cell apart."""
    cells = summary.drop_duplicates("cell").set_index("cell")
    rest = [
        cell[len(f"{name} m={m}") :]
        for cell, name, m in zip(cells.index, cells["instance"], cells["m"], strict=True)
    ]
    return pd.DataFrame({"m": cells["m"], "instance": cells["instance"] + rest})


def bootstrap_means(runs: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """A seeded percentile interval, `low` to `high`, for the mean cost of each cell and configuration.

    A single run has no interval, so both ends are NaN.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    confidence
        The level of the interval, between 0 and 1.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> table = analysis.bootstrap_means(runs, confidence=0.9)
    >>> bool((table["low"] <= table["high"]).all())
    True
    """
    groups = runs.groupby(KEYS, sort=False)["cost"]
    rows = [(*key, costs.mean(), *_interval(costs.to_numpy(), confidence)) for key, costs in groups]
    return pd.DataFrame(rows, columns=[*KEYS, "mean", "low", "high"])


def _interval(costs: np.ndarray, confidence: float) -> tuple[float, float]:
    from scipy.stats import bootstrap  # slow, and most tables do without

    if len(costs) < 2:
        return np.nan, np.nan
    if np.ptp(costs) == 0:
        return costs[0], costs[0]
    method = {"method": "percentile", "n_resamples": RESAMPLES, "batch": max(1, 2**22 // len(costs))}
    return tuple(
        bootstrap((costs,), np.mean, confidence_level=confidence, rng=0, **method).confidence_interval
    )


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
