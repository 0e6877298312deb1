"""The record of a launch: its plan, instances, config and provenance."""

import json
import os
import platform
import secrets
import shlex
import socket
import subprocess
import sys
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from runners.plan import Job
from runners.process.environment import batch_job
from runners.store import Contents
from runners.store.rows import instance_row, source_row, spec_row

DISTRIBUTION = "mtsp-runner"
PACKAGES = (
    *(DISTRIBUTION, "numpy", "scipy", "numba", "h5py", "hydra-core", "mpi4py"),
    *("pyvrp", "ortools", "pyscipopt", "optuna"),
)
SLURM = {
    "slurm_job_id": "SLURM_JOB_ID",
    "slurm_array_task": "SLURM_ARRAY_TASK_ID",
    "slurm_restarts": "SLURM_RESTART_COUNT",
}


def new_launch(
    config: dict[str, Any], workers: int, backend: str, command: str | None = None
) -> dict[str, Any]:
    return {
        "id": secrets.token_hex(6),
        "started": time.time(),
        "command": command or shlex.join(["python", "-m", "runners.grid", *sys.argv[1:]]),
        "batch_job": batch_job(),
        "host": socket.gethostname(),
        "workers": workers,
        "backend": backend,
        "git_commit": _own_commit(),
        "working_folder_commit": _commit(Path()),
        **{key: os.environ.get(variable) for key, variable in SLURM.items()},
        "versions": {"python": platform.python_version()} | _versions(),
        "config": config,
    }


def manifest(jobs: list[Job], launch: dict[str, Any], now: float | None = None) -> Contents:
    now = now or launch["started"]
    specs = [spec_row(job.spec, len(job.runs), now, position) for position, job in enumerate(jobs)]
    instances = {job.instance.digest: job.instance for job in jobs}
    shared = {id(job.sources): job for job in jobs}.values()  # by all the jobs of a configuration
    files = {
        (job.program.code or job.spec.code, name): data
        for job in shared
        for name, data in job.sources.items()
    }
    return Contents.from_rows(
        sources=[source_row(*key, content) for key, content in files.items()],
        specs=specs,
        instances=[instance_row(instance, now) for instance in instances.values()],
        launches=[{"id": launch["id"], "json": json.dumps(launch, default=str)}],
    )


def is_recorded(jobs: list[Job], stored: Contents) -> bool:
    """Whether a new manifest would say nothing new."""
    if stored.latest_plan != {job.spec.id: len(job.runs) for job in jobs}:
        return False
    labels = {digest: (instance.ids, instance.names) for digest, instance in stored.instances.items()}
    instances = {job.instance.digest: job.instance for job in jobs}
    same_cities = all(
        labels.get(digest) == (instance.ids, instance.names) for digest, instance in instances.items()
    )
    return same_cities and all(stored.specs[job.spec.id] == job.spec for job in jobs)


def _versions() -> dict[str, str]:
    versions = {}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _own_commit() -> str | None:
    """Of the checkout, or that which pip noted when it installed from a git URL."""
    root = Path(__file__).parents[2]
    if (root / ".git").exists():
        return _commit(root)
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = metadata.distribution(DISTRIBUTION).read_text("direct_url.json")
        return json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return None


def _commit(folder: Path) -> str | None:
    command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--untracked-files=no"]
    with suppress(OSError, subprocess.SubprocessError):
        lines = subprocess.run(
            command, cwd=folder, capture_output=True, check=True, timeout=1
        ).stdout.splitlines()
        dirty = any(not line.startswith(b"#") for line in lines)
        return lines[0].split()[-1].decode() + ("-dirty" if dirty else "")
    return None
