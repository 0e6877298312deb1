"""The spread over the instances of a set."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.figures.boxplots import boxplots
from analysis.frame import percent_above, reference_cost
from analysis.sets import set_cells


def set_boxplots(runs: pd.DataFrame) -> Figure:
    """A panel a set and m, and a box a configuration: its mean gap on each instance to the best known or found."""
    members = runs[runs["group"] != ""]
    gaps = pd.Series(percent_above(members["cost"], reference_cost(members)))
    means = members.assign(cost=gaps.groupby([members["cell"], members["variant"]]).transform("mean"))
    instances = means.drop_duplicates(["cell", "variant"])
    boxes = instances.assign(cell=set_cells(instances), best_known=np.nan, planned=0)
    return boxplots(boxes, title="% above the best known or found, by instance")
