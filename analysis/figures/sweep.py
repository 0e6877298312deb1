"""What one parameter does."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.figures.appearance import styled
from analysis.figures.convergence import title_gap
from analysis.figures.style import label, looks, panels
from analysis.frame import percent_above, reference_cost, shared_cells
from mtsp.errors import require_choice
from mtsp.plugins.functions import OPTIONAL
from mtsp.search.registry import BUILT_IN, fields_of, find_class
from runners.store.labels import value_text

LARGEST_PANELS = 6


def swept_parameters(runs: pd.DataFrame) -> list[tuple[str, str]]:
    """Each algorithm and parameter that has several values."""
    swept = []
    for algorithm, group in runs.drop_duplicates("variant").groupby("algorithm", sort=False):
        settings = pd.DataFrame(
            [{name: repr(value) for name, value in own.items()} for own in _with_defaults(group)]
        )
        swept += [(algorithm, name) for name in settings if settings[name].nunique() > 1]
    return swept


@styled
def parameter_effect(runs: pd.DataFrame, algorithm: str, parameter: str) -> Figure:
    """Draw the mean gap at each value of a parameter: a grey line for each cell, and dots for the mean.

    Each setting of the other parameters and the budget has a panel, and the first six are drawn.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    algorithm
        The algorithm's name in the grid.
    parameter
        The name of a parameter that has several values in these runs.

    Examples
    --------
    >>> runs = analysis.load("results/islands")
    >>> analysis.parameter_effect(runs, "island_hapso", "topology").savefig("parameter_effect.svg")
    """
    require_choice(
        "swept parameter", parameter, [name for owner, name in swept_parameters(runs) if owner == algorithm]
    )
    variants = looks(runs)
    own = runs.assign(excess=percent_above(runs["cost"], reference_cost(runs)))[
        runs["algorithm"] == algorithm
    ]
    own = own.assign(parameters=_with_defaults(own))
    own = own[[parameter in given for given in own["parameters"]]]
    values = {
        variant: given[parameter] for variant, given in zip(own["variant"], own["parameters"], strict=True)
    }
    others = {
        variant: variant.replace(f" {parameter}={value_text(value)}", "", 1)
        for variant, value in values.items()
    }
    ticks = list(dict.fromkeys(map(value_text, _ordered(list(values.values())))))
    groups = list(own.groupby(own["variant"].map(others), sort=False))[:LARGEST_PANELS]
    figure, grid = panels(len(groups), 1, 1.3 if len(groups) > 1 else 2.2, 0.3, sharex=True, sharey=True)
    for axes, (title, group) in zip(grid, groups, strict=True):
        fair = shared_cells(group)
        gaps = (fair if len(fair) else group).pivot_table("excess", "variant", "cell")
        places = pd.Series(
            {variant: ticks.index(value_text(values[variant])) for variant in gaps.index}
        ).sort_values()
        gaps = gaps.loc[places.index]
        axes.plot(places, gaps.to_numpy(), color="#bbbbbb", linewidth=0.5, marker=".", markersize=2)
        if len(fair):  # means over different cells would not be comparable
            colours = [variants[variant].color for variant in places.index]
            axes.scatter(places, gaps.mean(axis=1), 24, colours, zorder=3)
        axes.set_title(label(title, 52), loc="left")
        axes.grid(axis="y")
    step = -(-len(ticks) // 8)
    grid[-1].set_xticks(range(0, len(ticks), step), [label(tick, 10) for tick in ticks[::step]])
    figure.supxlabel(label(parameter))
    title_gap(figure)
    return figure


def _with_defaults(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """A built-in algorithm's optional parameters are stored only where they are set."""
    classes = {target: find_class(target) for target in runs["target"].unique() if target in BUILT_IN}
    defaults = {
        name: {f.name: f.default for f in fields_of(kind) if f.metadata.get(OPTIONAL)}
        for name, kind in classes.items()
    }
    return [
        defaults.get(target, {}) | own for target, own in zip(runs["target"], runs["parameters"], strict=True)
    ]


def _ordered(values: list[Any]) -> list[Any]:
    return sorted(values) if all(isinstance(value, int | float) for value in values) else values
