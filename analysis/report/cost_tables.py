"""The tables that describe the costs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.bounds import is_below
from analysis.fairness import KEYS, Fairness
from analysis.statistics.intervals import bootstrap_means
from analysis.tables.summary import paper_index, spread, summarise
from analysis.tables.table import Column, ReportTable
from mtsp.model.description import cost_title
from mtsp.model.objectives import uncapitalised
from mtsp.model.optimality import proves
from mtsp.reference.best_known import hit_tolerance
from mtsp.support.console import format_cost

UNMARKED: dict[str, Any] = {"winners": (), "incomplete": (), "survivors": ()}
WIDE_VARIANTS = 16  # past this, a column a configuration is unreadable and the long summary has to do


def format_mean(value: float) -> str:
    """With at least five digits, which is what means on the unit square are published with."""
    if abs(value) >= 100 or not value:
        return f"{value:.{1 if abs(value) >= 1000 else 2}f}"
    return f"{value:.{3 if abs(value) >= 10 else 4}f}" if abs(value) >= 0.1 else f"{value:.4g}"


def format_percent(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}"


STATISTICS: dict[str, tuple[str, Callable[[float], str]]] = {
    "best": ("Best", format_cost),
    "worst": ("Worst", format_cost),
    "mean": ("Mean", format_mean),
    "std": ("Standard deviation", format_mean),
    "median": ("Median", format_mean),
    "gap": ("Gap to the best known, %", format_percent),
    "certified_gap": ("Certified gap to the lower bound, %", format_percent),
    "hit_rate": ("Hit rate, %", "{:.0f}".format),
    "seconds": ("Seconds a run", "{:.3f}".format),
}


def objective_note(runs: pd.DataFrame) -> str:
    """What the costs are. Where cells differ in that, the commonest kind comes last."""
    cells = runs.drop_duplicates("cell")
    titles = pd.Series(
        [f"{uncapitalised(cost_title(p))} ({p.objective})" for p in cells["problem"]], cells["cell"]
    )
    *rarer, commonest = reversed(titles.value_counts().index)
    listed = [f"{title} in {', '.join(titles.index[titles == title])}; " for title in rarer]
    return f"Objective: {''.join(listed)}{commonest}{' elsewhere' * bool(rarer)}."


def main_table(runs: pd.DataFrame, name: str) -> ReportTable | None:
    summary = summarise(runs)
    if summary["variant"].nunique() > WIDE_VARIANTS:
        return None
    fairness = Fairness(runs)
    statistics = {
        statistic: _columns(summary, statistic, fairness) for statistic in ("best", "worst", "mean")
    }
    columns = [
        replace(own, title=statistic, group=own.title, **({} if statistic == "mean" else UNMARKED))
        for variant in zip(*statistics.values(), strict=True)
        for statistic, own in zip(statistics, variant, strict=True)
    ]
    caption = "Best, worst and mean cost, laid out as the paper's Table 5. A row's lowest mean is marked."
    caption += " For a set, the cost of a run is its mean over the instances." * bool(
        (runs["group"] != "").any()
    )
    return ReportTable(
        name,
        "Table 5, measured" if name == "table5" else "Costs",
        caption,
        index_columns(paper_index(summary)) + columns,
    )


def summary_table(runs: pd.DataFrame) -> ReportTable:
    table = with_marks(summarise(runs), Fairness(runs)).merge(
        bootstrap_means(runs).drop(columns="mean"), "left"
    )
    marks = {name: table[name].tolist() for name in ("incomplete", "survivors")} | {
        "winners": table["winner"].tolist()
    }
    shows = {name: show for name, (_, show) in STATISTICS.items()} | {"low": format_mean, "high": format_mean}
    order = ["best", "worst", "mean", "low", "high", "std", "median", "gap", "hit_rate", "seconds"]
    order += ["certified_gap"] * int(table["certified_gap"].notna().any())
    columns = [
        Column("cell", table["cell"].tolist()),
        Column("algorithm", table["variant"].tolist()),
        Column("runs", table["runs"].tolist(), str),
    ]
    columns += [
        Column(name, table[name].tolist(), shows[name], **(marks if name == "mean" else {})) for name in order
    ]
    caption = (
        "Every statistic of each cell. Low and high bound a 95% bootstrap interval of the "
        "mean, which is too narrow below about ten runs. "
        "Gap and hit rate are percentages against the best known value. Where no value is known, the "
        "gap is to the best cost found here, and there is no hit rate."
    )
    return ReportTable("summary", "All statistics", caption, columns)


def statistic_tables(runs: pd.DataFrame) -> Iterator[ReportTable]:
    summary = summarise(runs)
    fairness = Fairness(runs)
    for statistic, (title, _) in STATISTICS.items():
        if summary[statistic].notna().any() and summary["variant"].nunique() <= WIDE_VARIANTS:
            columns = index_columns(paper_index(summary)) + _columns(summary, statistic, fairness)
            known = runs.groupby("cell")["best_known"].first().notna()[paper_index(summary).index]
            if statistic == "gap" and not known.all():
                title = "Gap to the best known or found, %" if known.any() else "Gap to the best found, %"
                columns.append(
                    Column("gap to", known.map({True: "best known", False: "best found"}).tolist())
                )
            yield ReportTable(statistic, title, f"{title}, by cell. The best of a row is marked.", columns)


def measures_table(runs: pd.DataFrame) -> ReportTable | None:
    """For the cells in which time counts."""
    if (timed := runs[runs["problem"].map(lambda problem: problem.is_timed).astype(bool)]).empty:
        return None
    values = {
        (kind, name): timed[f"route_{kind}s"].map(combine)
        for kind in ("distance", "duration")
        for name, combine in (("total", np.sum), ("longest", np.max))
    }
    means = pd.DataFrame(values).groupby([timed["cell"], timed["variant"]], sort=False).mean()
    columns = [
        Column(title, means.index.get_level_values(k).tolist())
        for k, title in enumerate(("cell", "algorithm"))
    ]
    columns += [Column(name, means[kind, name].tolist(), format_mean, kind) for kind, name in values]
    caption = (
        "Both measures of the routes, as the mean over the runs. A duration has travel, waiting and service."
    )
    return ReportTable("measures", "Distance and duration", caption, columns)


def record_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The best run of each cell whose best known value was beaten."""
    better = runs[runs["cost"] < runs["best_known"] - hit_tolerance(runs["best_known"])]
    return better.sort_values("cost", kind="stable").drop_duplicates("cell").sort_index()


def best_known_table(runs: pd.DataFrame) -> ReportTable | None:
    best = (
        runs[runs["best_known"].notna()]
        .sort_values("cost", kind="stable")
        .drop_duplicates("cell")
        .sort_index()
    )
    ours = best["best_known"] != best["best_published"]
    columns = [
        Column("cell", best["cell"].tolist()),
        *(
            [Column("best known (others')", best["best_published"].tolist(), format_cost)]
            * int(best["best_published"].notna().any())
        ),
        *(
            [Column("best known (this project's)", best["best_known"].where(ours).tolist(), format_cost)]
            * int(ours.any())
        ),
        Column(
            "our best",
            best["cost"].tolist(),
            format_cost,
            winners=best["id"].isin(record_runs(runs)["id"]).tolist(),
        ),
        Column("run id", best["id"].tolist()),
        Column(
            "source",
            best["best_published_source"]
            .where(best["best_published"].notna(), best["best_known_source"])
            .tolist(),
        ),
    ]
    caption = "Gaps are to the lowest known value, and a run that beats it is marked."
    return ReportTable("best_known", "Best known values", caption, columns) if len(best) else None


def marks_against(bounds: Any, costs: Any) -> dict[str, Any]:
    """A `Column`'s marks for optimal and impossible costs, but only those that occur."""
    bounds = np.asarray(bounds, float)
    costs = np.asarray(costs, float)
    impossible = is_below(costs, bounds)
    marks = {"optimal": proves(bounds, costs) & ~impossible, "impossible": impossible}
    return {name: flags.tolist() for name, flags in marks.items() if flags.any()}


def index_columns(index: pd.DataFrame) -> list[Column]:
    return [Column("m", index["m"].tolist(), str), Column("instance", index["instance"].tolist())]


def survivors_of(keys: pd.MultiIndex, fairness: Fairness) -> list[str]:
    """For `Column.survivors`, by cell and configuration."""
    counts = fairness.counts.reindex(keys, fill_value=0)
    return [f"{solved} of {solved + failed}" if failed else "" for solved, failed in counts.to_numpy()]


def with_marks(summary: pd.DataFrame, fairness: Fairness) -> pd.DataFrame:
    """With the fields `incomplete` and `survivors` of a `Column` as columns."""
    survivors = survivors_of(pd.MultiIndex.from_frame(summary[KEYS]), fairness)
    return summary.assign(
        incomplete=summary["runs"] + summary["failed"] < summary["planned"], survivors=survivors
    )


def winners_of(summary: pd.DataFrame, statistic: str, fairness: Fairness) -> np.ndarray:
    is_best = fairness.best(
        summary.set_index(KEYS)[statistic],
        highest=statistic == "hit_rate",
        same_runs=statistic in ("best", "worst"),
    ).to_numpy()
    if statistic == "hit_rate":
        is_best = is_best & (summary[statistic] > 0)
    if statistic == "seconds":
        is_best = is_best & fairness.are_times_comparable
    return is_best


def _columns(summary: pd.DataFrame, statistic: str, fairness: Fairness) -> list[Column]:
    summary = with_marks(summary, fairness).assign(winner=winners_of(summary, statistic, fairness))
    values, winners, incomplete, survivors = (
        spread(summary, name) for name in (statistic, "winner", "incomplete", "survivors")
    )
    show = STATISTICS[statistic][1]
    bounds = summary.groupby("cell", sort=False)["lower_bound"].first()
    return [
        Column(
            name,
            own.tolist(),
            show,
            "",
            winners[name].eq(True).tolist(),
            incomplete[name].eq(True).tolist(),
            survivors=survivors[name].fillna("").tolist(),
            **(marks_against(bounds, own) if statistic in ("best", "worst", "mean", "median") else {}),
        )
        for name, own in values.items()
    ]
