"""Link faults, for testing. They act on raw frames, outside the links that have to survive them.

A live interlocking applies them at its own door, and the simulator applies them to its network.
"""

from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from blockpost.protocol.commands import LINK_FAULTS, Fault, RefusedError
from blockpost.protocol.frame import KIND, TAG_BYTES, Kind, Seal
from blockpost.protocol.keys import Nonces
from blockpost.services.links import INTERLOCKING, WORLD
from blockpost.topology.plan import Plan

Leg = Literal["up", "down"]
"""Up is from the object to the interlocking."""

Arrivals = list[tuple[float, bytes]]
"""What comes out of the far end, and after how long."""

_OPEN = int(Kind.OPEN)
_LONGEST_DELAY_S = 60.0
_CHANCES = ("drop", "duplicate", "reorder", "corrupt", "replay", "insert")
_REMEMBERED_FRAMES = 64
_REORDER_S = 0.3
"""Longer than a heartbeat, so that the next frame overtakes."""


@dataclass
class _Impairment:
    since: float
    until: float
    amount: float
    overheard: deque[bytes] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_FRAMES))


class LinkFaults:
    def __init__(self, peers: Collection[str], nonces: Nonces, plan: Plan | None = None) -> None:
        """`peers` are those of the interlocking of `plan`."""
        self._peers = peers
        self._placement = plan.placement if plan else None
        self._centre = (plan.prefix if plan else "") + INTERLOCKING
        self._joins = plan.joins if plan else {}
        self._nonces = nonces
        self._wrong_key = Seal(nonces.draw())
        self._impaired: dict[str, dict[tuple[str, Leg, str | None], _Impairment]] = {}
        self._openings: dict[tuple[str, Leg], deque[bytes]] = {}
        self._effects: Mapping[str, Callable[[float, _Impairment, bytes], Arrivals]] = {
            "delay": lambda now, fault, data: [(fault.amount, data)],
            "jitter": lambda now, fault, data: [(fault.amount * self._chance(), data)],
            "duplicate": lambda now, fault, data: [(0.0, data), (0.1 * self._chance(), data)],
            "reorder": lambda now, fault, data: [(_REORDER_S, data)],
            "corrupt": lambda now, fault, data: [(0.0, self._flip_a_bit(data))],
            "replay": lambda now, fault, data: [(0.0, data), (0.0, self._pick(fault.overheard))],
            "insert": lambda now, fault, data: [(0.0, self._forge(self._flip_a_bit(data))), (0.0, data)],
            "wrong_key": lambda now, fault, data: [(0.0, self._forge(data))],
            "flapping": lambda now, fault, data: [(0.0, data)] if (now - fault.since) // fault.amount % 2 else [],
        }

    def inject(self, now: float, fault: Fault) -> None:
        peers = self.peers_hit(fault.target)
        self._check(fault, peers)
        until, amount = fault.until(now), fault.amount or LINK_FAULTS.get(fault.fault, 0.0)
        way = {"cut_up": "up", "cut_down": "down"}.get(fault.fault, fault.way)
        legs: list[Leg] = [leg for leg in _LEGS if way in (leg, "both")]
        for peer in peers:
            if fault.fault == "none":
                self._impaired.pop(peer, None)
                continue
            for leg in legs:
                impairment = _Impairment(now, until, amount)
                self._impaired.setdefault(peer, {})[fault.fault, leg, fault.path] = impairment
                impairment.overheard += self._openings.get((peer, leg), ())

    def peers_hit(self, target: str) -> list[str]:
        """The interlocking stands for all its links, and a shared line for the one to the next station.

        A cabinet, a host or a station of a line stands for those that leave it.
        """
        if target in (INTERLOCKING, self._centre):
            return list(self._peers)
        if target in self._joins:
            return [self._joins[target].centre]
        inside = set(self._placement.actors_in(target) if self._placement else (target,))
        if f"{target}/{INTERLOCKING}" == self._centre:
            inside.add(WORLD)  # It stands for the station's own drivers and staff.
        return [peer for peer in self._peers if (peer in inside) != (self._centre in inside)]

    def active(self, now: float, peer: str) -> list[str]:
        return list(
            dict.fromkeys(name for (name, *_), fault in self._impaired.get(peer, {}).items() if now < fault.until)
        )

    def concerns(self, data: bytes) -> bool:
        """False if `carry` would surely pass the frame by. It saves finding out whose the frame is."""
        return bool(self._impaired) or (len(data) > KIND and data[KIND] <= _OPEN)

    def carry(self, now: float, peer: str, leg: Leg, data: bytes, path: str = "zmq") -> Arrivals | None:
        """None if the frame is left alone."""
        if len(data) > KIND and data[KIND] <= _OPEN and peer in self._peers:  # Kept, for a replay of an opening.
            self._openings.setdefault((peer, leg), deque(maxlen=4)).append(data)
        if peer not in self._impaired:
            return None
        faults = self._impaired[peer] = {key: fault for key, fault in self._impaired[peer].items() if now < fault.until}
        if not faults:
            del self._impaired[peer]
        arrivals = [(0.0, data)]
        for (name, on_leg, on_path), fault in faults.items():
            if on_leg == leg and on_path in (None, path):
                fault.overheard.append(data)
                arrivals = [
                    (delay_s + more_s, changed)
                    for delay_s, frame in arrivals
                    for more_s, changed in self._apply(now, name, fault, frame)
                ]
        return arrivals

    def _apply(self, now: float, name: str, fault: _Impairment, data: bytes) -> Arrivals:
        if name in _CHANCES and self._chance() >= fault.amount:
            return [(0.0, data)]
        return self._effects[name](now, fault, data) if name in self._effects else []

    def _check(self, fault: Fault, peers: list[str]) -> None:
        if not peers and not (fault.fault == "none" and self._placement and fault.target in self._placement.hosts):
            raise RefusedError(f"unknown target {fault.target[:80]!r}: no link to the interlocking goes by that name")
        if fault.fault not in (*LINK_FAULTS, "none"):
            raise RefusedError(f"the faults of a link are: {', '.join(LINK_FAULTS)}, none")
        most = 1.0 if fault.fault in _CHANCES else _LONGEST_DELAY_S
        if fault.amount is not None and not 0.001 <= fault.amount <= most:
            unit = "a share of the frames" if fault.fault in _CHANCES else "in seconds"
            raise RefusedError(f"the 'amount' of {fault.fault} is {unit}, from 0.001 to {most:g}")

    def _chance(self) -> float:
        return int.from_bytes(self._nonces.draw()) / 2**64

    def _pick(self, frames: deque[bytes]) -> bytes:
        return frames[int(self._chance() * len(frames))]

    def _flip_a_bit(self, data: bytes) -> bytes:
        return (int.from_bytes(data) ^ 1 << int(self._chance() * 8 * len(data))).to_bytes(len(data))

    def _forge(self, data: bytes) -> bytes:
        signed = data[:-TAG_BYTES]
        return signed + self._wrong_key.tag(signed)


_LEGS: tuple[Leg, ...] = ("up", "down")
