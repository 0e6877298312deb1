"""The command line of the analysis."""

import argparse
import hashlib
import logging
import os
import shlex
import signal
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.options import PAIRS, SEVERAL, add_table_options, page_of, parser_for
from mtsp.errors import InputError, require_whole
from mtsp.support.collector import collecting_rarely
from mtsp.support.console import Exit, plural
from mtsp.support.files import OutputFolder
from runners.store import Contents, Folder
from runners.store.merging import read_for_comparison
from runners.store.selection import select
from runners.store.study import read_study, stores_to_compare, study_of

if TYPE_CHECKING:
    import pandas as pd

    from analysis.figures.appearance import Appearance
    from analysis.figures.drawing import Picture
    from analysis.tables.table import ReportTable

PRINTED_ROWS = 60
PRINTED_COLUMNS = 18
PAPER_GRID = "table5"
LEASE_SECONDS = 10.0  # a job that is silent for so long has lost its turn to build the report
NOT_FOR_STUDIES = (
    *("--algorithms", "--instances", "-m", "--latest", "--only", "--published", "--best-known", "--control"),
    *("--unequal-effort", "--color", "--marker", "--math"),
)
LISTING = ".generated"  # of the files that a report consists of

log = logging.getLogger(__name__)


@collecting_rarely()
def main() -> int:
    arguments = _parser().parse_args()
    require_whole("--max-figures", arguments.max_figures, 0)
    homes = [path if path.is_dir() else path.parent for path in map(Path.expanduser, arguments.folders)]
    folder = arguments.output or homes[0] / "report"
    title = " + ".join(home.resolve().name for home in homes)
    arguments.folders = stores_to_compare(arguments.folders)
    if store := study_of(arguments.folders[0]):
        return _build_study(store, folder, title, arguments)
    whole = read_for_comparison(arguments.folders)
    if title == PAPER_GRID and whole.launches:  # every grid without a name of its own is kept in that folder
        title = str(whole.launches[-1]["config"].get("name", title))
    filters = {name: getattr(arguments, name) for name in ("algorithms", "instances", "m", "latest")}
    stored = select(whole, **filters)
    if arguments.once and not stored.has_finished(stored.latest_plan):
        print("The campaign is not complete yet, so no report is built.")
        return Exit.COMPLETE
    OutputFolder(folder, LISTING).require_free([] if arguments.only else ["index.html"])
    if not arguments.once:
        return _build(stored, whole, folder, title, arguments)
    from filelock import SoftFileLease

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a cancelled job gives up its lease
    runs = hashlib.sha256(b"".join(sorted(stored["runs"]["id"].tolist()))).hexdigest()
    built = folder / ".built"
    with SoftFileLease(folder / ".lease", lease_duration=LEASE_SECONDS):
        if built.exists() and built.read_text() == runs and (folder / "index.html").exists():
            print(f"Another job has built {folder / 'index.html'}. Without --once it is built again.")
            return Exit.COMPLETE
        code = _build(stored, whole, folder, title, arguments)
        built.write_text(runs)
    return code


def _parser() -> argparse.ArgumentParser:
    parser = parser_for("report", "Build tables, statistics, figures and one HTML page.")
    add_table_options(parser)
    add = parser.add_argument
    add("--output", type=Path, metavar="FOLDER", help="(default: report/ in the first DIR)")
    add("--algorithms", metavar="NAME", help="only these, by name, label or configuration", **SEVERAL)
    add("--instances", metavar="NAME", help="only these, by name, set or pattern", **SEVERAL)
    add("-m", type=int, help="only these numbers of salesmen", **SEVERAL)
    add("--only", metavar="NAME", help="build just these tables and figures, by name or pattern", **SEVERAL)
    add("--max-figures", type=int, default=8, metavar="N", help="of each kind (default: 8)")
    add("--style", metavar="STYLE", help="Matplotlib styles for the figures, by name or file", **SEVERAL)
    add("--width", type=float, metavar="INCHES", help="of the figures (default: 3.5)")
    add("--color", metavar=("NAME", "COLOR"), help="an algorithm's colour in the figures", **PAIRS)
    add("--marker", metavar=("NAME", "MARKER"), help="its marker, such as o, s, ^ or D", **PAIRS)
    once = "for batch jobs: only if the campaign is complete and no other job has done it"
    add("--once", action="store_true", help=once)
    return parser


def _build(stored: Contents, whole: Contents, folder: Path, title: str, arguments: argparse.Namespace) -> int:
    from analysis.frame import to_frame, with_every_gap
    from analysis.report.build import chosen_parts, report_files, whole_report
    from analysis.report.files import own_files
    from analysis.report.results import Results
    from analysis.tables.quoted import read_quoted, with_bundled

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
        OutputFolder(folder, LISTING).write(files)
        print(*(folder / name for name in files), sep="\n")
        return _exit_code(pictures)
    report = whole_report(results, appearance, arguments.max_figures)
    if left_out := len(whole["runs"]) - len(stored["runs"]):
        report.findings.insert(1, f"The filters leave out {plural(left_out, 'stored run')}.")
    report.findings[1:1] = whole.notes
    files = report_files(report, results, title, page, _sources(arguments))
    OutputFolder(folder, LISTING).write(files, remove_others=True)
    fitting = [table for table in report.main if len(table.columns) <= PRINTED_COLUMNS]
    of_paper = [table for table in report.tables["paper"] if table.name in ("published", "readings")]
    _announce([*fitting[:1], *of_paper, *report.tables["speedup"]], report.findings, folder)
    return _exit_code(report.pictures)


def _exit_code(pictures: "list[Picture]") -> int:
    return Exit.FAILED if any(picture.error for picture in pictures) else Exit.COMPLETE


def _sources(arguments: argparse.Namespace) -> tuple[str, str]:
    """For the commands that the page shows: the folders, and the options that choose the runs."""
    options = [
        f"--{name}".replace("_", "-") for name in ("latest", "unequal_effort") if getattr(arguments, name)
    ]
    options += [word for path in arguments.published for word in ("--published", str(path))]
    options += [word for path in arguments.best_known for word in ("--best-known", path)]
    return shlex.join(map(os.path.relpath, arguments.folders)), shlex.join(options)


def _build_study(store: Path, folder: Path, title: str, arguments: argparse.Namespace) -> int:
    from analysis.tuning.report import held_out_table, study_files, study_findings, winner_table

    for flag in NOT_FOR_STUDIES:
        if getattr(arguments, flag.lstrip("-").replace("-", "_")):
            raise InputError(f"{store} is a tuning study, whose report takes no {flag}.")
    study = read_study(store)
    files = study_files(
        study, Folder(store).read().contents(), title, _appearance(arguments), page_of(arguments)
    )
    OutputFolder(folder, LISTING).write(files, remove_others=True)
    tables = [winner_table(study), *([held_out_table(study)] if study["pairs"] else [])]
    return _announce(tables, study_findings(study), folder)


def _appearance(arguments: argparse.Namespace) -> "Appearance":
    from analysis.figures.appearance import Appearance

    looks: dict[str, dict[str, str]] = {}
    for key in ("color", "marker", "math"):
        for name, value in getattr(arguments, key):
            looks.setdefault(name, {})[key] = value
    appearance = Appearance(arguments.style, arguments.width, looks)
    with appearance.applied():  # so that a wrong style or width is refused before any figure is drawn
        return appearance


def _warn_of_unused_looks(appearance: "Appearance", runs: "pd.DataFrame") -> None:
    names = set(runs[["algorithm", "label", "configuration", "variant"]].to_numpy().flat)
    for name in sorted(set(appearance.looks or ()) - names):
        log.warning("the look of %s is not used: no algorithm of this report has that name.", name)


def _announce(tables: "list[ReportTable]", findings: list[str], folder: Path) -> int:
    from analysis.tables.formats import as_text

    for report_table in tables:
        if len(report_table) <= PRINTED_ROWS:
            print(f"{report_table.full_caption}\n\n{as_text(report_table)}\n")
    print(*(f"- {finding}" for finding in findings), f"\nReport: {folder / 'index.html'}", sep="\n")
    return Exit.COMPLETE
