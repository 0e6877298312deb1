"""Putting a report together from its sections."""

import base64
import fnmatch
import json
import shlex
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.figures.appearance import Appearance
from analysis.figures.drawing import Picture, draw_figures
from analysis.report import anytime, bounds, comparisons, costs, effort, fronts, paper, provenance, speedup
from analysis.report.figures import plan_figures
from analysis.report.provenance import errors, launches
from analysis.report.results import Results, Section, Verdict
from analysis.tables.cells import STATISTICS
from analysis.tables.formats import as_file
from analysis.tables.latex import Page, latex_document
from analysis.tables.shaped import shaped_table
from analysis.tables.table import ReportTable
from mtsp.errors import InputError, unknown
from runners.store.contents import Contents
from runners.table_choices import table_choices


class Part(NamedTuple):
    section: Callable[[Results], Section]
    place: str  # on the page
    names: tuple[str, ...]  # with which those of its tables begin
    sentence: str = "contest"  # of the verdict. The first `Verdict` of the first part that has one fills it.


@dataclass
class Report:
    findings: list[str] = field(default_factory=list)
    verdict: dict[str, str] = field(default_factory=dict)  # the few findings that the page opens with
    tables: defaultdict[str, list[ReportTable]] = field(default_factory=lambda: defaultdict(list))  # by place
    pictures: list[Picture] = field(default_factory=list)
    figure_notes: list[str] = field(default_factory=list)

    def add(self, part: Part, item: str | ReportTable, results: Results) -> None:
        if isinstance(item, Verdict):
            self.verdict.setdefault(part.sentence, item)
        if isinstance(item, str):
            self.findings.append(item)
        elif part.place in ("costs", "paper", "comparisons"):
            self.tables[part.place].append(replace(item, note=f"{item.note} {results.fairness.note}".strip()))
        else:
            self.tables[part.place].append(item)

    @property
    def by_name(self) -> dict[str, ReportTable]:
        """An experiment's own table replaces one of the same name. The main table is always `costs` too."""
        tables = {
            table.name: table for own in (*self.tables.values(), self.tables.get("own", [])) for table in own
        }
        return {"costs": replace(tables["table5"], name="costs")} | tables if "table5" in tables else tables

    @property
    def main(self) -> list[ReportTable]:
        """The tables of costs that may stand first, the most telling first."""
        tables = {table.name: table for table in self.tables["costs"]}
        return [tables[name] for name in ("control", "table5", "costs", "mean", "summary") if name in tables]


def _own_tables(results: Results) -> Section:
    """Those of the experiment's key `tables`. One that these runs cannot fill must not cost the report."""
    for name, choices in table_choices(results.stored.latest_config.get("tables", {})).items():
        try:
            yield shaped_table(results.every_run, name, choices, results.given_quoted)
        except InputError as error:
            yield f"The table {name} is not built: {error}"


PARTS = [
    Part(provenance.coverage, "incomplete", ("incomplete",), "extent"),
    Part(_own_tables, "own", ("",)),
    Part(costs.costs, "costs", ("table5", "costs", "summary", "quoted", "measures", *STATISTICS), "gap"),
    Part(speedup.cores, "speedup", ("speedup",)),
    Part(effort.effort, "costs", ("effort",)),
    Part(comparisons.control, "costs", ("control",)),
    Part(comparisons.tests, "comparisons", ("win_tie_loss", "ranks", "tests")),
    Part(paper.paper, "paper", ("claims", "published")),
    Part(paper.readings, "paper", ("reading",)),
    Part(fronts.front_tests, "comparisons", ("win_tie_loss_", "ranks_", "tests_")),
    Part(fronts.fronts, "costs", ("fronts", "reference_points", "balance")),
    Part(anytime.leaders, "costs", ("leaders", "anytime")),
    Part(bounds.bounds, "costs", ("bounds",)),
    Part(costs.details, "costs", ("details",)),
    Part(provenance.setup, "setup", ("algorithms", "problems")),
]


def whole_report(results: Results, appearance: Appearance, max_figures: int) -> Report:
    report = Report()
    for part in PARTS if len(results.runs) else PARTS[:1]:
        for item in part.section(results):
            report.add(part, item, results)
    if len(results.runs):
        planned, report.figure_notes = plan_figures(results, max_figures)
        report.pictures = draw_figures(planned, appearance)
    return report


def chosen_parts(
    results: Results, patterns: list[str], appearance: Appearance, max_figures: int
) -> tuple[list[ReportTable], list[Picture]]:
    """The tables and figures whose names fit. A pattern that fits none is an error."""
    if results.runs.empty:
        raise InputError("no run has finished, so there is no table or figure to build.")
    if "control" in patterns and results.control is None:
        raise InputError("the table control needs --control NAME.")
    report = Report()
    for part in sorted(PARTS, key=lambda part: not any(name.startswith(part.names) for name in patterns)):
        for item in part.section(results):
            report.add(part, item, results)
            may_be_replaced = part.place == "own"  # by a later table of the experiment
            if not may_be_replaced and report.by_name.keys() >= set(patterns):
                return [report.by_name[name] for name in dict.fromkeys(patterns)], []
    tables = report.by_name
    figures = {figure.name: figure for figure in plan_figures(results, max_figures)[0]}
    for pattern in patterns:
        if not fnmatch.filter([*tables, *figures], pattern):
            raise unknown("table or figure", pattern, [*tables, *figures])
    names = [name for name in tables | figures if any(fnmatch.fnmatchcase(name, own) for own in patterns)]
    chosen = [figures[name] for name in names if name in figures]
    return [tables[name] for name in names if name in tables], draw_figures(chosen, appearance)


def report_files(
    report: Report, results: Results, title: str, page: Page, sources: tuple[str, str]
) -> dict[str, bytes]:
    """Each file by its path in the report folder, the HTML page last.

    `sources` has the folders and the options, for the commands that the page shows.
    """
    files = table_files(list(report.by_name.values()), report.pictures, page)
    if len(records := costs.record_runs(results.every_run)):
        fields = records[["cell", "variant", "id", "best_known", "cost", "routes"]].to_dict("records")
        files["new_best.json"] = ("[\n" + ",\n".join(map(json.dumps, fields)) + "\n]\n").encode()
    shapes = {name: f"--values {name}" for name in STATISTICS}
    shapes |= dict.fromkeys(("costs", "table5"), "--values best worst mean")
    shapes["effort"] = "--values evaluations cpu_seconds"
    shapes["summary"] = "--rows cell variant --columns --values runs best worst mean std median gap seconds"
    shapes["control"] = f"--values mean_std --control {shlex.quote(results.control or '')}"
    folders, options = sources
    commands = {
        name: f"mtsp table {folders} {name}.tex {own} {options}".strip() for name, own in shapes.items()
    }
    return files | {
        "index.html": render("comparison.html", results.stored, title=title, report=report, commands=commands)
    }


def table_files(tables: list[ReportTable], pictures: list[Picture], page: Page) -> dict[str, bytes]:
    """With `all.tex`, which shows every table."""
    return {"tables/all.tex": latex_document(tables).encode()} | own_files(tables, pictures, page)


def own_files(tables: list[ReportTable], pictures: list[Picture], page: Page) -> dict[str, bytes]:
    files = {
        f"tables/{table.name}{suffix}": as_file(table, suffix, page)
        for table in tables
        for suffix in (".csv", ".md", ".tex")
    }
    for picture in (picture for picture in pictures if not picture.error):
        files |= {f"figures/{picture.name}.png": picture.png, f"figures/{picture.name}.pdf": picture.pdf}
    return files


def render(page: str, stored: Contents, **context: Any) -> bytes:
    context |= {"errors": errors(stored), "launches": launches(stored)}
    loader = FileSystemLoader(Path(__file__).parent / "pages")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.tests["startswith"] = str.startswith
    return environment.get_template(page).render(**context).encode(errors="replace")
