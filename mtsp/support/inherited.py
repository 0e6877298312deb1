"""Variables that a command inherits from a notebook or a batch system, and cannot run under."""

import codecs
import os
import sys

_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg")


def adapt_to_environment() -> None:
    """Only for a command that owns its process, and before it starts MPI or any work."""
    _use_utf8_for_file_names()
    if os.environ.get("MPLBACKEND", "agg").lower() not in _FILE_BACKENDS:
        os.environ["MPLBACKEND"] = "agg"  # a command only draws into files, and Jupyter's may be missing
    threads = os.environ.get("NUMBA_NUM_THREADS", "1")
    if not (threads.strip().isdecimal() and int(threads)):
        del os.environ["NUMBA_NUM_THREADS"]


def _use_utf8_for_file_names() -> None:
    """Where their encoding is ASCII, no accented name can be opened. Only a new interpreter changes that."""
    is_command = "-m" in sys.orig_argv or "MTSP_COMMAND" in os.environ
    if is_command and codecs.lookup(sys.getfilesystemencoding()).name == "ascii" and os.name == "posix":
        os.environ["PYTHONUTF8"] = "1"  # for the processes that this one starts
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
