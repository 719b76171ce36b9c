"""A station of real processes, started as a user would start it."""

import os
import select
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

BLOCKPOST = str(Path(sys.executable).with_name("blockpost"))
TOKEN = "test-token"


def blockpost(*arguments, env=None, **options):
    """Run one command to its end."""
    command = [BLOCKPOST, *map(str, arguments)]
    options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=clean_env(env), **options)


def clean_env(extra=None):
    return {**{key: value for key, value in os.environ.items() if not key.startswith("BLOCKPOST_")}, **(extra or {})}


def eventually(probe, what, timeout_s=30.0):
    """The timeout only ends a test that has failed. It measures nothing."""
    give_up_at = time.monotonic() + timeout_s
    while not (result := probe()):
        assert time.monotonic() < give_up_at, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


class Live:
    def __init__(self, process, folder, log):
        self.process, self.folder, self.log = process, folder, log
        assert select.select([process.stdout], [], [], 60)[0], f"never ready:\n{log.read_text()}"
        word, _, self.login_url = process.stdout.readline().strip().partition(" ")
        assert word == "ready", log.read_text()
        self.url = self.login_url.split("/#")[0]
        self.http = httpx.Client(
            base_url=self.url, headers={"Authorization": f"Bearer {TOKEN}"}, trust_env=False, timeout=30
        )

    def state(self):
        return self.http.get("/api/state").raise_for_status().json()

    def world(self):
        return self.http.get("/api/world").raise_for_status().json()

    def command(self, do, **details):
        return self.http.post("/api/commands", json={"do": do, **details}).json()

    def fault(self, target, fault, **details):
        self.http.post("/api/faults", json={"target": target, "fault": fault, **details}).raise_for_status()

    def clear_signal(self, route, signal):
        """Asking for a signal that is clear or about to clear changes nothing, so it asks until it has."""

        def cleared():
            return self.command("set_route", route=route)["accepted"] and self.world()["signals"][signal]["proceed"]

        eventually(cleared, f"{signal} to clear", 90)

    def cli(self, *arguments):
        return blockpost(*arguments, "--state", self.folder)


@contextmanager
def running(station, folder, *flags, env=None):
    log = folder.with_name(folder.name + ".log")
    command = [BLOCKPOST, "run", str(station), "--port", "0", "--state", str(folder), *flags]
    with log.open("a") as errors:
        environment = clean_env({"BLOCKPOST_TOKEN": TOKEN, **(env or {})})
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment, start_new_session=True
        )
    try:
        live = Live(process, folder, log)
        with live.http:
            yield live
    finally:
        process.terminate()
        process.wait(30)
        process.stdout.close()
