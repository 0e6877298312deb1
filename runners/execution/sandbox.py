"""Runs in a child process that the worker can lose and replace, and the guard's limits on such a run."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe, wait
from multiprocessing.reduction import send_handle
from pathlib import Path
from typing import Any

import psutil

from mtsp.model.instance import Instance
from mtsp.support.processes import family_of, signal_each
from runners.execution.protocol import send_through
from runners.execution.task_progress import TaskProgress
from runners.process.environment import for_children
from runners.process.stop import SIGNALS, Stop

PREPARING_SECONDS = 120  # beyond the guard, for imports and compiling
FAMILY_SECONDS = 0.5  # finding a process's descendants means looking at every process
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[2]); "
    "import mtsp_cli; mtsp_cli.pin_packages(); "
    "from runners.execution.fork_server import main; main(int(sys.argv[1]))"
)


class GuardMonitor:
    def __init__(self, progress: TaskProgress, child: psutil.Process) -> None:
        self.progress = progress
        self._child = child
        self._guard = progress.task.policy.guard
        self._limit = self._guard.seconds_for(progress.spec.budget)
        self._phase = progress.phase
        self._spent = 0.0
        self._looked_at = time.monotonic()
        self._family_bytes = 0
        self._counted_at = 0.0

    def verdict(self) -> str | None:
        now = time.monotonic()
        phase = self.progress.phase
        waited = min(now - self._looked_at, 1.0)  # a longer gap means that the whole job was suspended
        self._spent = self._spent + waited if phase == self._phase else 0.0
        self._phase = phase
        self._looked_at = now
        if self._limit and self._spent > self._limit + PREPARING_SECONDS * (not phase.running):
            return f"the run was ended after guard.seconds={self._limit:g}"
        most = self._guard.memory_mb
        if most and (used := self._megabytes(now)) > most and phase.run is not None:
            return f"the run was ended at {used:,.0f} MB, past guard.memory_mb={most:g}"
        return None

    def _megabytes(self, now: float) -> float:
        """The child's own peak, or what it and its descendants hold now, whichever is more."""
        if now - self._counted_at > FAMILY_SECONDS:
            self._counted_at = now
            self._family_bytes = _family_bytes(self._child)
        return max(_peak_bytes(self._child), self._family_bytes) / 2**20


def _peak_bytes(process: psutil.Process) -> int:
    with suppress(OSError):
        if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            return int(peak[1]) * 2**10
    with suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def _family_bytes(process: psutil.Process) -> int:
    """Of a process with descendants. Proportional set sizes count a page that forks share only once."""
    if len(family := family_of(process.pid)) < 2:
        return 0
    total = 0
    for member in family:
        with suppress(psutil.Error):
            memory = member.memory_full_info()
            total += getattr(memory, "pss", memory.uss)
    return total


class Sandbox:
    """`run` works in one thread, while another may `stop`, `enforce_guard` and `kill`."""

    _control: Connection  # to the fork server
    _pipe: Connection  # to the child

    def __init__(self, stop: Stop, home: str | None, is_rank: bool) -> None:
        self.home = home
        self._stop = stop
        self._is_rank = is_rank
        self._fork_server: subprocess.Popen[bytes] | None = None
        self._child: psutil.Process | None = None
        self._held: Instance | None = None
        self._monitor: GuardMonitor | None = None
        self._fate: tuple[int, str] | None = None  # the dead child's exit code and stack
        self._verdict = ""
        self._closed = False

    def run(self, progress: TaskProgress) -> None:
        """Do the task's runs, up to one that costs the child its life."""
        self._verdict = ""
        self._monitor = None
        try:
            self._ensure_child(progress)
            assert self._child
            self._monitor = GuardMonitor(progress, self._child)
            task = replace(
                progress.task, instance=None if self._held is progress.instance else progress.instance
            )
            self._held = progress.instance
            send_through(self._pipe, (task, progress.rank, self._is_rank))
            while message := self._receive(progress):
                self._relay(progress, *message)
        except (EOFError, OSError, psutil.Error) as error:
            cause, stack, killed = self._reap(error)
            if not (progress.stopping or self._stop.cause):
                progress.crash(self._verdict or cause, stack, guarded=bool(self._verdict), killed=killed)
        self._monitor = None

    def stop(self) -> None:
        signal_each(filter(None, [self._child]), signal.SIGUSR1)

    def enforce_guard(self) -> None:
        if (monitor := self._monitor) and not self._verdict and (verdict := monitor.verdict()):
            self._verdict = verdict
            self.kill(stack=True)
            monitor.progress.abandon(verdict)

    def kill(self, *, stack: bool = False) -> None:
        if (child := self._child) and child.is_running():
            family = family_of(child.pid)
            if stack:
                signal_each([child], signal.SIGUSR2)
                time.sleep(0.1)
            signal_each(family[::-1], signal.SIGKILL)

    def close(self) -> None:
        self._closed = True
        if fork_server := self._fork_server:
            with suppress(OSError):
                self._control.send(None)
            self.kill()
            fork_server.kill()
            fork_server.wait()

    def _ensure_child(self, progress: TaskProgress) -> None:
        if self._child and self._pipe.poll():  # it died between two tasks, so no run is to blame
            self._reap(EOFError())
        if not self._fork_server and not self._closed:
            self._spawn_fork_server()
        if not self._child:
            self._pipe, theirs = Pipe()
            with theirs:
                self._control.send(str(progress.journal.path) if self._is_rank else None)
                send_handle(self._control, theirs.fileno(), 0)
            self._child = psutil.Process(self._await_message("born", progress))
            self._held = None

    def _spawn_fork_server(self) -> None:
        self._control, theirs = Pipe()
        path = [*filter(None, [self.home]), *map(os.path.abspath, sys.path)]
        command = [sys.executable, "-c", _START, str(theirs.fileno()), json.dumps(path)]
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)  # it inherits this, until it has its handlers
        try:
            with theirs:
                streams: Any = {"stdin": subprocess.DEVNULL, "pass_fds": [theirs.fileno()]}
                self._fork_server = subprocess.Popen(command, cwd=self.home, env=for_children(), **streams)
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)

    def _receive(self, progress: TaskProgress) -> tuple[Any, ...] | None:
        """The child's next message. Its own children may keep the pipe open after it has died."""
        while self._pipe not in wait([self._pipe, self._control]):
            kind, value = self._control.recv()
            if kind == "ended":
                self._fate = value
                if not self._pipe.poll():
                    raise EOFError
            elif not progress.stopping:
                self._stop.request(value)
        return self._pipe.recv()

    def _relay(self, progress: TaskProgress, method: str, *arguments: Any) -> None:
        if method == "end":
            self.enforce_guard()  # a peak of memory may fall between two looks
            if self._verdict:
                raise EOFError
        if method in ("send", "abort"):
            getattr(progress.channel, method)(*arguments)
        elif method == "receive":
            self._pipe.send(progress.received())
        else:
            getattr(progress, method)(*arguments)

    def _await_message(self, wanted: str, progress: TaskProgress | None) -> Any:
        while (message := self._control.recv())[0] != wanted:
            if message[0] == "signal" and progress and not progress.stopping:
                self._stop.request(message[1])
        return message[1]

    def _reap(self, error: BaseException) -> tuple[str, str, bool]:
        """Why the child is gone, its Python stack, and whether the cause lies outside its run."""
        child = self._child
        fate = self._fate
        self._fate = None
        if child and not fate:
            with suppress(EOFError, OSError):
                if not self._control.poll(1.0):  # it closed its pipe, and lives
                    self.kill()
                fate = self._await_message("ended", None)
        self._child = None
        if fate:
            return f"the run's process {_ending(fate[0])}", fate[1], fate[0] == -signal.SIGKILL
        fork_server = self._fork_server
        self._fork_server = None
        if not fork_server:
            return f"no process could be started for the run: {error}", "", True
        fork_server.kill()
        return f"the parent of the run's process {_ending(fork_server.wait())}", "", True


def _ending(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else "unnamed"
    hint = ", as when memory runs out" if -code == signal.SIGKILL else ""
    return f"was killed by signal {-code} ({name}, {signal.strsignal(-code)}){hint}"
