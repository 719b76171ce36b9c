"""The pipe on which the panel tells the supervisor that the station is ready, and passes on process faults."""

import json
import os
from collections.abc import Collection, Iterator

from blockpost.protocol.commands import Fault, RefusedError, Reply


class RequestPipe:
    def __init__(self, processes: Collection[str]) -> None:
        self.reading, self._writing = os.pipe()
        os.set_blocking(self._writing, False)
        self._processes = processes
        self._partial = b""

    def say_ready(self) -> None:
        os.write(self._writing, b"null\n")

    def inject(self, fault: Fault) -> Reply:
        """Processes are named, never numbered, so only the supervisor's own children can be hit."""
        try:
            fault.until(0.0)
            if fault.target not in self._processes:
                raise RefusedError(f"no process is called {fault.target[:80]!r}")
            os.write(self._writing, json.dumps([fault.target, fault.fault, fault.for_s]).encode() + b"\n")
        except RefusedError as refusal:
            return refusal.reply
        except BlockingIOError:
            return Reply(False, "the supervisor is not answering")
        return Reply(True)

    def read(self) -> Iterator[Fault | None]:
        """None stands for readiness."""
        *lines, self._partial = (self._partial + os.read(self.reading, 65536)).split(b"\n")
        for request in map(json.loads, lines):
            yield request and Fault(target=request[0], fault=request[1], for_s=request[2])
