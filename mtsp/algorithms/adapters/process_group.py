"""Another program, run in a process group that cannot outlive this process."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from mtsp.support.processes import family_of, signal_each

# Its input closes when this process ends in any way, even by SIGKILL. It then kills its own process group.
_WATCHER = ["/bin/sh", "-c", "trap '' TERM INT HUP USR1; echo; read line; kill -s KILL 0"]


class ProcessGroup:
    """A signal to the job does not reach the group, so only its owner decides when the program ends."""

    def __init__(self, arguments: Sequence[str | os.PathLike[str]], **options: Any) -> None:
        self._watcher = subprocess.Popen(
            _WATCHER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0
        )
        assert self._watcher.stdout
        self._watcher.stdout.readline()  # it ignores the signals from here on
        try:
            self.process = subprocess.Popen(
                arguments, stdin=subprocess.DEVNULL, process_group=self._watcher.pid, **options
            )
        except BaseException:
            self._watcher.communicate()
            raise

    def send_signal(self, number: int) -> None:
        """To the program and to all that it has started, also those that have left the group."""
        family = family_of(self.process.pid) if self.process.poll() is None else []
        for member in family:
            with suppress(OSError):
                if os.getpgid(member.pid) != self._watcher.pid:
                    signal_each([member], number)
        with suppress(OSError):
            os.killpg(self._watcher.pid, number)

    def close(self) -> None:
        if self._watcher.returncode is None:
            self.send_signal(signal.SIGKILL)
            self.process.wait()
            self._watcher.communicate()
