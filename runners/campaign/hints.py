"""The commands that a message tells the user to run next."""

import logging
import os
import shlex
from pathlib import Path

log = logging.getLogger(__name__)


def status_command(folder: str | os.PathLike[str]) -> str:
    return f"mtsp status {shlex.quote(os.fspath(folder))}"


def report_command(folder: str | os.PathLike[str]) -> str:
    warn_of_shadowing()
    return f"mtsp report {shlex.quote(os.fspath(folder))}"


def warn_of_shadowing() -> bool:
    """Whether a module in the working folder, where Python looks first, hides the package `analysis`."""
    ours = Path(__file__).parents[2] / "analysis" / "__init__.py"
    for path in ("analysis.py", os.path.join("analysis", "__init__.py")):
        if os.path.isfile(path) and not os.path.samefile(path, ours):
            log.warning(
                "your %s hides the package analysis, so `python -m analysis` and `import analysis` get your "
                "file. Rename it. `mtsp report` works all the same.",
                path,
            )
            return True
    return False
