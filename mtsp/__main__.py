"""`python -m mtsp`: solve, check or show one problem."""

import sys

from mtsp.cli import main
from mtsp.support.console import run_command

if __name__ == "__main__":
    sys.exit(run_command(main))
