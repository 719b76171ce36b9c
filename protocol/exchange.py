"""All of one actor's links: it sorts incoming frames by sender, and keeps their timers in one heap."""

from collections import Counter
from collections.abc import Mapping
from heapq import heappop, heappush
from typing import Any

from blockpost.protocol.admission import Admission
from blockpost.protocol.frame import KIND, MAX_FRAME_BYTES, MIN_FRAME_BYTES, RECEIVER, SENDER, Kind, Reason
from blockpost.protocol.keys import Nonces, address
from blockpost.protocol.link import NEVER, Caller, Link, LinkEvent, LinkSpec, Listener, Path, Send


class Exchange:
    def __init__(self, name: str, seed: bytes, about: Mapping[str, Any] | None = None) -> None:
        """`seed` must be fresh random bytes. `about` tells peers who this is, such as its process id."""
        self.name = name
        self.nonces = Nonces(seed)
        self.links: dict[str, Link] = {}
        self.rejected: Counter[Reason] = Counter()
        """Frames that belong to no link."""
        self._address = address(name)
        self.about = about or {}
        self._by_address: dict[bytes, Link] = {}
        self._admission = Admission()
        self._timers: list[float] = []
        self._due: dict[float, list[str]] = {}
        """Who was armed for each of the timers. Hundreds of links are polled at one moment."""
        self._armed: dict[str, float] = {}
        self._touched: dict[str, Link] = {}
        self._expired_at = -NEVER

    def add(self, spec: LinkSpec, hears: type) -> Link:
        """`hears` is the class of message that the other end sends."""
        end = Caller if spec.caller == self.name else Listener
        link = end(spec, hears, self.nonces, self.about)
        self.links[link.peer] = self._by_address[address(link.peer)] = self._touched[link.peer] = link
        return link

    def retire(self, peer: str) -> None:
        """Stop working a link that has yet to open, because its peer is reached some other way."""
        del self._by_address[address(peer)], self._touched[peer]

    def say(self, peer: str, message: object) -> None:
        if self.links[peer].say(message):
            self._touched[peer] = self.links[peer]

    def sender_of(self, data: bytes) -> str | None:
        """Who the frame claims to be from. Nothing has been checked."""
        link = self._by_address.get(data[SENDER])
        return link.peer if link else None

    def expire(self, now: float) -> list[LinkEvent]:
        events: list[LinkEvent] = []
        if now == self._expired_at:
            return events
        self._expired_at = now
        timers = self._timers
        while timers and timers[0] <= now:
            moment = heappop(timers)
            self._admission.ran_late(now - moment)
            for peer in sorted(self._due.pop(moment)):
                if self._armed.get(peer) == moment:
                    del self._armed[peer]
                    self._touched[peer] = self.links[peer]
        for link in self._touched.values():
            if now >= link.lease_until and (closed := link.expire(now)):
                events.append(closed)
        return events

    def receive(self, now: float, data: bytes, path: Path | None = None) -> list[LinkEvent]:
        """Leases end first, so that a process that has been frozen acts on nothing that it held before."""
        events = [] if now == self._expired_at else self.expire(now)
        link = self._by_address.get(data[SENDER])
        if not MIN_FRAME_BYTES <= len(data) <= MAX_FRAME_BYTES:
            (link or self).rejected["garbage"] += 1
        elif link is None or data[RECEIVER] != self._address:
            (link or self).rejected["misaddressed"] += 1
        elif link.up or data[KIND] != Kind.HELLO or self._admission.admits(now, link.peer):
            self._touched[link.peer] = link
            if event := link.receive(now, data, path):
                events.append(event)
        return events

    def flush(self, now: float) -> list[Send]:
        sends: list[Send] = []
        for peer, link in self._touched.items():
            sends += link.flush(now)
            deadline = link.deadline()
            if deadline != self._armed.get(peer, NEVER):
                self._armed[peer] = deadline
                if deadline in self._due:
                    self._due[deadline].append(peer)
                elif deadline < NEVER:
                    self._due[deadline] = [peer]
                    heappush(self._timers, deadline)
        self._touched.clear()
        return sends

    def deadline(self) -> float:
        timers = self._timers
        while timers and self._armed.get((peers := self._due[timers[0]])[-1]) != timers[0]:
            peers.pop()
            if not peers:
                del self._due[heappop(timers)]
        return -NEVER if self._touched else timers[0] if timers else NEVER
