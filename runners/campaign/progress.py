"""Progress: one bar on a terminal, sparse plain lines in a log."""

import sys
import time
from typing import Self

from tqdm import tqdm

from runners.plan import Job, count_runs
from runners.process.environment import on_terminal

LOG_SECONDS = 10, 600  # a line for each tenth of the work, but never sooner or later than these
BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, ETA {remaining}]"


class Progress:
    """Runs are weighed by their expected time; counting them would mislead, as the longest come first."""

    def __init__(self, jobs: list[Job], *, quiet: bool = False) -> None:
        self._total_runs = count_runs(jobs)
        self._total = sum(job.seconds * len(job.runs) for job in jobs)
        self._runs = self._failed = 0
        self._share = self._logged_share = 0.0
        self._began = self._shown_at = time.monotonic()
        self._bar = (
            tqdm(total=1.0, desc=self._counts(), bar_format=BAR, ncols=79, nrows=24, smoothing=0, leave=False)
            if not quiet and (on_terminal() or "ipykernel" in sys.modules)
            else None
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def add(self, finished: int, failed: int, seconds: float) -> None:
        self._runs += finished + failed
        self._failed += failed
        self._share = min(1.0, self._share + seconds / self._total)

    def show(self) -> None:
        now = time.monotonic()
        waited = now - self._shown_at
        if self._bar is not None and waited >= 0.1:
            self._bar.n = self._share
            self._shown_at = now
            self._bar.set_description_str(self._counts())
        elif waited >= LOG_SECONDS[self._share - self._logged_share < 0.1]:
            self._logged_share = self._share
            self._shown_at = now
            elapsed = now - self._began
            eta = tqdm.format_interval(elapsed * (1 / self._share - 1)) if self._share else "unknown"
            print(
                f"{self._counts()} after {tqdm.format_interval(elapsed)}, ETA {eta}",
                file=sys.stderr,
                flush=True,
            )

    def _counts(self) -> str:
        return f"{self._runs:,}/{self._total_runs:,} runs" + (
            f", {self._failed:,} failed" if self._failed else ""
        )
