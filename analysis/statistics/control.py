"""Every configuration against one that the user names."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis.fairness import KEYS, UNEQUAL, Fairness, relative_scores
from analysis.frame import Source, load
from analysis.statistics.p_values import signed_rank
from analysis.statistics.pairwise import COLUMNS, COUNTS, Tester, holm, tally
from analysis.summary import summarise
from mtsp.errors import InputError, unknown

VERDICTS = {"win": "better", "tie": "no difference", "identical": "no difference", "loss": "worse"}
SIGNS = {"better": "+", "no difference": "=", "worse": "-", "too few runs": "?", UNEQUAL: ""}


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
        A row for each cell and configuration, with the `mean` and `std` of the costs. `runs`, `failed` and
        `winner` are as in `summarise`.

        `p` is from a two-sided Mann-Whitney U test against the control, and `p_holm` is corrected over the
        cell's comparisons. `sign` is "+" where the row's configuration is significantly better than the
        control, "-" where it is worse, "=" where no difference is shown, and "?" with too few runs. It is
        empty without equal effort. `verdict` says the same in words.

        The other columns are the same in all rows of a configuration. `wins`, `ties`, `losses` and `untested`
        count its signs. `mean_rank` is among the configurations of the control's effort, over the cells that
        all of them have run. `wilcoxon_p` is from the signed-rank test against the control, over the cells
        that both have run. `wilcoxon_p_holm` is corrected over the configurations.

    Examples
    --------
    >>> table = analysis.against_control("results/small", "hapso")
    >>> table.query("variant == 'apso'")["sign"].tolist()
    ['-', '-', '-', '-']
    """
    runs = runs if isinstance(runs, pd.DataFrame) else load(runs)
    fairness = Fairness(runs)
    name = variant_named(fairness.outcomes, control)
    if len(fairness.variants) < 2:
        raise InputError(f"there is no other algorithm to compare with {name}.")
    summary = summarise(runs)[[*KEYS, "instance", "m", "runs", "failed", "planned", "mean", "std", "winner"]]
    tester = Tester(fairness, [(rival, name) for rival in fairness.variants if rival != name])
    cells = fairness.outcomes.groupby("row", sort=False)
    tests = pd.DataFrame(
        [(cell, *test) for cell, own in cells for test in tester.in_cell(own)], columns=COLUMNS
    )
    totals = tally(tests).set_index("first")[list(COUNTS)].astype("Int64")
    tests = tests.assign(variant=tests["first"], verdict=tests["verdict"].replace(VERDICTS))
    tests = tests[[*KEYS, "p", "p_holm", "verdict"]].assign(sign=tests["verdict"].map(SIGNS))
    table = summary.merge(tests, "left", KEYS).fillna({"verdict": "", "sign": ""})
    table = table.join(
        totals.reindex([own for own in fairness.variants if own != name], fill_value=0), on="variant"
    )
    return table.join(across_cells(fairness, name).drop(columns=["cells", "lean"]), on="variant")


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


def across_cells(fairness: Fairness, control: str) -> pd.DataFrame:
    """By configuration: its mean rank, and Wilcoxon's test against the control on so many `cells`.

    The `lean` is positive if the signed ranks favour the control. The instances of a set count as cells.
    """
    group = fairness.group_of(control)
    table = pd.DataFrame(
        np.nan, fairness.variants, ["mean_rank", "wilcoxon_p", "wilcoxon_p_holm", "cells", "lean"]
    )
    if len(group) > 1:
        table["mean_rank"] = relative_scores(fairness.of(group)).rank(axis=1).mean()
    for rival in fairness.variants:
        if rival != control and fairness.are_comparable(rival, control):
            scores = relative_scores(fairness.of([rival, control]))
            table.loc[rival, "cells"] = len(scores)
            if len(scores) > 1:
                differences = (scores[rival] - scores[control]).to_numpy()
                table.loc[rival, ["wilcoxon_p", "lean"]] = signed_rank(differences)
    tested = table["wilcoxon_p"].dropna()
    table.loc[tested.index, "wilcoxon_p_holm"] = holm(tested.tolist())
    return table
