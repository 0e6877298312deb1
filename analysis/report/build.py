"""Putting a report together."""

import fnmatch
import json
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from analysis.fairness import Fairness
from analysis.frame import with_every_gap
from analysis.parallel.kinds import without_repeats
from analysis.report import cost_tables, provenance
from analysis.report.anytime_tables import anytime_tables
from analysis.report.bound_tables import bound_findings, bounds_table
from analysis.report.comparison_tables import comparison_tables
from analysis.report.control_table import control_table
from analysis.report.coverage import coverage_findings, listed
from analysis.report.detail_tables import detail_tables
from analysis.report.effort import busy_machine_findings, effort_table, fairness_findings, fairness_note
from analysis.report.files import render, table_files
from analysis.report.findings import findings
from analysis.report.front_tables import front_tables
from analysis.report.paper_tables import paper_tables
from analysis.report.quoted_tables import CAPTION as QUOTED
from analysis.report.quoted_tables import quoted_columns, with_cells
from analysis.report.reading_tables import reading_tables
from analysis.report.shaped import shaped_table
from analysis.report.speedup_tables import speedup_tables
from analysis.sets import with_sets_as_cells
from analysis.statistics.pairwise import compare_by
from analysis.statistics.ranking import Ranking, rankings
from analysis.tables.latex import Page
from analysis.tables.published import paper_runs
from analysis.tables.summary import paper_index, summarise
from analysis.tables.table import ReportTable
from mtsp.errors import InputError, unknown
from runners.store import Contents
from runners.store.run_counts import RunCount, count_by_cell
from runners.table_choices import TableChoices, table_choices

if TYPE_CHECKING:  # Matplotlib is slow to import, and a table does not need it
    from analysis.figures.appearance import Appearance
    from analysis.report.figure_files import Picture, PlannedFigure


@dataclass
class Report:
    findings: list[str]
    incomplete: list[ReportTable]
    verdict: list[str] = field(default_factory=list)  # the few findings that the page opens with
    own: list[ReportTable] = field(default_factory=list)  # those of the experiment's key `tables`
    paper: list[ReportTable] = field(default_factory=list)
    speedup: list[ReportTable] = field(default_factory=list)
    costs: list[ReportTable] = field(default_factory=list)  # the main table first
    comparisons: list[ReportTable] = field(default_factory=list)
    setup: list[ReportTable] = field(default_factory=list)
    pictures: "list[Picture]" = field(default_factory=list)
    figure_notes: list[str] = field(default_factory=list)

    @property
    def tables(self) -> list[ReportTable]:
        made = [*self.costs, *self.speedup, *self.paper, *self.comparisons, *self.incomplete, *self.setup]
        return list({table.name: table for table in [*made, *self.own]}.values())


class ReportBuilder:
    """Each part of a report is worked out when it is first needed, so that `--only` pays for no other."""

    def __init__(
        self,
        stored: Contents,
        runs: pd.DataFrame,
        max_figures: int,
        quoted: pd.DataFrame | None = None,
        control: str | None = None,
    ) -> None:
        self._stored = stored
        self._every_run = with_every_gap(runs) if len(runs) else runs
        self._runs = without_repeats(self._every_run)
        self._max_figures = max_figures
        self._given_quoted = quoted
        self._control = control

    def whole(self, appearance: "Appearance") -> Report:
        from analysis.report.figure_files import draw_figures

        if self._runs.empty:
            coverage = coverage_findings(self._runs, self._counts)
            return Report(coverage, self._incomplete(), coverage[:1])
        of_fronts, front_tests, front_findings = self._fronts
        planned_figures, notes = self._planned_figures
        coverage = coverage_findings(self._every_run, self._counts)
        of_fairness = list(fairness_findings(self._fairness, self._stored))
        of_costs = findings(
            self._runs, self._fairness, self._comparisons, self._rankings, self._against_control[1]
        )
        gaps = [sentence for sentence in of_costs if sentence.startswith("Mean gap")]
        duels = [
            sentence for sentence in of_costs if sentence.startswith(("Cells that", "There are too few"))
        ]
        own, unbuilt = self._own_tables
        return Report(
            verdict=[coverage[0], *gaps[:1], *(self._speedup[1] or of_fairness or duels)[:1]],
            own=own,
            findings=[
                *coverage,
                *unbuilt,
                *of_fairness,
                *self._speedup[1],
                *of_costs,
                *front_findings,
                *self._anytime[1],
                *busy_machine_findings(
                    self._runs.query("ended_by == 'seconds' and variant == configuration")
                ),
                *bound_findings(self._runs, self._quoted[0]),
                *self._quoted[1],
            ],
            incomplete=self._incomplete(),
            paper=self._noted([*self._paper, *reading_tables(self._runs)]),
            speedup=self._speedup[0],
            costs=self._noted(
                [
                    *self._against_control[0],
                    *self._costs(),
                    *self._effort(),
                    *self._anytime[0],
                    *of_fronts,
                    *self._details(),
                ]
            ),
            comparisons=self._noted([*self._tests(), *front_tests]),
            setup=self._setup(),
            pictures=draw_figures(planned_figures, appearance),
            figure_notes=notes,
        )

    def part(
        self, patterns: list[str], appearance: "Appearance"
    ) -> tuple[list[ReportTable], "list[Picture]"]:
        """The tables and figures whose names fit. A pattern that fits none is an error."""
        if self._runs.empty:
            raise InputError("no run has finished, so there is no table or figure to build.")
        if "control" in patterns and self._control is None:
            raise InputError("the table control needs --control NAME.")
        tables: dict[str, ReportTable] = {}
        for make in self._table_makers(patterns):
            for table in self._noted(make()):
                tables[table.name] = table
                if table.name == "table5":
                    tables["costs"] = replace(table, name="costs")
            if tables.keys() >= set(patterns):
                return [tables[name] for name in dict.fromkeys(patterns)], []
        from analysis.report.figure_files import draw_figures

        figures = {figure.name: figure for figure in self._planned_figures[0]}
        for pattern in patterns:
            if not fnmatch.filter([*tables, *figures], pattern):
                raise unknown("table or figure", pattern, [*tables, *figures])
        names = [name for name in tables | figures if any(fnmatch.fnmatchcase(name, own) for own in patterns)]
        chosen = [figures[name] for name in names if name in figures]
        return [tables[name] for name in names if name in tables], draw_figures(chosen, appearance)

    def _table_makers(self, names: list[str]) -> list[Callable[[], list[ReportTable]]]:
        """All of them, and first those that are likely to make the tables of these names."""
        makers: dict[tuple[str, ...], Callable[[], list[ReportTable]]] = {
            ("table5", "costs", "summary", *cost_tables.STATISTICS): self._costs,
            tuple(self._choices): lambda: self._own_tables[0],
            ("control",): lambda: self._against_control[0],
            ("effort",): self._effort,
            ("speedup",): lambda: self._speedup[0],
            ("claims", "published"): lambda: self._paper,
            ("reading",): lambda: reading_tables(self._runs),
            ("win_tie_loss", "ranks", "tests"): self._tests,
            ("leaders", "anytime"): lambda: self._anytime[0],
            ("fronts", "balance"): lambda: [*self._fronts[0], *self._fronts[1]],
            ("details",): self._details,
            ("algorithms", "problems", "incomplete"): lambda: [*self._setup(), *self._incomplete()],
        }
        return [
            makers[key] for key in sorted(makers, key=lambda key: not any(n.startswith(key) for n in names))
        ]

    @cached_property
    def _choices(self) -> dict[str, TableChoices]:
        launches = self._stored.launches
        return table_choices(launches[-1]["config"].get("tables", {}) if launches else {})

    @cached_property
    def _own_tables(self) -> tuple[list[ReportTable], list[str]]:
        """With a finding for each that these runs cannot fill, which must not cost the whole report."""
        tables = []
        unbuilt = []
        for name, choices in self._choices.items():
            try:
                tables.append(shaped_table(self._every_run, name, choices, self._given_quoted))
            except InputError as error:
                unbuilt.append(f"The table {name} is not built: {error}")
        return tables, unbuilt

    @cached_property
    def _counts(self) -> list[RunCount]:
        return count_by_cell(self._stored, self._stored, self._stored.planned)

    @cached_property
    def _pooled(self) -> pd.DataFrame:
        return with_sets_as_cells(self._runs)

    @cached_property
    def _comparisons(self) -> pd.DataFrame:
        return compare_by(Fairness(self._pooled))

    @cached_property
    def _fairness(self) -> Fairness:
        return Fairness(self._runs)

    @cached_property
    def _rankings(self) -> list[Ranking]:
        return rankings(self._fairness)

    @cached_property
    def _paper(self) -> list[ReportTable]:
        return paper_tables(self._runs)

    @cached_property
    def _quoted(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The quoted figures that have a cell, and a finding on the others."""
        return (None, []) if self._given_quoted is None else with_cells(self._given_quoted, self._pooled)

    @cached_property
    def _against_control(self) -> tuple[list[ReportTable], list[str]]:
        if self._control is None:
            return [], []
        table, sentences = control_table(self._pooled, self._control, self._quoted[0])
        return [table], sentences

    @cached_property
    def _speedup(self) -> tuple[list[ReportTable], list[str]]:
        return speedup_tables(self._every_run)

    @cached_property
    def _fronts(self) -> tuple[list[ReportTable], list[ReportTable], list[str]]:
        return front_tables(self._runs)

    @cached_property
    def _anytime(self) -> tuple[list[ReportTable], list[str]]:
        tables, leaders = anytime_tables(self._fairness)
        return self._with_objective(tables), leaders

    @cached_property
    def _planned_figures(self) -> "tuple[list[PlannedFigure], list[str]]":
        from analysis.report.figure_files import plan_figures

        figures, notes = plan_figures(self._every_run, self._fairness, self._rankings, self._max_figures)
        note = fairness_note(self._fairness)
        if self._fairness.failing:
            note += f" Not every run of {listed(self._fairness.failing)} found a solution."
        return [
            figure._replace(caption=f"{figure.caption} {note.strip()}".strip()) for figure in figures
        ], notes

    def _costs(self) -> list[ReportTable]:
        name = "costs" if paper_runs(self._runs).empty else "table5"
        return self._with_objective(_cost_tables(self._runs, self._pooled, name, self._quoted[0]))

    def _effort(self) -> list[ReportTable]:
        return [effort_table(with_sets_as_cells(self._every_run))]

    def _details(self) -> list[ReportTable]:
        return list(detail_tables(self._runs, self._runs[self._runs["group"] == ""]))

    def _tests(self) -> list[ReportTable]:
        return comparison_tables(self._comparisons, self._rankings)

    def _setup(self) -> list[ReportTable]:
        return [provenance.algorithm_table(self._every_run), provenance.problem_table(self._every_run)]

    def _incomplete(self) -> list[ReportTable]:
        return _present([provenance.incomplete_table(self._counts)])

    def _noted(self, tables: list[ReportTable]) -> list[ReportTable]:
        note = fairness_note(self._fairness)
        return [replace(table, note=f"{table.note} {note}".strip()) for table in tables]

    def _with_objective(self, tables: list[ReportTable]) -> list[ReportTable]:
        note = cost_tables.objective_note(self._runs)
        return [replace(table, note=note) for table in tables]


def _cost_tables(
    runs: pd.DataFrame, pooled: pd.DataFrame, name: str, quoted: pd.DataFrame | None
) -> list[ReportTable]:
    """The main table first. Only the long summary has a row for each instance of a set."""
    main = cost_tables.main_table(pooled, name)
    summary = cost_tables.summary_table(runs)
    tables = [summary if main is None else main]
    if quoted is not None and len(quoted):
        index = paper_index(summarise(pooled))
        beside = main or ReportTable("quoted", "Quoted figures", "By cell.", cost_tables.index_columns(index))
        columns = beside.columns + quoted_columns(quoted, index.index)
        tables[bool(main is None) :] = [replace(beside, caption=beside.caption + QUOTED, columns=columns)]
    others = [*cost_tables.statistic_tables(pooled), main and summary, cost_tables.best_known_table(runs)]
    return _present([*tables, *others, cost_tables.measures_table(runs), bounds_table(runs)])


def report_files(
    report: Report, stored: Contents, runs: pd.DataFrame, title: str, page: Page, sources: tuple[str, str]
) -> dict[str, bytes]:
    """Each file by its path in the report folder, the HTML page last.

    `sources` has the folders and the options, for the commands that the page shows.
    """
    files = table_files(report.tables, report.pictures, page)
    if "tables/table5.csv" in files:  # the main table is always to be found under one name
        files |= {f"tables/costs.{kind}": files[f"tables/table5.{kind}"] for kind in ("csv", "md", "tex")}
    if len(records := cost_tables.record_runs(runs)):
        fields = records[["cell", "variant", "id", "best_known", "cost", "routes"]].to_dict("records")
        files["new_best.json"] = ("[\n" + ",\n".join(map(json.dumps, fields)) + "\n]\n").encode()
    sections = dict.fromkeys(picture.section for picture in report.pictures)
    context: dict[str, object] = {
        "errors": provenance.errors(stored),
        "launches": provenance.launches(stored),
    }
    context["commands"] = _commands(report, *sources)
    html = render("comparison.html", title=title, report=report, sections=sections, **context)
    return files | {"index.html": html}


def _commands(report: Report, folders: str, options: str) -> dict[str, str]:
    """By table: the `mtsp table` command from which an author can start."""
    shapes = {name: f"--values {name}" for name in cost_tables.STATISTICS}
    shapes |= dict.fromkeys(("costs", "table5"), "--values best worst mean")
    shapes["effort"] = "--values evaluations cpu_seconds"
    shapes["summary"] = "--rows cell variant --columns --values runs best worst mean std median gap seconds"
    for table in (table for table in report.costs if table.name == "control"):
        shapes["control"] = f"--values mean_std --control {shlex.quote(table.title.removeprefix('Against '))}"
    return {
        name: f"mtsp table {folders} {name}.tex {shape} {options}".strip() for name, shape in shapes.items()
    }


def _present(tables: Iterable[ReportTable | None]) -> list[ReportTable]:
    return [report_table for report_table in tables if report_table is not None]
