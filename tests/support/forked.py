"""Commands in processes that are forked from a server which has the libraries loaded.

Importing pandas, SciPy and Matplotlib takes longer than most commands of the tests. A forked
command is still a process of its own, with its own arguments, folder, environment and exit code.
The project's own modules are imported anew in each.
"""

import atexit
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from functools import cache
from importlib import import_module

LIBRARIES = (
    *("numpy", "scipy.stats", "scipy.spatial", "pandas", "matplotlib.figure", "h5py", "hydra", "yaml"),
    *("jinja2", "tabulate", "tqdm", "psutil", "numba", "hydra.core.override_parser.overrides_parser"),
)


def run_forked(module, arguments, cwd, env, seconds, keep_errors):
    """The exit code and the output of `python -m module`."""
    server = _server(env["PYTHONPATH"])
    with tempfile.NamedTemporaryFile("r", errors="replace") as output:
        order = [module, arguments, os.path.abspath(cwd or os.curdir), env, output.name, keep_errors]
        print(json.dumps(order), file=server.stdin, flush=True)
        child = int(server.stdout.readline())
        timer = threading.Timer(seconds, _kill, [child])
        timer.start()
        try:
            code = int(server.stdout.readline())
        finally:
            timer.cancel()
            _kill(child)
        return code, output.read()


def _kill(child):
    with suppress(OSError):
        os.killpg(child, signal.SIGKILL)


@cache
def _server(path):
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-P", __file__], env=environment, **pipes)


def _serve():
    for name in LIBRARIES:
        import_module(name)
    for line in sys.stdin:
        if not (child := os.fork()):
            _become(*json.loads(line))
        print(child, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


def _become(module, arguments, cwd, env, output, keep_errors):
    os.setsid()
    os.chdir(cwd)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), 1)
    if keep_errors:
        os.dup2(1, 2)
    os.environ.clear()
    os.environ.update(env)
    os.environ["NUMBA_NUM_THREADS"] = str(sys.modules["numba"].config.NUMBA_NUM_THREADS)  # it is read already
    sys.path.insert(0, cwd)
    sys.argv = [module, *arguments]
    code = 0
    try:
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    except SystemExit as leaving:
        code = leaving.code or 0
    except BaseException:
        traceback.print_exc()
        code = 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(int(code))


if __name__ == "__main__":
    _serve()
