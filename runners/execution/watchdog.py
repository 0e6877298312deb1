"""Noticing a dead rank when the launcher does not, as under `srun` without -K."""

import os
import threading
import time
from collections.abc import Callable

from mtsp.errors import InputError
from runners.execution.mailbox import Mailbox

VARIABLE = "MTSP_RANK_TIMEOUT"
DEFAULT_SECONDS = 60.0
BEAT_SECONDS = 1.0


def rank_timeout() -> float:
    try:
        return max(float(os.environ.get(VARIABLE, DEFAULT_SECONDS)), 2 * BEAT_SECONDS)
    except ValueError:
        raise InputError(f"{VARIABLE} must be a number of seconds, not '{os.environ[VARIABLE]}'.") from None


def watch_neighbour(mailbox: Mailbox, timeout: float, on_silence: Callable[[int, str], None]) -> None:
    """Heartbeats go round a ring, so they cost each rank the same however many there are."""
    watched = (mailbox.rank - 1) % mailbox.size

    def watch() -> None:
        missed = 0  # beats are counted, not seconds, so that a suspended job does not accuse itself
        while missed * BEAT_SECONDS < timeout:
            mailbox.send((mailbox.rank + 1) % mailbox.size, "beat", True)
            time.sleep(BEAT_SECONDS)
            if mailbox.closed:
                return
            missed += 1
            while mailbox.receive("beat", 0):
                missed = 0
        on_silence(watched, f"rank {watched} has been silent for {timeout:g} s (see {VARIABLE})")

    threading.Thread(target=watch, daemon=True).start()
