"""The process of a device's field actor. Its input is the code in the rails, and its output the driver's trouble."""

import asyncio
import os
import pickle
import sys
from contextlib import suppress

from blockpost.ops.certify.rails import CodedRails
from blockpost.protocol.transports.zeromq import ZmqConnection
from blockpost.services import shell
from blockpost.services.drivers.registry import open_driver
from blockpost.services.field.actor import FieldActor
from blockpost.services.links import Links
from blockpost.topology.devices.wires import wires_of

_LET_GO_S = 2.0


async def work(links: Links, name: str, endpoint: str, has_code_wires: bool) -> None:
    loop, ended, told = asyncio.get_running_loop(), asyncio.Event(), None

    def wake() -> None:
        """By way of a timer, which comes after the shell's own start however early the driver calls."""
        with suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(loop.call_later, 0, step)

    def step() -> None:
        nonlocal told
        if driver.trouble != told:
            told = driver.trouble
            with suppress(OSError):
                os.write(1, " ".join((told or "").split()).encode() + b"\n")
        running.step()

    def read_code() -> None:
        if lines := os.read(0, 4096).decode().splitlines():
            rails.code = lines[-1] or None
            running.step()
        else:
            ended.set()

    os.set_blocking(1, False)
    driver = open_driver(links.station.plan.objects[name].driver, wires_of(links.station, name), wake)
    rails = CodedRails(driver)
    actor = FieldActor(name, links, shell.birth(), lambda _: driver if has_code_wires else rails)
    running = shell.Shell(actor, [], {links.centre_of(name): ZmqConnection(endpoint)}, lambda note: None)
    try:
        async with asyncio.TaskGroup() as tasks:
            working = tasks.create_task(running.run())
            loop.add_reader(0, read_code)
            await ended.wait()
            working.cancel()
    finally:
        driver.close(wait_s=_LET_GO_S)


if __name__ == "__main__":
    with os.fdopen(int(sys.argv[1]), "rb") as brief:
        asyncio.run(work(*pickle.load(brief)))
