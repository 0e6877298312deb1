"""Putting a report together."""

import base64
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.report import cost_tables, provenance
from analysis.report.comparison_tables import comparison_tables
from analysis.report.findings import findings
from analysis.report.gallery import Picture, draw_figures, plan_figures
from analysis.report.paper_tables import paper_tables
from analysis.statistics.pairwise import compare
from analysis.statistics.ranking import rank_algorithms
from analysis.tables.exhibit import Exhibit
from analysis.tables.formats import as_csv, as_markdown
from analysis.tables.latex import as_latex, latex_document
from runners.census import take_census
from runners.store import Contents


@dataclass
class Report:
    findings: list[str]
    incomplete: list[Exhibit]
    paper: list[Exhibit] = field(default_factory=list)
    costs: list[Exhibit] = field(default_factory=list)  # the main table first
    comparisons: list[Exhibit] = field(default_factory=list)
    setup: list[Exhibit] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    figure_notes: list[str] = field(default_factory=list)

    @property
    def exhibits(self) -> list[Exhibit]:
        return [*self.costs, *self.paper, *self.comparisons, *self.incomplete, *self.setup]


def build_report(stored: Contents, runs: pd.DataFrame, max_figures: int) -> Report:
    census = take_census(stored, stored.specs, stored.planned)
    incomplete = _present([provenance.incomplete_table(census)])
    if runs.empty:
        return Report(findings(runs, census, pd.DataFrame(), None), incomplete)
    comparisons, ranking, paper = compare(runs), rank_algorithms(runs), paper_tables(runs)
    main = cost_tables.main_table(runs, "table5" if paper else "costs")
    summary = cost_tables.summary_table(runs) if main.name != "summary" else None
    sketches, notes = plan_figures(runs, ranking, max_figures)
    return Report(
        findings=findings(runs, census, comparisons, ranking),
        incomplete=incomplete,
        paper=paper,
        costs=_present(
            [main, *cost_tables.statistic_tables(runs), summary, cost_tables.best_known_table(runs)]
        ),
        comparisons=comparison_tables(comparisons, ranking),
        setup=[provenance.algorithm_table(runs), provenance.problem_table(runs)],
        pictures=draw_figures(sketches),
        figure_notes=notes,
    )


def report_files(report: Report, stored: Contents, runs: pd.DataFrame, title: str) -> dict[str, bytes]:
    """Each file by its path in the report folder, the page last."""
    files = {"tables/all.tex": latex_document(report.exhibits).encode()}
    for exhibit in report.exhibits:
        table = as_csv(exhibit)  # Excel needs a byte-order mark to see UTF-8
        files[f"tables/{exhibit.name}.csv"] = table.encode("ascii" if table.isascii() else "utf-8-sig")
        files[f"tables/{exhibit.name}.md"] = as_markdown(exhibit).encode()
        files[f"tables/{exhibit.name}.tex"] = as_latex(exhibit).encode()
    for picture in report.pictures:
        files |= {f"figures/{picture.name}.png": picture.png, f"figures/{picture.name}.pdf": picture.pdf}
    if len(records := cost_tables.record_runs(runs)):
        fields = records[["cell", "variant", "id", "best_known", "cost", "routes"]].to_dict("records")
        files["new_best.json"] = ("[\n" + ",\n".join(map(json.dumps, fields)) + "\n]\n").encode()
    return files | {"index.html": _page(report, stored, runs, title).encode(errors="replace")}


def _page(report: Report, stored: Contents, runs: pd.DataFrame, title: str) -> str:
    loader = FileSystemLoader(Path(__file__).parent)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    sections = dict.fromkeys(picture.section for picture in report.pictures)
    context = {"errors": provenance.errors(stored), "launches": provenance.launches(stored, runs)}
    return environment.get_template("page.html").render(
        title=title, report=report, sections=sections, **context
    )


def _present(exhibits: Iterable[Exhibit | None]) -> list[Exhibit]:
    return [exhibit for exhibit in exhibits if exhibit is not None]
