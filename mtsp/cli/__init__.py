"""The command line for one problem."""

from mtsp.cli.arguments import parser
from mtsp.cli.commands import check, solve


def main() -> int:
    arguments = parser().parse_args()
    return solve(arguments) if arguments.command == "solve" else check(arguments)
