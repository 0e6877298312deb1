"""The spread of the final costs, as in the paper's Figs. 11 to 13."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.figures.appearance import styled
from analysis.figures.style import Look, label, looks, panels
from mtsp.model.description import cost_title


@styled
def boxplots(runs: pd.DataFrame, title: str | None = None) -> Figure:
    """Draw the final costs, with a panel for each cell and a box for each configuration.

    A dashed line marks the best known value.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    title
        A heading for the figure.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.boxplots(runs).savefig("boxplots.svg")
    """
    cells = runs.groupby("cell", sort=False)
    variants = looks(runs)
    lines = max((1 + label(variant).count("\n") for variant in variants), default=1)
    figure, grid = panels(len(cells), 1, 0.38 + (0.06 + 0.1 * lines) * len(variants), 0.2)
    for axes, (cell, group) in zip(grid, cells, strict=True):
        _draw_cell(axes, group, variants)
        axes.set_title(label(cell, 44), loc="left")
    objectives = list({cost_title(problem) for problem in runs.drop_duplicates("cell")["problem"]})
    figure.supxlabel(
        (title or (objectives[0] if len(objectives) == 1 else "Cost"))
        + " (dashed: best known)" * int(runs["best_known"].notna().any())
    )
    return figure


def _draw_cell(axes: Axes, runs: pd.DataFrame, variants: dict[str, Look]) -> None:
    names = []
    for position, (variant, group) in enumerate(runs.groupby("variant", sort=False)):
        colour = variants[variant].color
        line = {"color": colour, "linewidth": 0.7}
        axes.boxplot(
            group["cost"].to_numpy(),
            positions=[position],
            widths=0.65,
            orientation="horizontal",
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": to_rgba(colour, 0.35), "edgecolor": colour, "linewidth": 0.7},
            whiskerprops=line,
            capprops=line,
            medianprops=line | {"linewidth": 1.4},
            flierprops={"markersize": 2, "markeredgecolor": colour, "markeredgewidth": 0.5},
        )
        names.append(label(variant) + "†" * int(len(group) < group.drop_duplicates("spec")["planned"].sum()))
    if pd.notna(best := runs["best_known"].iloc[0]):
        axes.axvline(best, color="#666666", linestyle="dashed", linewidth=0.6, zorder=1)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.xaxis.set_major_locator(
        MaxNLocator(4 if runs["cost"].max() < 1e6 and max(map(len, names)) < 16 else 3)
    )
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.grid(axis="x")
