"""Three hosts on one machine: network namespaces on a bridge, each with its own name and kernel cache."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.commands import ENVIRONMENT, MPIRUN, is_open_mpi, kill_tree

ADDRESSES = [f"10.77.0.{number}" for number in (1, 2, 3)]
# What `rsh` is on a real cluster. With PRIVATE set, every host but the first sees an empty folder there.
LAUNCHER = r"""#!/bin/sh
number=${{1##*.}}
shift
exec ip netns exec {prefix}$number unshare --uts --mount sh -c "
    hostname host$number
    mount -t tmpfs none /dev/shm
    mount --bind {folder}/cache$number {folder}/cache
    if [ -n '$PRIVATE' ] && [ $number != 1 ]; then mount -t tmpfs none '$PRIVATE'; fi
    exec $*"
"""
OVER_TCP = {"FI_PROVIDER": "tcp", "UCX_TLS": "tcp,self", "MPIR_CVAR_NOLOCAL": "1"}


class Hosts:
    def __init__(self, folder):
        self.folder = folder
        self.prefix = f"mtsp{os.getpid()}-"
        self.launcher = folder / "rsh"
        self.launcher.write_text(LAUNCHER.format(prefix=self.prefix, folder=folder))
        self.launcher.chmod(0o700)
        for name in ("cache", "cache1", "cache2", "cache3"):
            (folder / name).mkdir(mode=0o700)

    def build(self):
        ip("netns", "add", switch := f"{self.prefix}switch")
        ip("-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
        for number, address in enumerate(ADDRESSES, 1):
            ip("netns", "add", host := f"{self.prefix}{number}")
            ip(
                "-n",
                switch,
                "link",
                "add",
                f"port{number}",
                "type",
                "veth",
                "peer",
                "name",
                "eth0",
                "netns",
                host,
            )
            ip("-n", switch, "link", "set", f"port{number}", "master", "bridge0", "up")
            ip("-n", host, "address", "add", f"{address}/24", "dev", "eth0")
            for link in ("eth0", "lo"):
                ip("-n", host, "link", "set", link, "up")

    def remove(self):
        for name in ("switch", 1, 2, 3):
            subprocess.run(["ip", "netns", "delete", f"{self.prefix}{name}"], capture_output=True)

    def set_link(self, number, state):
        ip("-n", f"{self.prefix}switch", "link", "set", f"port{number}", state)

    @contextmanager
    def grid(self, output, *overrides, hosts=3, shared=True, env=None):
        """A running grid with one rank on each host."""
        output.mkdir(exist_ok=True)
        placing = ["-launcher", "rsh", "-launcher-exec", self.launcher, "-iface", "eth0"]
        placing += ["-hosts", ",".join(ADDRESSES[:hosts]), "-n", hosts]
        command = [MPIRUN, *placing, sys.executable, "-m", "runners.grid", *overrides, f"output_dir={output}"]
        own = {"NUMBA_CACHE_DIR": str(self.folder / "cache"), "PRIVATE": "" if shared else str(output)}
        with subprocess.Popen(
            [self.launcher, ADDRESSES[0], *(f"'{word}'" for word in command)],
            env=os.environ | ENVIRONMENT | OVER_TCP | own | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                kill_tree(process)


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@pytest.fixture(scope="session")
def hosts(tmp_path_factory):
    if not shutil.which("ip") or not MPIRUN or is_open_mpi():
        pytest.skip("install iproute2, and the mpich extra")
    built = Hosts(tmp_path_factory.mktemp("hosts"))
    try:
        try:
            built.build()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces need root: {error.stderr.decode().strip()}")
        yield built
    finally:
        built.remove()


@pytest.fixture(scope="session")
def open_mpi():
    """The launcher, and the environment that makes mpi4py load its library in place of the wheel's."""
    launcher = shutil.which("mpirun.openmpi")
    libraries = sorted(Path("/usr/lib").glob("*/libmpi.so.40"))
    if not launcher or not libraries:
        pytest.skip("install Debian's openmpi-bin")
    return launcher, {
        "MPI4PY_LIBMPI": str(libraries[0]),
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_oob_tcp_if_include": "lo",
    }
