"""`python -m mtsp solve` and `python -m mtsp check`."""

import sys

from mtsp.cli import main
from mtsp.console import run_command

sys.exit(run_command(main))
