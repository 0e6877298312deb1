"""`python -m analysis DIR [DIR ...]`: build the report."""

import sys

from analysis.command import main
from mtsp.support.console import run_command

if __name__ == "__main__":
    sys.exit(run_command(main))
