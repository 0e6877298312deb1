"""The main table of a journal article, and the findings on its control."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.fairness import UNEQUAL, Fairness, relative_scores
from analysis.report.cost_tables import format_mean, index_columns, objective_note, with_marks
from analysis.report.coverage import listed
from analysis.report.quoted_tables import CAPTION as QUOTED
from analysis.report.quoted_tables import quoted_columns, quoted_name
from analysis.statistics import ALPHA, format_p, state_p
from analysis.statistics.control import across_cells, against_control, variant_named
from analysis.tables.summary import paper_index
from analysis.tables.table import Column, ReportTable
from mtsp.support.console import plural

CAPTION = (
    "Mean ± standard deviation of the cost over {runs}, with the lowest mean of a row marked. Each algorithm "
    "is compared with {control} by a two-sided Mann-Whitney U test at the 5% level, with Holm's correction "
    "over the row. The mean rank covers the {cells} that every algorithm has run, and Wilcoxon's signed-rank "
    "test against {control} those that both have run."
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


def control_table(
    runs: pd.DataFrame, control: str, quoted: pd.DataFrame | None
) -> tuple[ReportTable, list[str]]:
    """The table, with the control in its last column, and the findings."""
    fairness = Fairness(runs)
    name = variant_named(fairness.outcomes, control)
    table = with_marks(against_control(runs, name), fairness)
    index = paper_index(table)
    variants = [*(variant for variant in table["variant"].unique() if variant != name), name]
    footer = footers(table, fairness, name, quoted)
    m, instance = index_columns(index)
    columns = [
        replace(m, footer=[("", "")] * len(footer)),
        replace(instance, footer=[(title, title) for title in footer]),
        *(
            replace(
                _column(table[table["variant"] == variant], index.index),
                footer=[line.get(variant, (np.nan, "")) for line in footer.values()],
            )
            for variant in variants
        ),
        *(
            replace(
                column,
                footer=[
                    line.get(column.group, ("", "")) if column.title == "mean" else ("", "")
                    for line in footer.values()
                ],
            )
            for column in (() if quoted is None else quoted_columns(quoted, index.index))
        ),
    ]
    fewest, most = (
        table["runs"] + table["failed"].where(table["cell"].isin(fairness.outcomes["cell"]), 0)
    ).agg(["min", "max"])
    means = relative_scores(fairness.of(next(group for group in fairness.groups if name in group)))
    caption = CAPTION.format(
        runs=plural(most, "run") if fewest == most else f"{fewest} to {most} runs",
        control=name,
        cells=plural(len(means), "cell"),
    )
    if (runs["group"] != "").any():
        caption += (
            " For a set, the cost of a run is its mean over the instances, and the sign is from Wilcoxon's "
            "test on its instances."
        )
    instances = fairness.outcomes.groupby("cell")["instance"].first()[means.index]
    if instances.nunique() < len(means):
        caption += " Cells of one instance are not independent, so that test speaks of these instances only."
    notes = [SIGNS, *([QUOTED.strip()] if quoted is not None and len(quoted) else [])]
    if (table["verdict"] == "too few runs").any():
        notes.append("?: too few runs for a test.")
    findings = _findings(table, name, across_cells(fairness, name), instances)
    return ReportTable(
        "control", f"Against {name}", caption, columns, " ".join([*notes, objective_note(runs)])
    ), list(findings)


def footers(
    table: pd.DataFrame, fairness: Fairness, control: str, quoted: pd.DataFrame | None
) -> dict[str, dict[str, tuple[Any, str]]]:
    """The lines under the table from `against_control`: by title and configuration, a value and its text."""
    unequal = table.loc[table["verdict"] == UNEQUAL, "variant"]
    totals = table[~table["variant"].isin(unequal)].drop_duplicates("variant").set_index("variant")
    lines = {key: totals[key] for key in FOOTER}
    if quoted is not None and len(quoted):
        group = next(group for group in fairness.groups if control in group)
        lines["mean_rank"] = mean_ranks_with(fairness, group, quoted)
    if not (table["verdict"] == "too few runs").any():
        del lines["untested"]
    if table["variant"].nunique() == 2:
        del lines["wilcoxon_p_holm"]
    return {
        FOOTER[key][0]: {name: (value, FOOTER[key][1](value)) for name, value in line.dropna().items()}
        for key, line in lines.items()
    }


def mean_ranks_with(fairness: Fairness, group: list[str], quoted: pd.DataFrame) -> pd.Series:
    """Of a group of equal effort, and of each quoted algorithm that has a mean for all of their cells.

    A quoted mean is rounded, so it ties with one of ours that rounds to it.
    """
    outcomes = fairness.of(group)
    ours = outcomes.groupby(["cell", "variant"])["cost"].mean().unstack().dropna()
    parts = [outcomes[["cell", "variant", "cost"]]]
    for algorithm, own in quoted.groupby("algorithm", sort=False):
        means = own.set_index("cell")["mean"].reindex(ours.index)
        if means.notna().all():
            rounding = means.map(lambda mean: 0.5 / 10 ** len(f"{mean:.12g}".partition(".")[2]))
            ties = ours.where(ours.sub(means, axis=0).abs().le(rounding, axis=0)).min(axis=1)
            parts.append(ties.fillna(means).reset_index(name="cost").assign(variant=quoted_name(algorithm)))
    return relative_scores(pd.concat(parts)).rank(axis=1).mean()


def _column(own: pd.DataFrame, cells: pd.Index) -> Column:
    rows = own.set_index("cell").reindex(cells)
    return Column(
        own["variant"].iloc[0],
        rows["mean"].tolist(),
        format_mean,
        winners=rows["winner"].eq(True).tolist(),
        incomplete=rows["incomplete"].eq(True).tolist(),
        survivors=rows["survivors"].fillna("").tolist(),
        deviations=rows["std"].tolist(),
        verdicts=rows["verdict"].fillna("").tolist() if rows["verdict"].fillna("").any() else (),
    )


def _findings(table: pd.DataFrame, control: str, across: pd.DataFrame, instances: pd.Series) -> Iterator[str]:
    """`instances` has that of each cell that the mean ranks cover."""
    compared = across.dropna(subset="cells")
    if compared.empty:
        return
    rivals = (
        table.drop_duplicates("variant").set_index("variant").reindex(compared.index).dropna(subset="wins")
    )
    scores = (
        f"{row.losses}/{row.ties}/{row.wins} against {name}"
        + (f" (and {row.untested} with too few runs)" if row.untested else "")
        for name, row in zip(rivals.index, rivals.itertuples(), strict=True)
    )
    yield f"Cells that {control} wins/ties/loses by a rank test, of those both have run: {listed(scores)}."
    if (most := int(compared["cells"].max())) < FEWEST_CELLS:
        shared = f"{most} {'has' if most == 1 else 'have'} runs of both algorithms"
        yield f"Wilcoxon's signed-rank test needs {FEWEST_CELLS} cells to show a difference, and {shared}."
        return
    if len(ranks := across["mean_rank"].dropna()):
        yield (
            f"Over the {plural(len(instances), 'cell')} that every algorithm has run, {control} has a mean "
            f"rank of {ranks[control]:.2f}, which is place {int(ranks.rank(method='min')[control])} of "
            f"{len(ranks)}."
        )
    verdicts = []
    for name, p, lean in compared[["wilcoxon_p_holm", "lean"]].dropna().itertuples():
        relation = "not shown to differ from" if p >= ALPHA else "better than" if lean > 0 else "worse than"
        verdicts.append(f"{relation} {name} ({state_p(p)})")
    caveat = (
        f" The cells come from {plural(instances.nunique(), 'instance')}, so this speaks of those only."
        if instances.nunique() < len(instances)
        else ""
    )
    yield (
        f"By Wilcoxon's signed-rank test with Holm's correction, {control} is "
        f"{listed(verdicts, '; ')}.{caveat}"
    )
