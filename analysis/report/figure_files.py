"""Which figures a report has, and drawing them into files."""

import gc
import io
import logging
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

from analysis.fairness import Fairness
from analysis.figures.appearance import Appearance
from analysis.figures.boxplots import boxplots
from analysis.figures.convergence import convergence
from analysis.figures.fronts import attainment, fronts
from analysis.figures.islands import island_convergence, island_runs
from analysis.figures.profile import performance_profile
from analysis.figures.ranks import critical_difference
from analysis.figures.scalability import scalability
from analysis.figures.schedules import schedules, timed_runs
from analysis.figures.series import series_curves
from analysis.figures.sets import set_boxplots
from analysis.figures.speedup import speedup_curves
from analysis.figures.sweep import LARGEST_PANELS, parameter_effect
from analysis.figures.sweep_map import parameter_map
from analysis.figures.targets import time_to_target
from analysis.figures.timeline import SHOWN_LAUNCHES, timeline
from analysis.figures.tours import best_tours
from analysis.frame import series_names, shared_cells, without_imported
from analysis.front_quality import front_runs
from analysis.parallel.kinds import SAME_TIME, kind_of, without_repeats
from analysis.report.comparison_tables import numbered
from analysis.report.speedup_tables import compared_runs
from analysis.sets import set_cells
from analysis.statistics.ranking import Ranking
from analysis.sweeps import crossed_parameters, swept_parameters
from mtsp.support.console import plural
from runners.process.cores import physical_cores

CELLS_A_FIGURE = 6
SHOWN_VARIANTS = 12  # more cannot be told apart; a sweep's own figure shows them all
PNG_DPI = 300
MOST_WORKERS = 8
PER_CELL: dict[str, tuple[str, str, Callable[[pd.DataFrame], Figure]]] = {
    "boxplots": ("Boxplots", "The final costs of the runs", boxplots),
    "tours": (
        "Best tours",
        (
            "The best run of up to four leading algorithms, with one colour for each salesman and a star "
            "on the depot"
        ),
        best_tours,
    ),
    "convergence_iteration": (
        "Convergence",
        "The median and quartiles of the gap over the runs, by each algorithm's own iterations",
        partial(convergence, by="iteration"),
    ),
    "convergence_evaluations": (
        "Convergence",
        "The median and quartiles of the gap over the runs, by evaluations",
        partial(convergence, by="evaluations"),
    ),
    "convergence_time": (
        "Convergence",
        "The median and quartiles of the gap over the runs, by seconds",
        partial(convergence, by="seconds"),
    ),
}

log = logging.getLogger(__name__)


class PlannedFigure(NamedTuple):
    name: str  # of its files; never a user's text
    section: str
    caption: str
    draw: Callable[..., Figure]  # takes the keywords `style`, `width` and `looks`


_WORK: list[PlannedFigure] = []  # of a worker


class Picture(NamedTuple):
    name: str
    section: str
    caption: str
    png: bytes
    pdf: bytes
    error: str = ""  # why it could not be drawn


def plan_figures(
    every_run: pd.DataFrame, fairness: Fairness, rankings: list[Ranking], most: int
) -> tuple[list[PlannedFigure], list[str]]:
    """The figures, with at most `most` of each kind, and notes on what is left out."""
    runs = without_repeats(every_run)
    leading = fairness.order.div(fairness.order.count(axis=1), axis=0).mean().nsmallest(SHOWN_VARIANTS)
    shown = _where(runs, runs["variant"].isin(leading.index))
    notes = []
    if len(shown) < len(runs):
        notes.append(
            f"Most figures show only the {SHOWN_VARIANTS} algorithms with the lowest costs; the tables have "
            "all."
        )
    members = shown[shown["group"] != ""]
    examples = members[members["instance"].isin(members.drop_duplicates("group")["instance"])]
    if len(members):
        notes.append("Figures with a panel for each cell show only the first instance of a set.")
    pages = list(_pages(_where(shown, (shown["group"] == "") | shown.index.isin(examples.index))))
    if len(pages) > most:
        notes.append(
            f"Only {most} of the {len(pages)} figures of each kind are drawn; --max-figures draws more."
        )
    planned_figures = [
        PlannedFigure(f"{kind}_{suffix}", section, f"{caption}, m={page['m'].iloc[0]}.", partial(draw, page))
        for kind, (section, caption, draw) in PER_CELL.items()
        for suffix, whole_page in pages[:most]
        if len(page := without_imported(whole_page) if section == "Convergence" else whole_page)
        if kind != "convergence_evaluations" or _is_limited_in_evaluations(page)
    ]
    light = _light(shown)
    return [
        *_speedup_figures(compared_runs(every_run), most),
        *_set_figures(members, most),
        *_front_figures(pages[:most]),
        *planned_figures,
        *_series_figures(pages[:most], most),
        *_schedules(pages[:most]),
        *_island_figures(pages[:most]),
        *_rank_figures(fairness, rankings),
        *_profiles(fairness, light),
        *_overall_figures(_light(runs), without_imported(light), most),
        *([_timeline(done_here)] if len(done_here := without_imported(every_run)) else []),
    ], notes


def draw_figures(planned_figures: list[PlannedFigure], appearance: Appearance) -> list[Picture]:
    """A worker that dies fails every figure of its pool, so each failed figure is tried once more alone."""
    with tqdm(total=len(planned_figures), desc="Figures", disable=None, leave=False) as progress:
        pictures = _in_pool(planned_figures, appearance, progress) if planned_figures else []
        pictures = [
            _in_pool([planned], appearance, progress)[0] if picture.error else picture
            for planned, picture in zip(planned_figures, pictures, strict=True)
        ]
    for picture in (picture for picture in pictures if picture.error):
        log.error("the figure %s is missing: %s", picture.name, picture.error)
    return pictures


def _in_pool(planned_figures: list[PlannedFigure], appearance: Appearance, progress: tqdm) -> list[Picture]:
    pictures = []
    gc.freeze()  # or a worker's collector would touch, and so copy, every page
    workers = min(len(physical_cores()), len(planned_figures), MOST_WORKERS)
    # A forked worker shares these runs with its parent. As a task's argument, they would be copied.
    with ProcessPoolExecutor(workers, initializer=_WORK.extend, initargs=(planned_figures,)) as pool:
        futures = [pool.submit(_draw, appearance, number) for number in range(len(planned_figures))]
        for planned, future in zip(planned_figures, futures, strict=True):
            if error := future.exception():
                pictures.append(Picture(*planned[:3], b"", b"", f"{type(error).__name__}: {error}"))
            else:
                pictures.append(future.result())
                progress.update()
    gc.unfreeze()
    return pictures


def _draw(appearance: Appearance, number: int) -> Picture:
    planned = _WORK[number]
    png = io.BytesIO()
    pdf = io.BytesIO()
    with appearance.applied(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = planned.draw(**appearance._asdict())
        figure.savefig(png, format="png", dpi=PNG_DPI)
        figure.set_layout_engine("none")  # the layout is the slow part, and it is done
        figure.savefig(pdf, format="pdf", dpi=PNG_DPI, metadata={"CreationDate": None})
    del figure
    gc.collect()  # a figure is full of cycles, and the command collects only rarely
    return Picture(*planned[:3], png.getvalue(), pdf.getvalue())


def _light(runs: pd.DataFrame, *kept: str) -> pd.DataFrame:
    """Without the lists and arrays that a figure does not need, since a worker would copy them."""
    heavy = runs.filter(regex="^(route|front$|details$|team_hosts$|trace_(iteration|evaluations))").columns
    return runs[runs.columns.drop(heavy.difference(kept))]


def _where(runs: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    """It copies only if it leaves a run out."""
    return runs if chosen.all() else runs[chosen]


def _is_limited_in_evaluations(runs: pd.DataFrame) -> bool:
    """Whether some budget is in evaluations, and every run has counted them."""
    return any(limits.evaluations for limits in runs["limits"]) and bool(runs["evaluations"].notna().all())


def _pages(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for m, group in runs.groupby("m"):
        cells = group["cell"].unique()
        for number, first in enumerate(range(0, len(cells), CELLS_A_FIGURE), 1):
            yield (
                f"m{m}" if number == 1 else f"m{m}_{number}",  # a further instance renames no file
                group[group["cell"].isin(cells[first : first + CELLS_A_FIGURE])],
            )


def _speedup_figures(runs: pd.DataFrame, most: int) -> Iterator[PlannedFigure]:
    has_same_time = pd.Series(False, runs.index)
    for _, own in runs.groupby(["cell", "configuration"]):
        has_same_time[own.index] = kind_of(own) == SAME_TIME
    of_time = "The speed-up of the table above, with its 95% interval"
    for own, name, caption in (
        (runs[~has_same_time], "speedup", of_time),
        (
            runs[has_same_time],
            "speedup" if has_same_time.all() else "speedup_quality",
            "The mean gap in the same time",
        ),
    ):
        for suffix, page in list(_pages(own))[:most]:
            yield PlannedFigure(
                f"{name}_{suffix}",
                "Speed-up",
                f"{caption}, m={page['m'].iloc[0]}.",
                partial(speedup_curves, page),
            )


def _set_figures(members: pd.DataFrame, most: int) -> Iterator[PlannedFigure]:
    cells = set_cells(members)
    for number, first in enumerate(range(0, cells.nunique(), CELLS_A_FIGURE)[:most], 1):
        page = members[cells.isin(cells.unique()[first : first + CELLS_A_FIGURE])]
        yield PlannedFigure(
            f"sets_{number}",
            "Sets",
            "A box has an algorithm's mean gap on each instance of the set that it has run.",
            partial(set_boxplots, page),
        )


def _front_figures(pages: list[tuple[str, pd.DataFrame]]) -> Iterator[PlannedFigure]:
    kinds = {
        "fronts": ("Each algorithm's front in its run of median cost", fronts),
        "attainment": ("What half of the runs attain, with a band from the best to the worst", attainment),
    }
    for suffix, page in pages:
        for kind, (caption, draw) in kinds.items() if len(front_runs(page)) else ():
            yield PlannedFigure(
                f"{kind}_{suffix}", "Fronts", f"{caption}, m={page['m'].iloc[0]}.", partial(draw, page)
            )


def _series_figures(pages: list[tuple[str, pd.DataFrame]], most: int) -> Iterator[PlannedFigure]:
    for suffix, page in pages:
        for number, name in enumerate(series_names(page)[:most], 1):
            yield PlannedFigure(
                f"{name if name == 'diversity' else f'series{number}'}_{suffix}",
                "Diversity and other series",
                f"The median and quartiles of the series {name} over the runs, m={page['m'].iloc[0]}.",
                partial(series_curves, page, name),
            )


def _schedules(pages: list[tuple[str, pd.DataFrame]]) -> Iterator[PlannedFigure]:
    caption = (
        "The schedule of the best run: travel, waiting and service at each stop. Pale bars are time windows, "
        "and each salesman has a colour."
    )
    for suffix, page in pages:
        if len(timed_runs(page)):
            yield PlannedFigure(f"schedules_{suffix}", "Schedules", caption, partial(schedules, page))


def _island_figures(pages: list[tuple[str, pd.DataFrame]]) -> Iterator[PlannedFigure]:
    """Of each page, as many cells as fill a figure, the largest instances first."""
    for suffix, page in pages:
        if len(islands := island_runs(page)):
            by_size = islands.drop_duplicates("cell").sort_values(
                "instance_data", key=lambda data: -data.map(len)
            )
            cells = by_size["cell"].head(max(1, CELLS_A_FIGURE // islands["variant"].nunique()))
            caption = "Each line is the best cost on one island, in the run of median cost."
            if len(cells) < len(by_size):
                caption += f" Of {len(by_size)} cells with this m, the largest {len(cells)} are shown."
            yield PlannedFigure(
                f"islands_{suffix}",
                "Islands",
                caption,
                partial(island_convergence, page[page["cell"].isin(cells)]),
            )


def _rank_figures(fairness: Fairness, rankings: list[Ranking]) -> Iterator[PlannedFigure]:
    for number, (group, ranking) in enumerate(zip(fairness.groups, rankings, strict=False), 1):
        if ranking.critical_difference is not None and len(group) <= 3 * SHOWN_VARIANTS:
            caption = (
                f"Mean ranks over the {ranking.cells} cells that every algorithm has run. A bar joins "
                "algorithms that Nemenyi's test cannot tell apart."
            )
            if ranking.shares_instances:
                caption += (
                    " Cells of one instance are not independent, so the test says nothing of other instances."
                )
            draw = partial(critical_difference, fairness.of(group))
            yield PlannedFigure(numbered("critical_difference", number), "Across cells", caption, draw)


def _profiles(fairness: Fairness, shown: pd.DataFrame) -> Iterator[PlannedFigure]:
    for number, group in enumerate(fairness.groups, 1):
        own = _where(shown, shown["variant"].isin(group))
        if own["variant"].nunique() > 1 and (cells := shared_cells(own)["cell"].nunique()) > 1:
            caption = f"Dolan and Moré's performance profile, over the {cells} cells that all these have run."
            draw = partial(performance_profile, own)
            yield PlannedFigure(numbered("performance_profile", number), "Across cells", caption, draw)


def _overall_figures(runs: pd.DataFrame, shown: pd.DataFrame, most: int) -> Iterator[PlannedFigure]:
    section = "Across cells"
    if len(shared_cells(shown)):
        caption = (
            "The share of runs that have reached each target by a given time, over the "
            f"{plural(shared_cells(shown)['cell'].nunique(), 'cell')} that every algorithm shown has run."
        )
        yield PlannedFigure("time_to_target", section, caption, partial(time_to_target, shown))
        caption = (
            "The mean gap and time of a run against the size of the problem, over the cells that every "
            "algorithm shown has run."
        )
        yield PlannedFigure("scalability", section, caption, partial(scalability, shown))
    for number, (algorithm, parameter) in enumerate(swept_parameters(runs)[:most], 1):
        caption = (
            f"The effect of {parameter} on {algorithm}. The mean is over the cells that every value has run, "
            "and its 95% interval covers the chance of the seeds, not the choice of the cells. Each setting "
            f"of the other parameters has a panel, up to {LARGEST_PANELS}."
        )
        yield PlannedFigure(
            f"sweep_{number}", section, caption, partial(parameter_effect, runs, algorithm, parameter)
        )
    for number, (algorithm, first, second) in enumerate(crossed_parameters(runs)[:most], 1):
        caption = (
            f"The mean gap of {algorithm} at each {first} and {second}, over the cells that every pair has "
            "run. The lowest at equal effort is in bold. Each setting of the other parameters has a panel, "
            f"up to {LARGEST_PANELS}."
        )
        draw = partial(parameter_map, runs, algorithm, first, second)
        yield PlannedFigure(f"sweep_map_{number}", section, caption, draw)


def _timeline(runs: pd.DataFrame) -> PlannedFigure:
    caption = "What each rank did."
    if (launches := runs["launch"].nunique()) > SHOWN_LAUNCHES:
        caption = (
            f"What each rank did, in those {SHOWN_LAUNCHES} of the {launches} launches with the most runs."
        )
    bars = _light(runs, "details").drop(columns=["trace_seconds", "trace_cost"])
    return PlannedFigure("timeline", "Across cells", caption, partial(timeline, bars))
