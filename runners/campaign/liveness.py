"""For `status`: whether a folder's jobs are alive, what they have used, and when they will end."""

import subprocess
import time
from collections import defaultdict
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from mtsp.support.console import plural
from runners.store import Contents, journal

SQUEUE_SECONDS = 5.0


def describe_jobs(folder: Path, stored: Contents) -> list[str]:
    entries = list(journal.entries(folder))
    beats = {entry.launch: entry for entry in entries if entry.rank == journal.LAUNCH}
    states = {launch["id"]: _slurm_state(launch) for launch in stored.launches if launch["id"] in beats}
    alive = [
        launch
        for launch in stored.launches
        if launch["id"] in beats
        and beats[launch["id"]].is_alive()
        and states[launch["id"]] in (None, "RUNNING")
    ]
    lines = [f"{_name(launch)} is alive, with {plural(launch['workers'], 'worker')}." for launch in alive]
    if not alive and stored.launches and not stored.has_finished(stored.latest_plan):
        latest = stored.launches[-1]
        lines.append(_last_state(latest, beats.get(latest["id"])))
    ids = {launch["id"] for launch in alive}
    under_way = sum(time.time() - entry.since for entry in entries if entry.spec and entry.launch in ids)
    used, left = core_seconds(stored)
    if left is None:
        return [*lines, "No run has finished, so the time that is left is not known."]
    left = max(0.0, left - under_way)
    line = f"Core-hours: {_hours(used + under_way)} used, about {_hours(left)} left."
    if alive:
        seconds = left / sum(launch["workers"] for launch in alive)
        line += (
            f" It will end in about {timedelta(seconds=round(seconds))}, on {_date(time.time() + seconds)}."
        )
    return [*lines, line]


def core_seconds(stored: Contents) -> tuple[float, float | None]:
    """Those of the stored runs, and those that the latest grid still needs; None if nothing tells.

    A missing run is taken to need what those of its cell did, or else its limit in time, or else what the
    algorithm's runs on other cells did, or else what any run did.
    """
    runs = stored["runs"]
    used = runs["seconds"] * np.maximum(1, runs["team_hosts_count"])
    by_spec = defaultdict(list)
    for key, seconds in zip(runs.texts("spec"), used.tolist(), strict=True):
        by_spec[key].append(seconds)
    means = {key: fmean(own) for key, own in by_spec.items() if key in stored.specs}
    by_algorithm = defaultdict(list)
    for key, mean in means.items():
        by_algorithm[stored.specs[key].algorithm].append(mean)
    usual = {name: fmean(own) for name, own in by_algorithm.items()}
    any_run = float(used.mean()) if len(used) else None
    left = 0.0
    for key, planned in stored.latest_plan.items():
        spec = stored.specs[key]
        if missing := planned - sum(run < planned for run in stored.finished.get(key, ())):
            by_limit = spec.budget.cpu_seconds or (spec.budget.seconds or 0) * (spec.cores or 1)
            if (each := means.get(key) or by_limit or usual.get(spec.algorithm) or any_run) is None:
                return 0.0, None
            left += missing * each
    return float(used.sum()), left


def _last_state(launch: dict[str, Any], beat: journal.JournalEntry | None) -> str:
    if (state := _slurm_state(launch)) == "PENDING":
        return f"{_name(launch)} waits in the queue, and will go on from here."
    if state in ("RUNNING", "COMPLETING") and not beat:
        return f"{_name(launch)} is starting or ending."
    if beat:
        with suppress(OSError):
            return (
                f"{_name(launch)} is dead. Its last sign of life was on {_date(beat.path.stat().st_mtime)}."
            )
    return f"No job is running. {_name(launch)} has ended."


def _slurm_state(launch: dict[str, Any]) -> str | None:
    """None if Slurm cannot tell.

    It knows of a death at once, where a heartbeat takes a while to be missed.
    """
    if job := launch.get("slurm_job_id"):
        with suppress(OSError, subprocess.SubprocessError):
            command = ["squeue", "--noheader", "--states=all", "--format=%A %T", f"--jobs={job}"]
            answer = subprocess.run(
                command, capture_output=True, text=True, timeout=SQUEUE_SECONDS, check=True
            )
            return dict(line.split()[:2] for line in answer.stdout.splitlines()).get(job)
    return None


def _name(launch: dict[str, Any]) -> str:
    job = launch.get("batch_job") or launch.get("slurm_job_id")
    task = f"_{launch['slurm_array_task']}" if launch.get("slurm_array_task") else ""
    return f"Job {job}{task} on {launch['host']}" if job else f"The launch on {launch['host']}"


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:,.1f}" if seconds >= 3600 else f"{seconds / 3600:.2g}"


def _date(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment):%Y-%m-%d at %H:%M}"
