"""`mtsp report DIR [DIR ...]`: build the report."""

import argparse
import signal
import sys
from pathlib import Path

from filelock import SoftFileLease

from analysis.options import PAIRS, SEVERAL, add_table_options, chosen_runs, parser_for
from mtsp.errors import require_whole
from mtsp.support.console import Exit, run_command
from mtsp.support.files import OutputFolder, digest
from mtsp.support.processes import collecting_rarely
from runners.store.merging import read_for_comparison
from runners.store.study import stores_to_compare, study_of

PAPER_GRID = "table5"
LEASE_SECONDS = 10.0  # a job that is silent for so long has lost its turn to build the report
LISTING = ".generated"  # of the files that a report consists of


@collecting_rarely()
def main() -> int:
    arguments = _parser().parse_args()
    require_whole("--max-figures", arguments.max_figures, 0)
    homes = [path if path.is_dir() else path.parent for path in map(Path.expanduser, arguments.folders)]
    folder = OutputFolder(arguments.output or homes[0] / "report", LISTING)
    title = " + ".join(home.resolve().name for home in homes)
    arguments.folders = stores_to_compare(arguments.folders)
    from analysis.reporting import write_report, write_study

    if store := study_of(arguments.folders[0]):
        return write_study(store, folder, title, arguments)
    whole = read_for_comparison(arguments.folders)
    if title == PAPER_GRID:  # every grid without a name of its own is kept in that folder
        title = str(whole.latest_config.get("name", title))
    stored = chosen_runs(whole, arguments)
    if arguments.once and not stored.has_finished(stored.latest_plan):
        print("The campaign is not complete yet, so no report is built.")
        return Exit.COMPLETE
    folder.require_free([] if arguments.only else ["index.html"])
    if not arguments.once:
        return write_report(stored, whole, folder, title, arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a cancelled job gives up its lease
    runs = digest(b"".join(sorted(stored["runs"]["id"].tolist())))
    built = folder.path / ".built"
    with SoftFileLease(folder.path / ".lease", lease_duration=LEASE_SECONDS):
        if built.exists() and built.read_text() == runs and (folder.path / "index.html").exists():
            print(f"Another job has built {folder.path / 'index.html'}. Without --once it is built again.")
            return Exit.COMPLETE
        code = write_report(stored, whole, folder, title, arguments)
        built.write_text(runs)
    return code


def _parser() -> argparse.ArgumentParser:
    parser = parser_for("report", "Build tables, statistics, figures and one HTML page.")
    add_table_options(parser)
    add = parser.add_argument
    add("--output", type=Path, metavar="FOLDER", help="(default: report/ in the first DIR)")
    add("--only", metavar="NAME", help="build just these tables and figures, by name or pattern", **SEVERAL)
    add("--max-figures", type=int, default=8, metavar="N", help="of each kind (default: 8)")
    add("--style", metavar="STYLE", help="Matplotlib styles for the figures, by name or file", **SEVERAL)
    add("--width", type=float, metavar="INCHES", help="of the figures (default: 3.5)")
    add("--color", metavar=("NAME", "COLOR"), help="an algorithm's colour in the figures", **PAIRS)
    add("--marker", metavar=("NAME", "MARKER"), help="its marker, such as o, s, ^ or D", **PAIRS)
    once = "for batch jobs: only if the campaign is complete and no other job has done it"
    add("--once", action="store_true", help=once)
    return parser


if __name__ == "__main__":
    sys.exit(run_command(main))
