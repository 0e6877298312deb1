"""Our runs beside the paper's Table 5."""

from functools import cache
from pathlib import Path

import pandas as pd

from analysis.tables.summary import summarise
from mtsp.io import read_instance
from mtsp.io.instances import BUNDLED
from mtsp.model.problem import Problem
from mtsp.model.settings import ProblemKey

PUBLISHED = Path(__file__).parent.parent / "data" / "table5_published.csv"
ALGORITHMS = ("apso", "hapso", "ga", "aco")
PAPER_PARAMETERS = {"apso": {"particles": 50}, "hapso": {"particles": 50, "alpha": 0.4}}
PAPER_BUDGET = "2000 it"


def paper_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs made on the paper's problems with its settings, labelled by the paper's names."""
    specs = runs[~runs["outdated"].astype(bool)].drop_duplicates("spec")
    specs = specs[
        specs["target"].isin(ALGORITHMS) & (specs["budget"] == PAPER_BUDGET) & specs["max_cities"].notna()
    ]
    names: dict[str, str] = {}
    variants: dict[str, str] = {}  # one of each algorithm, that of the latest launch
    for spec in specs.itertuples():
        name = _paper_problems().get(spec.problem.key)
        as_published = spec.parameters == PAPER_PARAMETERS.get(spec.target, spec.parameters)
        if name and as_published and variants.setdefault(spec.target, spec.variant) == spec.variant:
            names[spec.spec] = name
    chosen = runs[runs["spec"].isin(names)]
    instance = chosen["spec"].map(names).astype(str)
    return chosen.assign(
        instance=instance, cell=instance + " m=" + chosen["m"].astype(str), variant=chosen["target"]
    )


def against_published(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on the paper's cells beside the figures of its Table 5, with the deviation in percent.

    A row is one statistic (`best`, `worst` or `mean`) of one algorithm. The published GA and ACO means belong
    to a different problem, without the paper's cap.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> table = analysis.against_published(runs)
    >>> table.query("m == 2 and instance == 'berlin52' and statistic == 'mean'")["published"].tolist()[:2]
    [9872.9, 8268.4]
    """
    keys = ["m", "instance", "algorithm", "statistic"]
    published = pd.read_csv(PUBLISHED).melt(["m", "instance"], value_name="published")
    published[["algorithm", "statistic"]] = published["variable"].str.split("_", expand=True)
    summary = summarise(paper_runs(runs)).rename(columns={"variant": "algorithm"})
    ours = summary.melt(keys[:3], ["best", "worst", "mean"], "statistic", "ours")
    table = published.merge(summary[["m", "instance", "lower_bound"]].drop_duplicates()).merge(
        ours, "left", keys
    )
    return table.assign(deviation=100 * (table["ours"] / table["published"] - 1))[
        [*keys, "ours", "published", "deviation", "lower_bound"]
    ]


@cache
def _paper_problems() -> dict[ProblemKey, str]:
    cells = pd.read_csv(PUBLISHED).groupby("instance")["m"]
    instances = {name: read_instance(BUNDLED / f"{name}.tsp") for name, _ in cells}
    return {Problem(instances[name], m, distance="rounded").key: name for name, ms in cells for m in ms}
