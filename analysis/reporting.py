"""What `mtsp report` builds, writes and prints. It is imported once the arguments are known to be good."""

import argparse
import logging
from pathlib import Path

import pandas as pd

from analysis.figures.appearance import Appearance
from analysis.figures.drawing import Picture
from analysis.frame import to_frame, with_every_gap
from analysis.options import as_typed, page_of, value_of
from analysis.report.build import chosen_parts, own_files, report_files, whole_report
from analysis.report.results import Results
from analysis.tables.formats import as_text
from analysis.tables.quoted import read_quoted, with_bundled
from analysis.tables.table import ReportTable
from analysis.tuning.report import held_out_table, study_files, study_findings, winner_table
from mtsp.errors import InputError
from mtsp.support.console import Exit, plural
from mtsp.support.files import OutputFolder
from runners.store.contents import Contents
from runners.store.folder import Folder
from runners.store.study import read_study

PRINTED_ROWS = 60
PRINTED_COLUMNS = 18
NOT_FOR_STUDIES = (
    *("--algorithms", "--instances", "-m", "--latest", "--only", "--published", "--best-known", "--control"),
    *("--unequal-effort", "--color", "--marker", "--math"),
)

log = logging.getLogger(__name__)


def write_report(
    stored: Contents, whole: Contents, folder: OutputFolder, title: str, arguments: argparse.Namespace
) -> int:
    runs = to_frame(stored, arguments.best_known, whole, arguments.folders)
    runs = runs.assign(unequal_effort=arguments.unequal_effort)
    quoted = with_bundled(read_quoted(arguments.published), whole.launches)
    appearance = _appearance(arguments)
    _warn_of_unused_looks(appearance, runs)
    page = page_of(arguments, runs)
    results = Results(stored, with_every_gap(runs), quoted, arguments.control)
    if arguments.only:
        tables, pictures = chosen_parts(results, arguments.only, appearance, arguments.max_figures)
        files = own_files(tables, pictures, page)
        folder.write(files)
        print(*(folder.path / name for name in files), sep="\n")
        return _exit_code(pictures)
    report = whole_report(results, appearance, arguments.max_figures)
    if left_out := len(whole["runs"]) - len(stored["runs"]):
        report.findings.insert(1, f"The filters leave out {plural(left_out, 'stored run')}.")
    report.findings[1:1] = whole.notes
    files = report_files(report, results, title, page, as_typed(arguments))
    folder.write(files, remove_others=True)
    fitting = [table for table in report.main if len(table.columns) <= PRINTED_COLUMNS]
    of_paper = [table for table in report.tables["paper"] if table.name in ("published", "readings")]
    _announce([*fitting[:1], *of_paper, *report.tables["speedup"]], report.findings, folder)
    return _exit_code(report.pictures)


def write_study(store: Path, folder: OutputFolder, title: str, arguments: argparse.Namespace) -> int:
    for flag in NOT_FOR_STUDIES:
        if value_of(arguments, flag):
            raise InputError(f"{store} is a tuning study, whose report takes no {flag}.")
    study = read_study(store)
    files = study_files(
        study, Folder(store).read().contents(), title, _appearance(arguments), page_of(arguments)
    )
    folder.write(files, remove_others=True)
    tables = [winner_table(study), *([held_out_table(study)] if study["pairs"] else [])]
    return _announce(tables, study_findings(study), folder)


def _exit_code(pictures: list[Picture]) -> int:
    return Exit.FAILED if any(picture.error for picture in pictures) else Exit.COMPLETE


def _appearance(arguments: argparse.Namespace) -> Appearance:
    looks: dict[str, dict[str, str]] = {}
    for key in ("color", "marker", "math"):
        for name, value in getattr(arguments, key):
            looks.setdefault(name, {})[key] = value
    appearance = Appearance(arguments.style, arguments.width, looks)
    with appearance.applied():  # so that a wrong style or width is refused before any figure is drawn
        return appearance


def _warn_of_unused_looks(appearance: Appearance, runs: pd.DataFrame) -> None:
    names = set(runs[["algorithm", "label", "configuration", "variant"]].to_numpy().flat)
    for name in sorted(set(appearance.looks or ()) - names):
        log.warning("the look of %s is not used: no algorithm of this report has that name.", name)


def _announce(tables: list[ReportTable], findings: list[str], folder: OutputFolder) -> int:
    for report_table in tables:
        if len(report_table) <= PRINTED_ROWS:
            print(f"{report_table.full_caption}\n\n{as_text(report_table)}\n")
    print(*(f"- {finding}" for finding in findings), f"\nReport: {folder.path / 'index.html'}", sep="\n")
    return Exit.COMPLETE
