"""Every configuration against one that the user names."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis.frame import Source, load, shared_cells
from analysis.statistics.across import signed_rank
from analysis.statistics.pairwise import holm, tests_in_cell
from analysis.tables.summary import KEYS, by_cell, summarise
from mtsp.errors import InputError, unknown

VERDICTS = {"win": "better", "tie": "no difference", "identical": "no difference", "loss": "worse"}
COUNTS = {"wins": "better", "ties": "no difference", "losses": "worse", "untested": "too few runs"}
SIGNS = {"better": "+", "no difference": "=", "worse": "-", "too few runs": "?"}


def against_control(runs: pd.DataFrame | Source | Iterable[Source], control: str) -> pd.DataFrame:
    """Compare every other configuration with a control: the table that `--control` writes.

    Choose the control before you see the results. Holm's correction covers only the comparisons with it.

    Parameters
    ----------
    runs
        The DataFrame from `load`, any selection of its rows, or an output folder.
    control
        The name or the label of one configuration, usually your own algorithm.

    Returns
    -------
    DataFrame
        A row for each cell and configuration, with the `mean` and `std` of the costs. `winner` marks a cell's
        lowest mean.

        `p` is from a two-sided Mann-Whitney U test against the control, and `p_holm` is corrected over the
        cell's comparisons. `sign` is "+" where the row's configuration is significantly better than the
        control, "-" where it is worse, "=" where no difference is shown, and "?" with too few runs. `verdict`
        says the same in words.

        The other columns are the same in all rows of a configuration. `wins`, `ties`, `losses` and `untested`
        count its signs. `mean_rank` and `wilcoxon_p`, which is from the signed-rank test against the control,
        are over the cells that every configuration has run. `wilcoxon_p_holm` is corrected over the
        configurations.

    Examples
    --------
    >>> table = analysis.against_control("results/small", "hapso")
    >>> table.query("variant == 'apso'")["sign"].tolist()
    ['-', '-', '-', '-']
    """
    runs = runs if isinstance(runs, pd.DataFrame) else load(runs)
    name = variant_named(runs, control)
    if runs["variant"].nunique() < 2:
        raise InputError(f"there is no other algorithm to compare with {name}.")
    summary = summarise(runs)[[*KEYS, "instance", "m", "runs", "planned", "mean", "std", "winner"]]
    rows = [
        (cell, rival, p, adjusted, VERDICTS.get(verdict, verdict))
        for cell, own in runs.groupby("cell", sort=False)
        for rival, _, _, p, adjusted, verdict in tests_in_cell(
            own, [(rival, name) for rival in own["variant"].unique() if rival != name]
        )
    ]
    tests = pd.DataFrame(rows, columns=[*KEYS, "p", "p_holm", "verdict"])
    table = summary.merge(tests.assign(sign=tests["verdict"].map(SIGNS)), "left", KEYS)
    table = table.fillna({"verdict": "", "sign": ""})
    for count, verdict in COUNTS.items():
        totals = (table["verdict"] == verdict).groupby(table["variant"]).transform("sum")
        table[count] = totals.where(table["variant"] != name).astype("Int64")
    return table.join(_across_cells(runs, name), on="variant")


def variant_named(runs: pd.DataFrame, name: str) -> str:
    """An outdated revision is meant only by its full name."""
    variants = runs.drop_duplicates("variant")
    if name in set(variants["variant"]):
        return name
    matches = variants[(variants[["configuration", "label", "algorithm"]] == name).any(axis=1)]
    matches = matches if matches["outdated"].all() else matches[~matches["outdated"].astype(bool)]
    if matches.empty:
        raise unknown("control", name, variants["variant"])
    if len(matches) > 1:
        choices = ", ".join(f"'{variant}'" for variant in matches["variant"])
        raise InputError(f"{name} has several configurations. Name one as the control: {choices}.")
    return matches["variant"].item()


def relative_means(runs: pd.DataFrame) -> pd.DataFrame:
    """By cell and configuration, over the cells that all have run. Large instances do not outweigh small."""
    means = by_cell(shared_cells(runs)).map(lambda mean: float(f"{mean:.12g}"))
    return means.div(means.mean(axis=1), axis=0).fillna(1)


def _across_cells(runs: pd.DataFrame, control: str) -> pd.DataFrame:
    means = relative_means(runs)
    table = pd.DataFrame(
        {"mean_rank": means.rank(axis=1).mean(), "wilcoxon_p": np.nan, "wilcoxon_p_holm": np.nan}
    )
    if len(means) > 1:
        rivals = means.columns.drop(control)
        p_values = [signed_rank((means[rival] - means[control]).to_numpy())[0] for rival in rivals]
        table.loc[rivals, "wilcoxon_p"] = p_values
        table.loc[rivals, "wilcoxon_p_holm"] = holm(p_values)
    return table
