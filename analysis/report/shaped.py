"""A table in the shape that its author asks for."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.fairness import KEYS, Fairness
from analysis.frame import percent_above, with_every_gap
from analysis.parallel.kinds import without_repeats
from analysis.report.control_table import SIGNS, footers, mean_ranks_with
from analysis.report.cost_tables import STATISTICS, format_mean, objective_note, winners_of, with_marks
from analysis.report.effort import EFFORTS, fairness_note
from analysis.report.quoted_tables import CAPTION as QUOTED
from analysis.report.quoted_tables import quoted_name, with_cells
from analysis.sets import with_sets_as_cells
from analysis.statistics.control import against_control, variant_named
from analysis.sweeps import parameters_with_defaults
from analysis.tables.summary import summarise
from analysis.tables.table import ABSENT, Column, ReportTable
from mtsp.errors import InputError, require_choice
from mtsp.support.console import plural
from runners.store.labels import value_text
from runners.table_choices import TableChoices, texts

CELL_LABELS = ("instance", "m", "cell", "cities", "objective", "metric", "min_cities", "max_cities")
NAMES = ("variant", "algorithm", "label", "configuration")
VARIANT_LABELS = (*NAMES, "cores", "budget", "revision")
COSTS = ("mean", "mean_std", "best", "worst", "median", "std")  # never averaged over cells
CONTESTED = ("mean", "mean_std", "best", "median", "gap")  # the lowest of these is marked
SHOWN: dict[str, tuple[str, Callable[[Any], str]]] = {
    **STATISTICS,
    **EFFORTS,
    **{name: (f"{name} cost", STATISTICS[name][1]) for name in ("best", "worst", "mean", "median")},
    "mean_std": ("Mean cost ± standard deviation", format_mean),
    "gap": ("Mean gap to the best known or found (%)", STATISTICS["gap"][1]),
    "runs": ("Runs", "{:.0f}".format),
}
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
    shaped = _Shaped(runs, TableChoices(rows, columns, values, where or {}, order))
    choices = shaped.choices
    has_level = len(choices.values) > 1 or not choices.columns
    numbers = {
        (*key, *[value] * has_level): own[value].to_numpy()
        for key, own in shaped.by_column().items()
        for value in choices.values
    }
    frame = pd.DataFrame(numbers, pd.MultiIndex.from_tuples(shaped.keys(choices.rows), names=choices.rows))
    frame.columns.names = [*choices.columns, *["value"] * has_level]
    for axis, labels in enumerate(frame.axes):
        frame = frame.set_axis(labels if labels.nlevels > 1 else labels.get_level_values(0), axis=axis)
    return frame


def shaped_table(
    runs: pd.DataFrame, name: str, choices: TableChoices, quoted: pd.DataFrame | None
) -> ReportTable:
    shaped = _Shaped(runs, choices, quoted)
    footer = shaped.footer()
    rows = shaped.keys(choices.rows)

    def renamed(value: Any) -> str:
        return choices.rename.get(str(value), str(value))

    columns = [
        Column(
            renamed(label),
            [renamed(row[level]) for row in rows],
            footer=[(renamed(title) * (level == len(choices.rows) - 1),) * 2 for title in footer],
        )
        for level, label in enumerate(choices.rows)
    ]
    is_single = len(choices.values) == 1 and bool(choices.columns)
    for key, own in shaped.by_column().items():
        variant = own["variant"].dropna().iloc[0]
        is_quoted = variant.endswith(quoted_name(""))
        title = ", ".join(renamed(str(part).removesuffix(quoted_name(""))) for part in key)
        above = ", ".join(renamed(label) for label in choices.columns if label not in NAMES)
        if is_quoted:
            above = "quoted"
            title = title if is_single else quoted_name(title)
        for value in (
            value for value in choices.values if own[value].notna().any() or own["survivors"].any()
        ):
            is_first = value == choices.values[0]
            has_signs = is_first and own["verdict"].fillna("").any()
            columns.append(
                Column(
                    title if is_single else choices.rename.get(value, HEADINGS.get(value, value)),
                    own[value].tolist(),
                    SHOWN[value][1] if choices.digits is None else f"{{:.{choices.digits}f}}".format,
                    above if is_single else title,
                    own[f"lowest_{value}"].eq(True).tolist() if value in CONTESTED else (),
                    own["incomplete"].eq(True).tolist(),
                    deviations=own["std"].tolist()
                    if value == "mean_std" and own["std"].notna().any()
                    else (),
                    survivors=own["survivors"].fillna("").tolist(),
                    verdicts=own["verdict"].fillna("").tolist() if has_signs else (),
                    footer=[
                        line[variant] if is_first and variant in line else ("", "")
                        for line in footer.values()
                    ],
                )
            )
    return ReportTable(name, choices.caption or name, shaped.description(), columns, heading=choices.caption)


class _Shaped:
    """`entries` has a row for each entry of the table, with its labels, values and marks."""

    def __init__(self, runs: pd.DataFrame, choices: TableChoices, quoted: pd.DataFrame | None = None) -> None:
        if runs.empty:
            raise InputError("no run has finished, so there is no table to build.")
        self.choices = choices
        self._labels = [*choices.rows, *choices.columns]
        runs = with_every_gap(runs)
        runs = runs if "cores" in (*self._labels, *choices.where) else without_repeats(runs)
        quoted, where = _with_quoted_chosen(quoted, choices.where)
        runs = with_sets_as_cells(runs)
        self._runs = _filtered(runs, where)
        self._fairness = Fairness(self._runs)
        self._control = choices.control and variant_named(self._fairness.outcomes, choices.control)
        self._quoted: pd.DataFrame | None = None
        if quoted is not None and len(quoted):
            placed = with_cells(quoted, runs)[0]
            self._quoted = placed[placed["cell"].isin(self._runs["cell"])]
        self._tests = against_control(self._runs, self._control) if self._control else None
        self._cells = self._by_cell_and_variant()
        self.entries = self._pooled()

    def keys(self, labels: Sequence[str]) -> list[tuple[Any, ...]]:
        """The combinations that occur: the author's `order` first, then rising numbers or the grid's
        order."""
        places = []
        for label in labels:
            values = list(dict.fromkeys(self.entries[label]))
            if all(isinstance(value, int | float) for value in values):
                values.sort()
            first = [value for text in self.choices.order for value in values if str(value) == text]
            places.append({value: place for place, value in enumerate(dict.fromkeys([*first, *values]))})
        found = set(self.entries[list(labels)].itertuples(index=False, name=None)) or {()}
        return sorted(found, key=lambda key: [own[value] for own, value in zip(places, key, strict=True)])

    def by_column(self) -> dict[tuple[Any, ...], pd.DataFrame]:
        rows = self.keys(self.choices.rows)
        keys = self.entries[self._labels].itertuples(index=False, name=None)
        place = {key: number for number, key in enumerate(keys)}
        return {
            column: self.entries.reindex([place.get((*row, *column), -1) for row in rows])
            for column in self.keys(self.choices.columns)
        }

    def footer(self) -> dict[str, dict[str, tuple[Any, str]]]:
        """By title and configuration. Only a table of cells against configurations has one."""
        is_by_cell = set(self.choices.rows) <= set(CELL_LABELS) and not self._is_pooled
        if not is_by_cell or set(self.choices.columns) & set(CELL_LABELS):
            return {}
        if self._tests is not None:
            return footers(self._tests, self._fairness, self._control or "", self._quoted)
        if self._quoted is None:
            return {}
        ranks = mean_ranks_with(self._fairness, self._fairness.groups[0], self._quoted)
        return {"mean rank": {name: (rank, f"{rank:.2f}") for name, rank in ranks.items()}}

    def description(self) -> str:
        what = ", ".join(SHOWN[value][0].lower().replace("cpu", "CPU") for value in self.choices.values)
        counts = self._cells["runs"].dropna().astype(int)
        runs = (
            plural(counts.max(), "run") if counts.nunique() == 1 else f"{counts.min()} to {counts.max()} runs"
        )
        sentences = [f"{what[0].upper()}{what[1:]}, over {runs}."]
        if self._is_pooled:
            cells = " to ".join(map(str, dict.fromkeys(self.entries["cells"].agg(["min", "max"]))))
            sentences.append(f"Each entry is a mean over the {cells} problems that all have run.")
        if self.entries.filter(like="lowest_").eq(True).any(axis=None):
            sentences.append(f"Bold is the lowest{' at equal effort' * (not self._fairness.is_overruled)}.")
        if self._control and not self._is_pooled:
            test = "a two-sided Mann-Whitney U test at the 5% level, with Holm's correction"
            sentences.append(f"{SIGNS} The signs are from {test}.")
        if self.entries["variant"].str.endswith(quoted_name("")).any():
            sentences.append(QUOTED.strip())
        return " ".join([*sentences, objective_note(self._runs), fairness_note(self._fairness)]).strip()

    @property
    def _is_pooled(self) -> bool:
        return bool((self.entries["cells"] > 1).any())

    def _by_cell_and_variant(self) -> pd.DataFrame:
        runs = self._runs
        cells = with_marks(summarise(runs), self._fairness).drop(columns=["instance", "m"])
        efforts = runs.groupby(KEYS)[list(EFFORTS)]
        cells = cells.join(efforts.mean().where(efforts.count().eq(efforts.size(), axis=0)), on=KEYS)
        cells["mean_std"] = cells["mean"]
        for value in set(CONTESTED) & set(self.choices.values):
            cells[f"lowest_{value}"] = winners_of(cells, value, self._fairness)
        tests = self._tests
        cells = cells.assign(verdict="") if tests is None else cells.merge(tests[[*KEYS, "verdict"]], "left")
        if self._quoted is not None and len(quoted := self._quoted):
            by_cell = runs.groupby("cell")[["best_known", "best_found"]].first()
            reference = quoted["cell"].map(by_cell["best_known"].fillna(by_cell["best_found"]))
            theirs = quoted[["cell", "best", "mean", "std"]].assign(
                variant=quoted["algorithm"].map(quoted_name),
                mean_std=quoted["mean"],
                gap=percent_above(quoted["mean"], reference),
            )
            is_shown = theirs.reindex(columns=self.choices.values).notna().any(axis=1)
            cells = pd.concat([cells, theirs[is_shown]], ignore_index=True)
        sources = pd.concat([runs, self._fairness.outcomes]) if self._fairness.failing else runs
        for label in self._labels:
            key, values = _label(sources, label)
            cells[label] = pd.Series(
                [values.get(own, own if label in NAMES else ABSENT) for own in cells[key]],
                dtype=object,
            )
        return cells

    def _pooled(self) -> pd.DataFrame:
        """The cells that an entry covers are those that all its rivals have run too."""
        cells = self._cells
        groups = cells.groupby(self._labels, sort=False)
        for _, own in groups if (groups["variant"].nunique() > 1).any() else ():
            if len(names := own["variant"].unique()) > 1:
                raise InputError(
                    f"one entry would pool '{names[0]}' and '{names[1]}'. Add what tells them apart to the "
                    "rows or columns, or keep one with --where."
                )
        if groups.ngroups == len(cells):
            return cells.assign(cells=1)
        if costs := [value for value in self.choices.values if value in COSTS]:
            raise InputError(
                f"an entry covers several problems, whose costs cannot be averaged. Take gap for {costs[0]}, "
                "or add instance and m, or cell, to the rows."
            )
        contests = [label for label in self._labels if label in CELL_LABELS] or np.zeros(len(cells))
        entries = []
        for _, own in cells.groupby(contests, sort=False):
            is_ours = own["runs"].notna()
            is_shared = is_ours.groupby(own["cell"]).transform("sum") == own["variant"][is_ours].nunique()
            if (shared := own[is_shared]).empty:
                raise InputError("no problem has runs of all these configurations. Keep fewer with --where.")
            variants = shared.groupby("variant", sort=False)
            count = shared["cell"].nunique()
            means = (
                variants[list(self.choices.values)]
                .mean()
                .where(variants[list(self.choices.values)].count() == count)
            )
            solved, failed = (variants[name].sum().astype(int) for name in ("runs", "failed"))
            entries.append(
                means.join(variants[[label for label in self._labels if label != "variant"]].first())
                .assign(
                    lowest_gap=self._fairness.best_overall(means["gap"]) if "gap" in means else False,
                    incomplete=variants["incomplete"].any(),
                    survivors=(solved.astype(str) + " of " + (solved + failed).astype(str)).where(
                        failed > 0, ""
                    ),
                    verdict="",
                    cells=count,
                )
                .reset_index()
            )
        return pd.concat(entries, ignore_index=True)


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


def _with_quoted_chosen(
    quoted: pd.DataFrame | None, where: Mapping[str, Any]
) -> tuple[pd.DataFrame | None, dict[str, Any]]:
    """A filter by name also chooses among the quoted algorithms. The rest of it is for the runs."""
    rest = dict(where)
    for label in set(where) & set(NAMES):
        if quoted is not None:
            quoted = quoted[quoted["algorithm"].isin(texts(where[label]))]
            rest[label] = [name for name in texts(where[label]) if name not in set(quoted["algorithm"])]
            if not rest[label]:
                del rest[label]
    return quoted, rest


def _filtered(runs: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    for label, wanted in where.items():
        key, values = _label(runs, label)
        for text in texts(wanted):
            require_choice(f"value of {label}", text, list(dict.fromkeys(map(str, values.values()))))
        runs = runs[
            runs[key].map(values.get).isin([own for own in values.values() if str(own) in texts(wanted)])
        ]
    return runs
