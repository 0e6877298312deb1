"""Descriptive statistics of each cell."""

import numpy as np
import pandas as pd

from mtsp.errors import require_choice

STATISTICS = ("mean", "best", "worst", "median", "std", "gap", "hit_rate", "seconds", "certified_gap")
KEYS = ["cell", "variant"]


def hit_tolerance(best_known: pd.Series) -> pd.Series:
    """Published values have two decimals."""
    return np.minimum(0.005, 1e-4 * best_known)


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell and configuration, with the columns of `STATISTICS`, `runs`, `planned`,
    `lower_bound` and `winner`.

    `gap` and `hit_rate` are percentages against the best known value. They are NaN without one, as is `std`
    for a single run. The winner has the lowest mean of its cell.
    """
    hit = (runs["cost"] <= runs["best_known"] + hit_tolerance(runs["best_known"])).where(
        runs["best_known"].notna()
    )
    planned = runs["planned"].where(~runs["spec"].duplicated(), 0)
    bounds = {name: runs.get(name, np.nan) for name in ("lower_bound", "certified_gap")}
    groups = runs.assign(hit=100 * hit.astype(float), planned=planned, **bounds).groupby(KEYS, sort=False)
    summary = groups.agg(
        instance=("instance", "first"),
        m=("m", "first"),
        runs=("cost", "size"),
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
    means = summary.groupby("cell")["mean"]
    summary["winner"] = np.isclose(summary["mean"], means.transform("min"), rtol=1e-12, atol=0) & (
        means.transform("size") > 1
    )
    cells = summary.sort_values("m", kind="stable")["cell"].unique()
    place = summary["cell"].map(dict(zip(cells, range(len(cells)), strict=True)))
    return summary.iloc[np.argsort(place.to_numpy(), kind="stable")].reset_index(drop=True)


def by_cell(runs: pd.DataFrame, statistic: str = "mean") -> pd.DataFrame:
    """One of `STATISTICS`, with a row a cell and a column a configuration."""
    require_choice("statistic", statistic, STATISTICS)
    return spread(summarise(runs), statistic)


def paper_layout(runs: pd.DataFrame) -> pd.DataFrame:
    """Table 5's layout for any grid: rows by m and instance; best, worst and mean for each configuration."""
    summary = summarise(runs)
    columns = {name: spread(summary, name) for name in ("best", "worst", "mean")}
    table = pd.DataFrame(
        {(v, name): wide[v] for v in summary["variant"].unique() for name, wide in columns.items()}
    )
    return table.set_axis(paper_index(summary).reindex(table.index).pipe(pd.MultiIndex.from_frame))


def spread(summary: pd.DataFrame, column: str) -> pd.DataFrame:
    wide = summary.pivot(index="cell", columns="variant", values=column)
    return wide.reindex(index=summary["cell"].unique(), columns=summary["variant"].unique())


def paper_index(summary: pd.DataFrame) -> pd.DataFrame:
    """m and instance for each cell. The instance keeps whatever else sets its cell apart."""
    cells = summary.drop_duplicates("cell").set_index("cell")
    rest = [
        cell[len(f"{name} m={m}") :]
        for cell, name, m in zip(cells.index, cells["instance"], cells["m"], strict=True)
    ]
    return pd.DataFrame({"m": cells["m"], "instance": cells["instance"] + rest})
