"""A table in the shape that its author asks for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.bounds import quoted_below
from analysis.fairness import KEYS
from analysis.frame import with_every_gap
from analysis.sets import with_sets_as_cells
from analysis.speedup_measures import without_repeats
from analysis.statistics.control import against_control, variant_named
from analysis.statistics.pairwise import COUNTS
from analysis.summary import paper_index
from analysis.sweeps import parameters_with_defaults
from analysis.tables.cells import EFFORTS, STATISTICS, CellStatistics, marks_against, objective_note
from analysis.tables.quoted import FIGURES, QUOTED_NOTE, quoted_name, with_cells
from analysis.tables.table import ABSENT, FORMATS, Column, ReportTable, decimals
from mtsp.errors import InputError, require_choice
from mtsp.support.console import plural
from runners.store.labels import value_text
from runners.table_choices import TableChoices, texts

CELL_LABELS = ("instance", "m", "cell", "cities", "objective", "metric", "min_cities", "max_cities")
NAMES = ("variant", "algorithm", "label", "configuration")
VARIANT_LABELS = (*NAMES, "cores", "budget", "revision")
COSTS = ("mean", "mean_std", "best", "worst", "median", "std")  # never averaged over cells
CONTESTED = ("mean", "mean_std", "gap")  # of several values these are marked; failing them, the others
DESCRIPTIONS = {
    **STATISTICS,
    **EFFORTS,
    **{name: f"{name} cost" for name in ("best", "worst", "mean", "median")},
    "mean_std": "Mean cost ± standard deviation",
    "gap": "Mean gap to the best known or found (%)",
}
SIGNS = "+ and \u2212: significantly better and worse than the control, which has no signs. =: neither."
HEADINGS = {"mean_std": "mean ± std", "gap": "gap, %", "hit_rate": "hits, %", "cpu_seconds": "CPU s"}


def table(
    runs: pd.DataFrame,
    rows: Sequence[str] = ("m", "instance"),
    columns: Sequence[str] = ("variant",),
    values: Sequence[str] = ("mean",),
    where: Mapping[str, Any] | None = None,
    order: Sequence[str] = (),
) -> pd.DataFrame:
    """A table with any labels or algorithm parameters as its rows and columns.

    An entry never pools two configurations. Where it covers several cells, it is the mean over those that
    every configuration has run, and cannot be a cost.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.
    rows, columns
        Labels such as "instance", "m", "variant" and "cores", or parameters.
    values
        Statistics such as "mean", "best" and "gap", or efforts. Several add a last level of columns.
    where
        The values to keep, by label.
    order
        Values of labels, which then come first.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.table(runs, rows=["m"], columns=["algorithm"], values=["gap"]).columns.tolist()
    ['apso', 'hapso']
    """
    choices = TableChoices(rows, columns, values, where or {}, order)
    shaped = ShapedTable(_chosen(runs, choices, None), choices)
    has_level = len(choices.values) > 1 or not choices.columns
    numbers = {
        ((*key, value) if has_level else key): own[value].to_numpy()
        for key, own in shaped.by_column().items()
        for value in choices.values
    }
    frame = pd.DataFrame(numbers, pd.MultiIndex.from_tuples(shaped.keys(choices.rows), names=choices.rows))
    frame.columns.names = [*choices.columns, "value"] if has_level else choices.columns
    for axis, labels in enumerate(frame.axes):
        frame = frame.set_axis(labels if labels.nlevels > 1 else labels.get_level_values(0), axis=axis)
    return frame


def shaped_table(
    runs: pd.DataFrame, name: str, choices: TableChoices, quoted: pd.DataFrame | None
) -> ReportTable:
    shaped = ShapedTable(_chosen(runs, choices, quoted), choices)
    columns = shaped.columns()
    return ReportTable(
        name, choices.caption or name, shaped.description(columns), columns, heading=choices.caption
    )


class ShapedTable:
    """`entries` has a row for each entry of the table, with its labels, values and marks.

    A table `in_full` is one of the report's own. It shows every quoted figure, and marks proven optima.
    """

    def __init__(self, cells: CellStatistics, choices: TableChoices, *, in_full: bool = False) -> None:
        self._cells = cells
        self._choices = choices
        self._in_full = in_full
        self._labels = [*choices.rows, *choices.columns]
        self.control = choices.control and variant_named(cells.fairness.outcomes, choices.control)
        self.tests = against_control(cells.runs, self.control) if self.control else None
        self.entries = self._pooled(self._labelled())
        self._is_pooled = bool((self.entries["cells"] > 1).any())

    def keys(self, labels: Sequence[str]) -> list[tuple[Any, ...]]:
        """The combinations that occur: the author's `order` first, then rising numbers or the grid's
        order."""
        places = []
        for label in labels:
            values = list(dict.fromkeys(self.entries[f"label_{label}"]))
            if all(isinstance(value, int | float) for value in values):
                values.sort()
            first = [value for text in self._choices.order for value in values if str(value) == text]
            places.append({value: place for place, value in enumerate(dict.fromkeys([*first, *values]))})
        found = set(self._keys_of_entries(labels))
        return sorted(found, key=lambda key: [own[value] for own, value in zip(places, key, strict=True)])

    def by_column(self) -> dict[tuple[Any, ...], pd.DataFrame]:
        rows = self.keys(self._choices.rows)
        place = {key: number for number, key in enumerate(self._keys_of_entries(self._labels))}
        return {
            column: self.entries.reindex([place.get((*row, *column), -1) for row in rows])
            for column in self.keys(self._choices.columns)
        }

    def columns(self) -> list[Column]:
        choices = self._choices
        is_by_cell = set(choices.rows) <= set(CELL_LABELS) and not set(choices.columns) & set(CELL_LABELS)
        has_footer = is_by_cell and not self._is_pooled and (self.control or not self._in_full)
        footer = self._cells.footer(self.tests, self.control) if has_footer else {}
        columns = []
        for label, values in zip(choices.rows, zip(*self.keys(choices.rows), strict=True), strict=True):
            titles = [self._renamed(title) if label == choices.rows[-1] else "" for title in footer]
            lines = [(title, title) for title in titles]
            columns.append(Column(self._renamed(label), list(map(self._renamed, values)), footer=lines))
        for key, own in self.by_column().items():
            variant = own["variant"].dropna().iloc[0]
            first, *others = self._value_columns(key, own)
            lines = [line.get(variant, ("", "")) for line in footer.values()]
            verdicts = own["verdict"].fillna("")
            columns.append(replace(first, footer=lines, verdicts=verdicts if verdicts.any() else ()))
            columns += [replace(other, footer=[("", "")] * len(lines)) for other in others]
        return columns

    def description(self, columns: list[Column]) -> str:
        fairness = self._cells.fairness
        what = ", ".join(
            DESCRIPTIONS.get(value, value).lower().replace("cpu", "CPU") for value in self._choices.values
        )
        sentences = [f"{what[0].upper()}{what[1:]}, over {runs_text(self._cells.ours['runs'])}."]
        if self._is_pooled:
            cells = " to ".join(map(str, dict.fromkeys(self.entries["cells"].agg(["min", "max"]))))
            sentences.append(f"Each entry is a mean over the {cells} problems that all have run.")
        if any(any(column.winners) for column in columns):
            sentences.append(
                "Bold is the best." if fairness.is_overruled else "Bold is the best at equal effort."
            )
        if self.control and not self._is_pooled:
            test = "a two-sided Mann-Whitney U test at the 5% level, with Holm's correction"
            sentences.append(f"{SIGNS} The signs are from {test}.")
        if self.entries["quoted"].notna().any():
            sentences.append(QUOTED_NOTE)
        return " ".join([*sentences, objective_note(self._cells.runs), fairness.note]).strip()

    def _value_columns(self, key: tuple[Any, ...], own: pd.DataFrame) -> Iterator[Column]:
        """Those under one key of the columns. A single value needs no heading of its own."""
        choices = self._choices
        values = choices.values
        is_single = len(values) == 1 and bool(choices.columns)
        title = ", ".join(map(self._renamed, key))
        above = ", ".join(self._renamed(label) for label in choices.columns if label not in NAMES)
        if is_quoted := own["quoted"].notna().any():
            values = FIGURES if self._in_full else values
            values = [value for value in values if own[value].notna().any()] or values[:1]
            is_single = is_single and not self._in_full
            title = self._renamed(own["quoted"].dropna().iloc[0])
            title = title if is_single else quoted_name(title)
            above = "quoted"
        for value in values:
            statistic = value.removesuffix("_std")
            column = Column(
                title if is_single else choices.rename.get(value, HEADINGS.get(value, value)),
                own[value],
                FORMATS[value] if choices.digits is None else decimals(choices.digits),
                above if is_single else title,
                deviations=own["std"] if value == "mean_std" and own["std"].notna().any() else (),
            )
            if is_quoted and statistic in ("best", "mean"):
                is_impossible = quoted_below(own[value], own["lower_bound"])
                column = replace(column, impossible=is_impossible if is_impossible.any() else ())
            elif not is_quoted:
                column = replace(
                    column, incomplete=own["incomplete"].eq(True), survivors=own["survivors"].fillna("")
                )
                if f"wins_{statistic}" in own and (value in CONTESTED or not set(values) & set(CONTESTED)):
                    column = replace(column, winners=own[f"wins_{statistic}"].eq(True))
                if self._in_full and value in ("best", "worst", "mean", "median"):
                    column = replace(column, **marks_against(own["lower_bound"], own[value]))
            yield column

    def _keys_of_entries(self, labels: Sequence[str]) -> Iterator[tuple[Any, ...]]:
        return map(tuple, self.entries[[f"label_{label}" for label in labels]].to_numpy())

    def _renamed(self, value: Any) -> str:
        return self._choices.rename.get(str(value), str(value))

    def _labelled(self) -> pd.DataFrame:
        """A row for each cell and configuration."""
        ours = self._cells.ours
        theirs = self._cells.theirs
        shown = FIGURES if self._in_full else [value.removesuffix("_std") for value in self._choices.values]
        theirs = theirs[theirs.reindex(columns=shown).notna().any(axis=1)]
        cells = pd.concat([ours, theirs], ignore_index=True) if len(theirs) else ours
        cells = cells.assign(mean_std=cells["mean"])
        tests = self.tests
        cells = (
            cells.assign(verdict="")
            if tests is None
            else cells.merge(tests[[*KEYS, "verdict", *COUNTS]], "left")
        )
        fairness = self._cells.fairness
        runs = pd.concat([self._cells.runs, fairness.outcomes]) if fairness.failing else self._cells.runs
        for label in self._labels:
            key, values = _label(runs, label)
            if label == "instance" and set(self._labels) & set(CELL_LABELS) == {"m", "instance"}:
                values = paper_index(ours)["instance"].to_dict()
            named = [values.get(own, own if label in NAMES else ABSENT) for own in cells[key]]
            cells[f"label_{label}"] = pd.Series(named, dtype=object)
        return cells

    def _pooled(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The cells that an entry covers are those that all its rivals have run too."""
        labels = [f"label_{label}" for label in self._labels]
        values = list(self._choices.values)
        groups = cells.groupby(labels, sort=False)
        if (groups["variant"].nunique() > 1).any():
            first, second, *_ = next(names for names in groups["variant"].unique() if len(names) > 1)
            raise InputError(
                f"one entry would pool '{first}' and '{second}'. Add what tells them apart to the rows or "
                "columns, or keep one with --where."
            )
        if groups.ngroups == len(cells):
            return cells.assign(cells=1)
        if costs := [value for value in values if value in COSTS]:
            raise InputError(
                f"an entry covers several problems, whose costs cannot be averaged. Take gap for {costs[0]}, "
                "or add instance and m, or cell, to the rows."
            )
        contests = [f"label_{label}" for label in self._labels if label in CELL_LABELS] or np.zeros(
            len(cells)
        )
        entries = []
        for _, own in cells.groupby(contests, sort=False):
            is_ours = own["quoted"].isna()
            is_shared = is_ours.groupby(own["cell"]).transform("sum") == own["variant"][is_ours].nunique()
            if not (count := own["cell"][is_shared].nunique()):
                raise InputError("no problem has runs of all these configurations. Keep fewer with --where.")
            variants = own[is_shared].groupby("variant", sort=False)
            means = variants[values].mean().where(variants[values].count() == count)
            solved, failed = (variants[name].sum().astype(int) for name in ("runs", "failed"))
            entry = means.join(variants[[*labels, "quoted"]].first()).assign(
                wins_gap=self._cells.fairness.best_overall(means["gap"]) if "gap" in means else False,
                incomplete=variants["incomplete"].any(),
                survivors=(solved.astype(str) + " of " + (solved + failed).astype(str)).where(failed > 0, ""),
            )
            entries.append(entry.assign(verdict="", cells=count).reset_index())
        return pd.concat(entries, ignore_index=True)


def runs_text(counts: pd.Series) -> str:
    return plural(counts.max(), "run") if counts.nunique() == 1 else f"{counts.min()} to {counts.max()} runs"


def _chosen(runs: pd.DataFrame, choices: TableChoices, quoted: pd.DataFrame | None) -> CellStatistics:
    """What passes the filter. A filter by name also chooses among the quoted algorithms."""
    if runs.empty:
        raise InputError("no run has finished, so there is no table to build.")
    has_cores = "cores" in (*choices.rows, *choices.columns, *choices.where)
    runs = with_sets_as_cells(with_every_gap(runs if has_cores else without_repeats(runs)))
    quoted = with_cells(quoted, runs)[0] if quoted is not None else None
    for label, given in choices.where.items():
        wanted = texts(given)
        if label in NAMES and quoted is not None:
            quoted = quoted[quoted["algorithm"].isin(wanted)]
            wanted = [name for name in wanted if name not in set(quoted["algorithm"])]
        key, values = _label(runs, label)
        for text in wanted:
            require_choice(f"value of {label}", text, list(dict.fromkeys(map(str, values.values()))))
        runs = runs[runs[key].map(values.get).map(str).isin(wanted)] if wanted else runs
    return CellStatistics(runs, None if quoted is None else quoted[quoted["cell"].isin(runs["cell"])])


def _label(runs: pd.DataFrame, label: str) -> tuple[str, dict[str, Any]]:
    """Whether a label belongs to the "cell" or the "variant", and its value for each of those."""
    key = "cell" if label in CELL_LABELS else "variant"
    firsts = runs.drop_duplicates(key)
    if label in CELL_LABELS + VARIANT_LABELS:
        values = firsts[label].astype(object).where(firsts[label].notna(), None).tolist()
    else:
        parameters = parameters_with_defaults(firsts)
        known = dict.fromkeys(name for own in parameters for name in own)
        require_choice("label or parameter", label, [*CELL_LABELS, *VARIANT_LABELS, *known])
        values = [own.get(label, ABSENT) for own in parameters]
    plain = [value if type(value) in (int, float, str) else value_text(value) for value in values]
    return key, dict(zip(firsts[key], plain, strict=True))
