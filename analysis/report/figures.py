"""Which figures a report has."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from analysis.fairness import Fairness, rows_where
from analysis.figures.across_cells import critical_difference, performance_profile, scalability
from analysis.figures.cores import SHOWN_LAUNCHES, speedup_curves, timeline
from analysis.figures.drawing import PlannedFigure
from analysis.figures.fronts import attainment, fronts
from analysis.figures.progress import (
    convergence,
    island_convergence,
    island_runs,
    series_curves,
    time_to_target,
)
from analysis.figures.results import best_tours, boxplots, schedules, set_boxplots
from analysis.figures.sweeps import LARGEST_PANELS, parameter_effect, parameter_map
from analysis.frame import series_names, shared_cells, timed_runs, without_imported
from analysis.front_quality import front_runs
from analysis.report.results import Results, numbered
from analysis.report.speedup import compared_runs
from analysis.sets import set_cells
from analysis.speedup_measures import SAME_TIME, kind_of
from analysis.statistics.ranking import Ranking
from analysis.sweeps import crossed_parameters, swept_parameters
from mtsp.support.console import listed, plural

CELLS_A_FIGURE = 6
SHOWN_VARIANTS = 12  # more cannot be told apart; a sweep's own figure shows them all
ACROSS = "Across cells"
GAP_BY = "The median and quartiles of the gap over the runs, by"
TOURS = (
    "The best run of up to four leading algorithms, with one colour for each salesman and a star on the depot"
)
ATTAINMENT = "What half of the runs attain, with a band from the best to the worst"
SCHEDULES = (
    "The schedule of the best run: travel, waiting and service at each stop. Pale bars are time windows, "
    "and each salesman has a colour"
)
PANELS = f"Each setting of the other parameters has a panel, up to {LARGEST_PANELS}."

Pages = list[tuple[str, pd.DataFrame]]  # the end of a file's name, and the runs of a few cells with one m


class Kind(NamedTuple):
    """Of figure, with a panel for each cell."""

    name: str
    section: str
    caption: str
    draw: Callable[..., Figure]
    chosen: Callable[[pd.DataFrame], pd.DataFrame] = lambda runs: runs  # those of a page that it can show


def _limited_in_evaluations(runs: pd.DataFrame) -> pd.DataFrame:
    """None unless some budget is in evaluations, and every run has counted them."""
    runs = without_imported(runs)
    is_limited = any(limits.evaluations for limits in runs["limits"]) and runs["evaluations"].notna().all()
    return runs if is_limited else runs[:0]


def _convergence(name: str, by: str, unit: str, chosen: Callable[[pd.DataFrame], pd.DataFrame]) -> Kind:
    return Kind(f"convergence_{name}", "Convergence", f"{GAP_BY} {unit}", partial(convergence, by=by), chosen)


KINDS = [
    Kind("fronts", "Fronts", "Each algorithm's front in its run of median cost", fronts, front_runs),
    Kind("attainment", "Fronts", ATTAINMENT, attainment, front_runs),
    Kind("boxplots", "Boxplots", "The final costs of the runs", boxplots),
    Kind("tours", "Best tours", TOURS, best_tours),
    _convergence("iteration", "iteration", "each algorithm's own iterations", without_imported),
    _convergence("evaluations", "evaluations", "evaluations", _limited_in_evaluations),
    _convergence("time", "seconds", "seconds", without_imported),
    Kind("schedules", "Schedules", SCHEDULES, schedules, timed_runs),
]


def plan_figures(results: Results, most: int) -> tuple[list[PlannedFigure], list[str]]:
    """The figures, with at most `most` of each kind, and notes on what is left out."""
    runs = results.runs
    fairness = results.fairness
    leading = fairness.order.div(fairness.order.count(axis=1), axis=0).mean().nsmallest(SHOWN_VARIANTS)
    shown = rows_where(runs, runs["variant"].isin(leading.index))
    members = shown[shown["group"] != ""]
    is_example = shown["instance"].isin(members.drop_duplicates("group")["instance"])
    pages = _pages(rows_where(shown, (shown["group"] == "") | is_example))
    notes = []
    if len(shown) < len(runs):
        notes.append(f"Most figures show only the {SHOWN_VARIANTS} best algorithms; the tables have all.")
    if len(members):
        notes.append("Figures with a panel for each cell show only the first instance of a set.")
    if len(pages) > most:
        notes.append(
            f"Only {most} of the {len(pages)} figures of each kind are drawn; --max-figures draws more."
        )
    pages = pages[:most]
    figures = [
        *_speedups(compared_runs(results.every_run), most),
        *_sets(members, most),
        *(figure for kind in KINDS for figure in _of_kind(kind, pages)),
        *_series(pages, most),
        *_islands(pages),
        *_ranks(fairness, results.rankings, shown),
        *_across_cells(without_imported(shown), without_imported(results.every_run)),
        *_sweeps(runs, most),
    ]
    note = fairness.note
    if fairness.failing:
        note += f" Not every run of {listed(fairness.failing)} found a solution."
    return [figure._replace(caption=f"{figure.caption} {note.strip()}".strip()) for figure in figures], notes


def _pages(runs: pd.DataFrame) -> Pages:
    """A further instance renames no file."""
    pages = []
    for m, cells in runs.groupby("m")["cell"].unique().items():
        for number, first in enumerate(range(0, len(cells), CELLS_A_FIGURE), 1):
            pages.append(
                (numbered(f"m{m}", number), runs[runs["cell"].isin(cells[first : first + CELLS_A_FIGURE])])
            )
    return pages


def _of_kind(kind: Kind, pages: Pages) -> Iterator[PlannedFigure]:
    for suffix, page in pages:
        if len(runs := kind.chosen(page)):
            caption = f"{kind.caption}, m={runs['m'].iloc[0]}."
            yield PlannedFigure(f"{kind.name}_{suffix}", kind.section, caption, partial(kind.draw, runs))


def _speedups(runs: pd.DataFrame, most: int) -> Iterator[PlannedFigure]:
    has_same_time = pd.Series(False, runs.index)
    for _, own in runs.groupby(["cell", "configuration"]):
        has_same_time[own.index] = kind_of(own) == SAME_TIME
    kind = Kind(
        "speedup", "Speed-up", "The speed-up of the table above, with its 95% interval", speedup_curves
    )
    yield from _of_kind(kind, _pages(runs[~has_same_time])[:most])
    name = "speedup" if has_same_time.all() else "speedup_quality"
    kind = kind._replace(name=name, caption="The mean gap in the same time")
    yield from _of_kind(kind, _pages(runs[has_same_time])[:most])


def _sets(members: pd.DataFrame, most: int) -> Iterator[PlannedFigure]:
    cells = set_cells(members)
    caption = "A box has an algorithm's mean gap on each instance of the set that it has run."
    for number, first in enumerate(range(0, cells.nunique(), CELLS_A_FIGURE)[:most], 1):
        page = members[cells.isin(cells.unique()[first : first + CELLS_A_FIGURE])]
        yield PlannedFigure(f"sets_{number}", "Sets", caption, partial(set_boxplots, page))


def _series(pages: Pages, most: int) -> Iterator[PlannedFigure]:
    for suffix, page in pages:
        for number, name in enumerate(series_names(page)[:most], 1):
            file = name if name == "diversity" else f"series{number}"
            caption = f"The median and quartiles of the series {name} over the runs"
            kind = Kind(file, "Diversity and other series", caption, partial(series_curves, name=name))
            yield from _of_kind(kind, [(suffix, page)])


def _islands(pages: Pages) -> Iterator[PlannedFigure]:
    """Of each page, as many cells as fill a figure, the largest instances first."""
    for suffix, page in pages:
        if len(islands := island_runs(page)):
            sizes = islands.groupby("cell", sort=False)["cities"].first()
            cells = sizes.nlargest(max(1, CELLS_A_FIGURE // islands["variant"].nunique())).index
            caption = "Each line is the best cost on one island, in the run of median cost."
            if len(cells) < len(sizes):
                caption += f" Of {len(sizes)} cells with this m, the largest {len(cells)} are shown."
            draw = partial(island_convergence, page[page["cell"].isin(cells)])
            yield PlannedFigure(f"islands_{suffix}", "Islands", caption, draw)


def _ranks(fairness: Fairness, rankings: list[Ranking], shown: pd.DataFrame) -> Iterator[PlannedFigure]:
    for number, (group, ranking) in enumerate(zip(fairness.groups, rankings, strict=False), 1):
        if ranking.critical_difference is not None and len(group) <= 3 * SHOWN_VARIANTS:
            caption = (
                f"Mean ranks over the {ranking.cells} cells that every algorithm has run. A bar joins "
                "algorithms that Nemenyi's test cannot tell apart."
            )
            if ranking.shares_instances:
                caption += (
                    " Cells of one instance are not independent, so this speaks of these instances only."
                )
            draw = partial(critical_difference, fairness.of(group))
            yield PlannedFigure(numbered("critical_difference", number), ACROSS, caption, draw)
        own = rows_where(shown, shown["variant"].isin(group))
        if own["variant"].nunique() > 1 and (cells := shared_cells(own)["cell"].nunique()) > 1:
            caption = f"Dolan and Moré's performance profile, over the {cells} cells that all these have run."
            draw = partial(performance_profile, own)
            yield PlannedFigure(numbered("performance_profile", number), ACROSS, caption, draw)


def _across_cells(shown: pd.DataFrame, every_run: pd.DataFrame) -> Iterator[PlannedFigure]:
    if cells := shared_cells(shown)["cell"].nunique():
        basis = f"over the {plural(cells, 'cell')} that every algorithm shown has run."
        caption = f"The share of runs that have reached each target by a given time, {basis}"
        yield PlannedFigure("time_to_target", ACROSS, caption, partial(time_to_target, shown))
        caption = f"The mean gap and time of a run against the size of the problem, {basis}"
        yield PlannedFigure("scalability", ACROSS, caption, partial(scalability, shown))
    if launches := every_run["launch"].nunique():
        some = f", in those {SHOWN_LAUNCHES} of the {launches} launches with the most runs"
        caption = f"What each rank did{some if launches > SHOWN_LAUNCHES else ''}."
        yield PlannedFigure("timeline", ACROSS, caption, partial(timeline, every_run))


def _sweeps(runs: pd.DataFrame, most: int) -> Iterator[PlannedFigure]:
    for number, (algorithm, parameter) in enumerate(swept_parameters(runs)[:most], 1):
        caption = (
            f"The effect of {parameter} on {algorithm}. The mean is over the cells that every value has run, "
            f"and its 95% interval covers the chance of the seeds, not the choice of the cells. {PANELS}"
        )
        yield PlannedFigure(
            f"sweep_{number}", ACROSS, caption, partial(parameter_effect, runs, algorithm, parameter)
        )
    for number, (algorithm, first, second) in enumerate(crossed_parameters(runs)[:most], 1):
        caption = (
            f"The mean gap of {algorithm} at each {first} and {second}, over the cells that every pair has "
            f"run. The lowest at equal effort is in bold. {PANELS}"
        )
        draw = partial(parameter_map, runs, algorithm, first, second)
        yield PlannedFigure(f"sweep_map_{number}", ACROSS, caption, draw)
