"""Real, throw-away Slurm clusters on loopback."""

import getpass
import os
import pty
import re
import secrets
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.commands import ENVIRONMENT, MPIRUN, PATIENCE, ROOT, wait_until

PATH = f"{os.environ['PATH']}:/usr/sbin"
CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
# MPICH names its shared memory after the job id, so two clusters on one machine must not share ids.
FirstJobId={ports[0]}000
SlurmUser={user}
SlurmdUser={user}
# A requeued job waits for its credential to expire.
AuthInfo=socket={home}/munge.sock,cred_expire=6
StateSaveLocation={home}
SlurmctldPidFile={home}/slurmctld.pid
SlurmdSpoolDir={home}/%n
SlurmdPidFile={home}/%n.pid
MailProg=/bin/true
ProctrackType=proctrack/pgid
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
LaunchParameters=use_interactive_step
ReturnToService=2
"""
PERMISSIVE = """
TaskPlugin=task/none
SelectTypeParameters=CR_CPU
NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=4 RealMemory=32000
NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} CPUs=4 RealMemory=32000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""
# As at most sites: one node of real cores, which binds tasks, counts memory and preempts.
STRICT = """
TaskPlugin=task/affinity
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=1000
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs={cores} CoresPerSocket={cores} RealMemory=16000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP PriorityTier=1 GraceTime=20
PartitionName=lean Nodes=ALL MaxTime=INFINITE State=UP DefMemPerCPU=256
PartitionName=urgent Nodes=ALL MaxTime=INFINITE State=UP PriorityTier=2
"""


class Slurm:
    def __init__(self, config, folder):
        self.folder = folder
        self.env = os.environ | ENVIRONMENT | {"SLURM_CONF": str(config), "MTSP_PYTHON": sys.executable}

    def call(self, *command, env=None):
        options = {
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "stdin": subprocess.DEVNULL,
            "text": True,
        }
        return subprocess.run(
            command, cwd=self.folder, env=self.env | (env or {}), timeout=PATIENCE, **options
        )

    def submit(self, *arguments, env=None):
        return str(int(self.call("sbatch", "--parsable", *arguments, env=env).stdout))

    def typed(self, shell, commands):
        """Type commands into a shell on a real terminal, and return the screen."""
        ours, theirs = pty.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        environment = self.env | {"SHELL": "/bin/bash", "HOME": str(self.folder)}
        screen = b""
        (self.folder / "typed").write_text("\n".join(commands))
        with subprocess.Popen(
            ["setsid", "--ctty", *shell], cwd=self.folder, env=environment, **streams
        ) as process:
            os.close(theirs)
            with suppress(OSError):
                while select.select([ours], [], [], PATIENCE)[0]:
                    screen += os.read(ours, 4096)
                    if screen.endswith((b"# ", b"$ ")) and b"source" not in screen:
                        os.write(ours, b"source typed; exit\n")
            process.kill()
        os.close(ours)
        return screen.decode(errors="replace")

    def require_plugin(self, name):
        if (
            name == "pmix" and self.call("srun", "--mpi=pmix", "true").returncode
        ):  # it may be listed, and not load
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Slurm's pmix plugin needs libpmix-dev")

    def is_empty(self):
        return not self.call("squeue", "-h").stdout

    def restart(self, job, count=1):
        """Wait for a job to be requeued, and spare it the rest of Slurm's delay."""
        wait_until(lambda: f"Restarts={count}" in self.call("scontrol", "show", "job", job).stdout)
        time.sleep(1.1)  # Slurm tells a job's lives apart by whole seconds
        self.call("scontrol", "update", f"job={job}", "StartTime=now")

    def outcome(self, job):
        """Wait for the queue to empty, and return the job's fields."""
        wait_until(self.is_empty)
        return dict(re.findall(r"(\w+)=(\S+)", self.call("scontrol", "show", "job", job).stdout))

    def log(self):
        return "".join(path.read_text() for path in self.folder.glob("mtsp-*.out"))


def free_ports(count):
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


def reason_to_skip(host):
    if not all(shutil.which(name, path=PATH) for name in ("slurmctld", "slurmd", "munged", "sbatch")):
        return "Slurm is absent: install slurm-wlm and munge"
    if not MPIRUN or Path(MPIRUN).parent != Path(sys.executable).parent:
        return "the Slurm tests need the mpich extra"
    if os.getuid() != 0:
        return "the Slurm tests start their own daemons, as root"
    return None if socket.gethostbyname(host).startswith("127.") else f"{host} does not resolve to loopback"


@contextmanager
def running_cluster(site):
    host = socket.gethostname().partition(".")[0]
    nodes = [host] if site == STRICT else ["n1", "n2"]
    if reason := reason_to_skip(host):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with ExitStack() as stack:
        home = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm", dir="/tmp"))
        )  # short, for sockets
        home.chmod(0o755)
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(secrets.token_bytes(128))
        (config := home / "slurm.conf").write_text(
            (CONFIG + site).format(
                cores=os.cpu_count(), home=home, host=host, user=getpass.getuser(), ports=free_ports(3)
            )
        )
        log = stack.enter_context((home / "log").open("w"))
        slurm = Slurm(config, home)

        def start(name, *arguments):
            command = [shutil.which(name, path=PATH), *arguments]
            daemon = stack.enter_context(
                subprocess.Popen(command, env=slurm.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            )
            stack.callback(daemon.terminate)

        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={home}/munge.sock", "--origin=127.0.0.1", *files)
        wait_until((home / "munge.sock").exists)
        start("slurmctld", "-D", "-c")
        for node in nodes:
            (home / node).mkdir()
            start("slurmd", "-D", "-c", "-N", node)
        wait_until(
            lambda: (
                slurm.call("sinfo", "-h", "--partition=main", "-o", "%D %t").stdout.strip()
                == f"{len(nodes)} idle"
            )
        )
        yield config


@pytest.fixture(scope="session")
def slurm_config():
    with running_cluster(PERMISSIVE) as config:
        yield config


@pytest.fixture(scope="session")
def strict_config():
    if os.cpu_count() < 2:
        pytest.skip("binding shows only on two cores or more")
    with running_cluster(STRICT) as config:
        yield config


@pytest.fixture
def slurm(slurm_config, tmp_path):
    yield from in_project(slurm_config, tmp_path)


@pytest.fixture
def site(strict_config, tmp_path):
    yield from in_project(strict_config, tmp_path)


def in_project(slurm_config, tmp_path):
    """The cluster, seen from a folder that has the batch scripts."""
    folder = tmp_path / "my project"
    shutil.copytree(ROOT / "slurm", folder / "slurm")
    slurm = Slurm(slurm_config, folder)
    yield slurm
    slurm.call("scancel", f"--user={getpass.getuser()}")
    wait_until(slurm.is_empty)
