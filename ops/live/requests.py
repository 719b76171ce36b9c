"""The pipe on which processes tell the supervisor that they are ready, and the panel passes on process faults."""

import json
import os
from collections.abc import Iterator

from blockpost.protocol.commands import Fault, RefusedError, Reply
from blockpost.topology.placement import Placement


class RequestPipe:
    def __init__(self, placement: Placement, host: str | None) -> None:
        self.reading, self._writing = os.pipe()
        os.set_blocking(self._writing, False)
        self.placement = placement
        self._host = host
        self._partial = b""

    def say_ready(self, process: str) -> None:
        self._write(process)

    def inject(self, fault: Fault) -> Reply:
        """Processes are named, never numbered, so only the supervisor's own children can be hit."""
        try:
            fault.until(0.0)
            hosts = {self.placement.seats[actor].host for actor in self.placement.actors_in(fault.target)}
            if not hosts:
                raise RefusedError(f"no actor, cabinet or host is called {fault.target[:80]!r}")
            if self._host and hosts != {self._host} and fault.fault != "none":
                raise RefusedError(f"{fault.target} runs on host {hosts.pop()}, and can be signalled only there")
            self._write([fault.target, fault.fault, fault.for_s])
        except RefusedError as refusal:
            return refusal.reply
        except BlockingIOError:
            return Reply(False, "the supervisor is not answering")
        return Reply(True)

    def read(self) -> Iterator[Fault | str]:
        """A name is that of a process which is ready."""
        *lines, self._partial = (self._partial + os.read(self.reading, 65536)).split(b"\n")
        for item in map(json.loads, lines):
            yield item if isinstance(item, str) else Fault(target=item[0], fault=item[1], for_s=item[2])

    def _write(self, request: object) -> None:
        os.write(self._writing, json.dumps(request).encode() + b"\n")
