"""The command line of the analysis."""

import argparse
import logging
import os
import shlex
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis.report.lock import claim
from mtsp.errors import InputError, require_number, require_whole
from mtsp.support.collector import collecting_rarely
from mtsp.support.console import Exit, plural
from mtsp.support.files import OutputFolder
from mtsp.support.flags import Parser
from runners.store import Contents, Folder
from runners.store.merging import read_for_comparison
from runners.store.selection import select
from runners.store.study import read_study, stores_to_compare, study_of

if TYPE_CHECKING:
    import pandas as pd

    from analysis.figures.appearance import Appearance
    from analysis.report.figure_files import Picture
    from analysis.tables.latex import Page
    from analysis.tables.table import ReportTable

PRINTED_ROWS = 60
PRINTED_COLUMNS = 18
PAPER_GRID = "table5"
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
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a cancelled job gives up its claim
    with claim(folder, stored) as ours:
        if ours:
            return _build(stored, whole, folder, title, arguments)
    print(f"Another job has built {folder / 'index.html'}. Without --once it is built again.")
    return Exit.COMPLETE


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="mtsp report", description="Build tables, statistics, figures and one HTML page.")
    parser.add_argument(
        "folders",
        nargs="+",
        type=Path,
        metavar="DIR",
        help="output folders or results files, complete or not",
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument("--output", type=Path, metavar="FOLDER", help="(default: report/ in the first DIR)")
    add_table_options(parser)
    parser.add_argument(
        "--algorithms", metavar="NAME", help="only these, by name, label or configuration", **several
    )
    parser.add_argument("--instances", metavar="NAME", help="only these, by name, set or pattern", **several)
    parser.add_argument("-m", type=int, help="only these numbers of salesmen", **several)
    parser.add_argument(
        "--only", metavar="NAME", help="build just these tables and figures, by name or pattern", **several
    )
    parser.add_argument("--max-figures", type=int, default=8, metavar="N", help="of each kind (default: 8)")
    parser.add_argument(
        "--style", metavar="STYLE", help="Matplotlib styles for the figures, by name or file", **several
    )
    parser.add_argument("--width", type=float, metavar="INCHES", help="of the figures (default: 3.5)")
    for key, value, text in (
        ("color", "COLOR", "an algorithm's colour in the figures"),
        ("marker", "MARKER", "its marker, such as o, s, ^ or D"),
    ):
        parser.add_argument(
            f"--{key}", nargs=2, action="append", default=[], metavar=("NAME", value), help=text
        )
    parser.add_argument(
        "--once",
        action="store_true",
        help="for batch jobs: only if the campaign is complete and no other job has done it",
    )
    return parser


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """Those that `mtsp report` and `mtsp table` share."""
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    parser.add_argument(
        "--best-known", action="append", default=[], metavar="CSV", help="add best known values of your own"
    )
    parser.add_argument(
        "--published", type=Path, metavar="CSV", help="other papers' figures, to quote", **several
    )
    parser.add_argument("--latest", action="store_true", help="only the current revision of each algorithm")
    parser.add_argument("--control", metavar="NAME", help="compare every algorithm with this one")
    parser.add_argument(
        "--unequal-effort", action="store_true", help="also compare algorithms that did not have equal effort"
    )
    parser.add_argument(
        "--table-width", type=float, metavar="INCHES", help="spread the columns of LaTeX tables to this width"
    )
    parser.add_argument(
        "--math",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "FORMULA"),
        help="set an algorithm's label as this formula of LaTeX, given without dollar signs",
    )


def _build(stored: Contents, whole: Contents, folder: Path, title: str, arguments: argparse.Namespace) -> int:
    from analysis.frame import to_frame
    from analysis.report.build import ReportBuilder, report_files
    from analysis.report.files import own_files
    from analysis.report.quoted_tables import read_quoted, with_bundled

    runs = to_frame(stored, arguments.best_known, whole, arguments.folders)
    runs = runs.assign(unequal_effort=arguments.unequal_effort)
    quoted = with_bundled(read_quoted(arguments.published), whole.launches)
    appearance = _appearance(arguments)
    _warn_of_unused_looks(appearance, runs)
    page = page_of(arguments, runs)
    builder = ReportBuilder(stored, runs, arguments.max_figures, quoted, arguments.control)
    if arguments.only:
        tables, pictures = builder.part(arguments.only, appearance)
        files = own_files(tables, pictures, page)
        OutputFolder(folder, LISTING).write(files)
        print(*(folder / name for name in files), sep="\n")
        return _exit_code(pictures)
    report = builder.whole(appearance)
    if left_out := len(whole["runs"]) - len(stored["runs"]):
        report.findings.insert(1, f"The filters leave out {plural(left_out, 'stored run')}.")
    report.findings[1:1] = whole.notes
    OutputFolder(folder, LISTING).write(
        report_files(report, stored, runs, title, page, _sources(arguments)), remove_others=True
    )
    fitting = [
        table
        for table in report.costs
        if table.name in ("control", "table5", "costs", "mean", "summary")
        and len(table.columns) <= PRINTED_COLUMNS
    ]
    _announce(
        [
            *fitting[:1],
            *(table for table in report.paper if table.name in ("published", "readings")),
            *report.speedup,
        ],
        report.findings,
        folder,
    )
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
    from analysis.tuning.report import study_files, study_findings
    from analysis.tuning.tables import held_out_table, winner_table

    for name in (
        "algorithms",
        "instances",
        "m",
        "latest",
        "published",
        "best_known",
        "control",
        "unequal_effort",
        "only",
        "color",
        "marker",
        "math",
    ):
        if getattr(arguments, name):
            raise InputError(
                f"{store} is a tuning study, whose report takes no "
                f"{'-m' if name == 'm' else '--' + name.replace('_', '-')}."
            )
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


def page_of(arguments: argparse.Namespace, runs: "pd.DataFrame | None" = None) -> "Page":
    from analysis.formulas import by_label
    from analysis.tables.latex import POINTS_AN_INCH, Page

    if (inches := arguments.table_width) is not None:
        require_number("--table-width", inches, 2, 30)
    return Page(
        inches and inches * POINTS_AN_INCH, {} if runs is None else by_label(dict(arguments.math), runs)
    )


def _announce(tables: "list[ReportTable]", findings: list[str], folder: Path) -> int:
    from analysis.tables.formats import as_text

    for report_table in tables:
        if len(report_table) <= PRINTED_ROWS:
            print(f"{report_table.full_caption}\n\n{as_text(report_table)}\n")
    print(*(f"- {finding}" for finding in findings), f"\nReport: {folder / 'index.html'}", sep="\n")
    return Exit.COMPLETE
