"""The main table of a journal article, and the findings on its control."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.report.cost_tables import format_mean, index_columns, objective_note
from analysis.report.coverage import listed
from analysis.statistics import ALPHA, format_p, state_p
from analysis.statistics.across import signed_rank
from analysis.statistics.control import against_control, relative_means, variant_named
from analysis.tables.summary import paper_index
from analysis.tables.table import Column, ReportTable
from mtsp.support.console import plural

CAPTION = (
    "Mean ± standard deviation of the cost over {runs}, with the lowest mean of a row marked. Each algorithm "
    "is compared with {control} by a two-sided Mann-Whitney U test at the 5% level, with Holm's correction "
    "over the row. The mean rank and Wilcoxon's signed-rank test against {control} cover the {cells} that "
    "every algorithm has run."
)
SIGNS = "+ and \u2212: significantly better and worse than the control, which has no signs. =: neither."
FEWEST_CELLS = 6  # with five, the smallest p of the signed-rank test is 2 / 2**5
FOOTER: dict[str, tuple[str, Callable[[Any], str]]] = {
    "wins": ("wins (+)", str),
    "ties": ("ties (=)", str),
    "losses": ("losses (\u2212)", str),
    "untested": ("untested (?)", str),
    "mean_rank": ("mean rank", "{:.2f}".format),
    "wilcoxon_p": ("Wilcoxon p", format_p),
    "wilcoxon_p_holm": ("p (Holm)", format_p),
}


def control_table(runs: pd.DataFrame, control: str) -> tuple[ReportTable, list[str]]:
    """The table, with the control in its last column, and the findings."""
    name = variant_named(runs, control)
    table = against_control(runs, name)
    index = paper_index(table)
    variants = [*(variant for variant in table["variant"].unique() if variant != name), name]
    unneeded = {"untested": not table["untested"].any(), "wilcoxon_p_holm": len(variants) == 2}
    footer = [key for key in FOOTER if not unneeded.get(key)]
    m, instance = index_columns(index)
    columns = [
        replace(m, footer=[("", "")] * len(footer)),
        replace(instance, footer=[(FOOTER[key][0],) * 2 for key in footer]),
        *(_column(table[table["variant"] == variant], index.index, footer) for variant in variants),
    ]
    fewest, most = table["runs"].agg(["min", "max"])
    means = relative_means(runs)
    caption = CAPTION.format(
        runs=plural(most, "run") if fewest == most else f"{fewest} to {most} runs",
        control=name,
        cells=plural(len(means), "cell"),
    )
    if (runs["group"] != "").any():
        caption += " For a set, the cost of a run is its mean over the instances."
    instances = runs.groupby("cell")["instance"].first()[means.index]
    if instances.nunique() < len(means):
        caption += " Cells of one instance are not independent, so that test speaks of these instances only."
    note = " ".join([SIGNS, *["?: too few runs for a test."] * ("untested" in footer), objective_note(runs)])
    return ReportTable("control", f"Against {name}", caption, columns, note), list(
        _findings(table, name, means, instances)
    )


def _column(own: pd.DataFrame, cells: pd.Index, footer: list[str]) -> Column:
    totals = own.iloc[0]
    rows = own.set_index("cell").reindex(cells)
    return Column(
        totals["variant"],
        rows["mean"].tolist(),
        format_mean,
        winners=rows["winner"].eq(True).tolist(),
        incomplete=(rows["runs"] < rows["planned"]).tolist(),
        deviations=rows["std"].tolist(),
        verdicts=rows["verdict"].fillna("").tolist() if rows["verdict"].fillna("").any() else (),
        footer=[(totals[key], "" if pd.isna(totals[key]) else FOOTER[key][1](totals[key])) for key in footer],
    )


def _findings(table: pd.DataFrame, control: str, means: pd.DataFrame, instances: pd.Series) -> Iterator[str]:
    totals = table.drop_duplicates("variant").set_index("variant")
    rivals = totals.drop(control)
    scores = (
        f"{row.losses}/{row.ties}/{row.wins} against {name}"
        + (f" (and {row.untested} with too few runs)" if row.untested else "")
        for name, row in zip(rivals.index, rivals.itertuples(), strict=True)
    )
    yield f"Cells that {control} wins/ties/loses by a rank test, of those both have run: {listed(scores)}."
    if len(means) < FEWEST_CELLS:
        shared = f"{len(means)} {'has' if len(means) == 1 else 'have'} runs of every algorithm"
        yield f"Wilcoxon's signed-rank test needs {FEWEST_CELLS} cells to show a difference, and {shared}."
        return
    ranks = totals["mean_rank"]
    place = int(ranks.rank(method="min")[control])
    verdicts = []
    for name, p in rivals["wilcoxon_p_holm"].items():
        lean = signed_rank((means[name] - means[control]).to_numpy())[1]
        relation = "not shown to differ from" if p >= ALPHA else "better than" if lean > 0 else "worse than"
        verdicts.append(f"{relation} {name} ({state_p(p)})")
    caveat = (
        f" The cells come from {plural(instances.nunique(), 'instance')}, so this speaks of those only."
        if instances.nunique() < len(means)
        else ""
    )
    yield (
        f"Over the {len(means)} cells that every algorithm has run, {control} has a mean rank of "
        f"{ranks[control]:.2f}, which is place {place} of {len(ranks)}. By Wilcoxon's signed-rank test with "
        f"Holm's correction it is {listed(verdicts, '; ')}.{caveat}"
    )
