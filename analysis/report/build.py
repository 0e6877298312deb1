"""Putting a report together."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import pandas as pd

from analysis.figures.appearance import Appearance
from analysis.frame import with_every_gap
from analysis.report import cost_tables, provenance
from analysis.report.anytime_tables import anytime_tables
from analysis.report.bound_tables import bound_findings, bounds_table
from analysis.report.comparison_tables import comparison_tables
from analysis.report.detail_tables import detail_tables
from analysis.report.effort import effort_findings
from analysis.report.figure_files import Picture, draw_figures, plan_figures
from analysis.report.files import render, table_files
from analysis.report.findings import findings
from analysis.report.front_tables import front_tables
from analysis.report.paper_tables import paper_tables
from analysis.report.quoted_tables import CAPTION as QUOTED
from analysis.report.quoted_tables import quoted_columns, with_cells
from analysis.sets import by_set
from analysis.statistics.pairwise import compare
from analysis.statistics.ranking import rank_algorithms
from analysis.tables.summary import paper_index, summarise
from analysis.tables.table import ReportTable
from runners.store import Contents
from runners.store.run_counts import count_by_cell


@dataclass
class Report:
    findings: list[str]
    incomplete: list[ReportTable]
    paper: list[ReportTable] = field(default_factory=list)
    costs: list[ReportTable] = field(default_factory=list)  # the main table first
    comparisons: list[ReportTable] = field(default_factory=list)
    setup: list[ReportTable] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    figure_notes: list[str] = field(default_factory=list)

    @property
    def tables(self) -> list[ReportTable]:
        return [*self.costs, *self.paper, *self.comparisons, *self.incomplete, *self.setup]


def build_report(
    stored: Contents,
    runs: pd.DataFrame,
    max_figures: int,
    quoted: pd.DataFrame | None = None,
    appearance: Appearance | None = None,
) -> Report:
    counts = count_by_cell(stored, stored.specs, stored.planned)
    incomplete = _present([provenance.incomplete_table(counts)])
    if runs.empty:
        return Report(findings(runs, counts, pd.DataFrame(), None), incomplete)
    runs = with_every_gap(runs)
    single = runs[runs["group"] == ""]
    pooled = by_set(runs)
    pooled = pooled if len(pooled) else runs  # no set has an instance that every configuration has run
    comparisons = compare(pooled)
    ranking = rank_algorithms(runs)
    paper = paper_tables(runs)
    planned_figures, notes = plan_figures(runs, ranking, max_figures)
    quoted, left_out = (None, []) if quoted is None else with_cells(quoted, pooled)
    of_fronts, front_tests, front_findings = front_tables(runs)
    over_time, leaders = anytime_tables(runs)
    costs = _cost_tables(runs, pooled, "table5" if paper else "costs", quoted)
    return Report(
        findings=[
            *findings(runs, counts, comparisons, ranking),
            *front_findings,
            *leaders,
            *effort_findings(runs, stored),
            *bound_findings(runs, quoted),
            *left_out,
        ],
        incomplete=incomplete,
        paper=paper,
        costs=[
            *(replace(table, note=cost_tables.objective_note(runs)) for table in (*costs, *over_time)),
            *of_fronts,
            *detail_tables(runs, single),
        ],
        comparisons=[*comparison_tables(comparisons, ranking), *front_tests],
        setup=[provenance.algorithm_table(runs), provenance.problem_table(runs)],
        pictures=draw_figures(planned_figures, appearance),
        figure_notes=notes,
    )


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


def report_files(report: Report, stored: Contents, runs: pd.DataFrame, title: str) -> dict[str, bytes]:
    """Each file by its path in the report folder, the page last."""
    files = table_files(report.tables, report.pictures)
    if "tables/table5.csv" in files:  # the main table is always to be found under one name
        files |= {f"tables/costs.{kind}": files[f"tables/table5.{kind}"] for kind in ("csv", "md", "tex")}
    if len(records := cost_tables.record_runs(runs)):
        fields = records[["cell", "variant", "id", "best_known", "cost", "routes"]].to_dict("records")
        files["new_best.json"] = ("[\n" + ",\n".join(map(json.dumps, fields)) + "\n]\n").encode()
    sections = dict.fromkeys(picture.section for picture in report.pictures)
    context = {"errors": provenance.errors(stored), "launches": provenance.launches(stored)}
    page = render("comparison.html", title=title, report=report, sections=sections, **context)
    return files | {"index.html": page}


def _present(tables: Iterable[ReportTable | None]) -> list[ReportTable]:
    return [report_table for report_table in tables if report_table is not None]
