"""The spread over the instances of a set."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.figures.appearance import styled
from analysis.figures.boxplots import boxplots
from analysis.frame import percent_above, reference_cost
from analysis.sets import set_cells


@styled
def set_boxplots(runs: pd.DataFrame) -> Figure:
    """Draw the spread over the instances of each set, with a box for each configuration.

    A value is a configuration's mean gap on one instance to the best known or best found cost.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/random")
    >>> analysis.set_boxplots(runs).savefig("set_boxplots.svg")
    """
    members = runs[runs["group"] != ""]
    gaps = pd.Series(percent_above(members["cost"], reference_cost(members)))
    means = members.assign(cost=gaps.groupby([members["cell"], members["variant"]]).transform("mean"))
    instances = means.drop_duplicates(["cell", "variant"])
    boxes = instances.assign(cell=set_cells(instances), best_known=np.nan, planned=0)
    return boxplots(boxes, title="% above the best known or found, by instance")
