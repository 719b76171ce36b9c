"""Machines of the test's own: network namespaces on one bridge, which reaches nothing else."""

import ctypes
import json
import os
import shlex
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest

from support.broker import program
from support.live import BLOCKPOST, clean_env, eventually

_CLONE_NEWNET = 0x40000000


def sh(*command, **options):
    subprocess.run([program(command[0]), *map(str, command[1:])], check=True, text=True, **options)


class Lan(ExitStack):
    def __init__(self, addresses):
        super().__init__()
        self.addresses = addresses

    def __enter__(self):
        if os.geteuid() != 0:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("network namespaces need root")
        with ExitStack() as undo_on_failure:
            undo_on_failure.push(self)
            self._build()
            undo_on_failure.pop_all()
        return self

    def _build(self):
        for name in ("switch", *self.addresses):
            sh("ip", "netns", "add", self.space(name))
            self.callback(sh, "ip", "netns", "delete", self.space(name))
        switch = ("ip", "-n", self.space("switch"), "link")
        sh(*switch, "add", "bridge0", "up", "type", "bridge")
        for index, (name, address) in enumerate(self.addresses.items()):
            inside = ("ip", "-n", self.space(name))
            sh(*switch, "add", f"port{index}", "type", "veth", "peer", "name", "eth0", "netns", self.space(name))
            sh(*switch, "set", f"port{index}", "master", "bridge0", "up")
            sh(*inside, "address", "add", f"{address}/24", "dev", "eth0")
            sh(*inside, "link", "set", "eth0", "up")
            sh(*inside, "link", "set", "lo", "up")

    def space(self, name):
        return f"blockpost-{os.getpid()}-{name}"

    def start(self, name, command, **options):
        process = subprocess.Popen([program("ip"), "netns", "exec", self.space(name), *command], **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def partition(self, name, way="both"):
        """`way` is "in" or "out" to lose packets one way only."""
        rules = {"in": ("input", "iifname"), "out": ("output", "oifname")}
        chains = "".join(
            f'chain {hook} {{ type filter hook {hook} priority 0; {match} "eth0" drop; }}\n'
            for key, (hook, match) in rules.items()
            if way in (key, "both")
        )
        self._nft(name, f"table inet cut {{\n{chains}}}\n")

    def repair(self, name):
        self._nft(name, "flush ruleset\n")

    def _nft(self, name, rules):
        sh("ip", "netns", "exec", self.space(name), program("nft"), "-f", "-", input=rules)

    @contextmanager
    def logged_in_to(self, name):
        """Sockets that this thread opens meanwhile belong to that machine."""
        libc = ctypes.CDLL(None)
        with Path("/proc/thread-self/ns/net").open() as home, Path("/run/netns", self.space(name)).open() as there:
            assert libc.setns(there.fileno(), _CLONE_NEWNET) == 0
            try:
                yield
            finally:
                libc.setns(home.fileno(), _CLONE_NEWNET)


class Deployed:
    """One host's bundle, run by the command line in its own unit, with a stand-in for systemd's socket."""

    def __init__(self, bundles, host, start):
        self.bundle, self.state, self.log = (
            bundles / host,
            bundles.parent / "state" / host,
            bundles.parent / f"{host}.log",
        )
        self._start = start
        self.systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.systemd.bind(str(bundles.parent / f"{host}.notify"))
        self.systemd.settimeout(60)

    def command(self, key):
        [unit] = self.bundle.glob("*.service")
        lines = unit.read_text().replace("\\\n", "").splitlines()
        line = next(line for line in lines if line.startswith(f"{key}=")).partition("=")[2]
        name = unit.stem.removeprefix("blockpost-")
        line = line.replace(f"/etc/blockpost/{name}", str(self.bundle)).replace(f"%S/blockpost/{name}", str(self.state))
        return [word for word in shlex.split(line) if word != "$OPTIONS"]

    def start(self, *options):
        path = f"{Path(BLOCKPOST).parent}:{os.environ['PATH']}"
        env = clean_env({"PATH": path, "NOTIFY_SOCKET": self.systemd.getsockname()})
        with self.log.open("a") as log:
            self.process = self._start([*self.command("ExecStart"), *options], env=env, stdout=log, stderr=log)
        while self.systemd.recv(64) != b"READY=1":
            pass
        assert self.systemd.recv(64) == b"WATCHDOG=1"

    def reload(self):
        command = [BLOCKPOST, *self.command("ExecReload")[2:], "--json"]
        return json.loads(subprocess.run(command, capture_output=True, text=True, timeout=60).stdout)

    def api(self):
        run = json.loads((self.state / "run.json").read_text())
        headers = {"Authorization": f"Bearer {run['token']}"}
        return httpx.Client(base_url=f"{run['url']}/api", headers=headers, trust_env=False, timeout=30)

    def wait_until_ready(self):
        eventually(lambda: "\nready " in self.log.read_text(), f"{self.bundle.name} to be ready", 90)
