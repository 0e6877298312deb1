"""What the runs of one configuration on several numbers of cores have in common, after Alba (2002)."""

import pandas as pd

from runners.store.spec import islands_a_core

SAME_WORK = "same work"
SAME_QUALITY = "same quality"
GROWING_WORK = "growing work"
SAME_TIME = "same time"


def kind_of(runs: pd.DataFrame) -> str:
    """`runs` are those of one cell and configuration."""
    first = runs.iloc[0]
    limits = first["limits"]
    if limits.target is not None:
        return SAME_QUALITY
    has_timed_out = any(
        (runs[unit] >= (getattr(limits, unit) or float("inf"))).any() for unit in ("seconds", "cpu_seconds")
    )
    if has_timed_out or (limits.iterations is None and limits.evaluations is None):
        return SAME_TIME
    has_more_islands = first["target"] == "lns" or islands_a_core(first["parameters"])
    is_out_of_evaluations = (runs["evaluations"] >= (limits.evaluations or float("inf"))).any()
    return GROWING_WORK if has_more_islands and not is_out_of_evaluations else SAME_WORK


def on_cores_axis(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose cores the grid has set. Any other run had whichever ranks were idle."""
    return runs[runs["variant"] != runs["configuration"]]


def without_repeats(runs: pd.DataFrame) -> pd.DataFrame:
    """Without each variant whose runs all repeat, on more cores, the runs of another.

    A statistical test would take such a variant for a further algorithm.
    """
    timed = on_cores_axis(runs).sort_values("cores", kind="stable")
    is_repeat = timed.duplicated(["cell", "configuration", "seed", "cost", "iterations", "evaluations"])
    only_repeats = is_repeat.groupby(timed["variant"]).all()
    return runs[~runs["variant"].isin(only_repeats.index[only_repeats])]
