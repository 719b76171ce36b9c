"""One end of a safe link (L1-L4). It is handed the time and frames, and touches nothing else.

The caller is a field object or a client; the listener is the interlocking or the world.

    caller                         listener
      HELLO (its nonce)      ->
                             <-    WELCOME (both nonces, config hash)
      OPEN (hash, status)    ->    up
      up                     <-    POLL (order), each heartbeat
      STATE (status)         ->

Every frame echoes the peer's latest timestamp, and is good until that echo is `max_age_s` old.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeVar

from blockpost.protocol.codec import MalformedError, pack, read, unpack
from blockpost.protocol.frame import WRAP, Frame, Kind, Reason, RejectedError, Seal, ahead_by, timestamp
from blockpost.protocol.keys import NONCE_BYTES, Nonces, address
from blockpost.protocol.paths import Paths, Way
from blockpost.protocol.rivals import Rivals

Path = Callable[[bytes], None]
"""A transport's way back to whoever sent a frame. A link keeps and hands back these, and never calls one."""

Body = TypeVar("Body")
NEVER = math.inf

_STATE, _POLL = int(Kind.STATE), int(Kind.POLL)
"""Nearly every frame is one of these, and looking up an enum's member is slow."""
RETRIES = 5
_PHASES = 2
"""Polls go out together at this many fixed moments in each heartbeat. Waking a process costs far more than a frame."""


@dataclass(frozen=True)
class LinkSpec:
    """What both ends must agree on."""

    caller: str
    listener: str
    key: bytes = field(repr=False)
    config: bytes
    heartbeat_s: float = 0.25
    max_age_s: float = 1.0
    retries: int = RETRIES
    """In each heartbeat, once the peer is late by the time between two. The ends may differ in this."""
    phase: float | None = None
    """How far into each heartbeat the listener polls, from 0 to 1. None leaves that to it."""

    def __post_init__(self) -> None:
        if self.max_age_s + 1e-9 < 3 * self.heartbeat_s:
            raise ValueError("L1: max_age must be at least three heartbeats")


@dataclass(frozen=True)
class Greeting:
    """The body of WELCOME and, with the first status, of OPEN."""

    config: bytes
    about: Mapping[str, Any] = field(default_factory=dict)
    state: Any = None


@dataclass(frozen=True)
class Heard:
    """The peer's state is new. `opened` marks the first of a connection."""

    peer: str
    message: Any
    opened: bool = False


@dataclass(frozen=True)
class Closed:
    peer: str


@dataclass(frozen=True)
class Mismatch:
    """L2: the peer holds the key, but has another protocol version or configuration."""

    peer: str
    what: Literal["version", "config"]


LinkEvent = Heard | Closed | Mismatch


class Send(NamedTuple):
    peer: str
    data: bytes
    path: Path | None
    """None from a caller, which knows where its listener is."""


class Link:
    """What the two ends have in common: leases, ordering and pacing."""

    # Python reads attributes far more slowly from a dictionary of this many.
    __slots__ = (
        "__dict__", "__weakref__", "_about", "_addresses", "_beat_at", "_body", "_connection", "_echo", "_heard_at",
        "_heard_body", "_heard_sequence", "_hears", "_mismatch", "_nonce", "_nonces", "_outbox", "_overdue_at",
        "_overdue_before_s", "_owed", "_path", "_polled", "_retry_at", "_retry_s", "_saying", "_seal", "_sent_at",
        "_sent_sequence", "heard", "lease_until", "paths", "peer", "peer_about", "rejected", "round_trip_s", "spec",
        "up",
    )  # fmt: skip

    def __init__(
        self, spec: LinkSpec, name: str, peer: str, hears: type, nonces: Nonces, about: Mapping[str, Any]
    ) -> None:
        self.spec = spec
        self.peer = peer
        self.up = False
        self.heard: Any = None
        """The peer's state, while the link is up."""
        self.lease_until = -NEVER
        self.peer_about: Mapping[str, Any] = {}
        self.rejected: Counter[Reason] = Counter()
        self.round_trip_s: float | None = None
        self.paths = Paths()
        self._addresses = address(name), address(peer)
        self._seal = Seal(spec.key)
        self._hears = hears
        self._nonces = nonces
        self._nonce = nonces.draw()
        self._about = about
        self._saying: object = {}
        self._body = pack({})
        self._heard_body: bytes | None = None
        self._connection: bytes | None = None
        self._path: Path | None = None
        self._sent_sequence = self._heard_sequence = 0
        self._echo = 0
        self._heard_at = self._sent_at = -NEVER
        self._polled: tuple[int, float] | None = None
        self._owed = False
        self._beat_at = self._retry_at = self._overdue_at = -NEVER
        self._retry_s = spec.heartbeat_s / spec.retries
        # An echo is up to one heartbeat old when it is sent, and the next is due a heartbeat after that.
        self._overdue_before_s = spec.max_age_s - spec.heartbeat_s * (2 + 1 / spec.retries)
        self._mismatch: Mismatch | None = None
        self._outbox: list[Send] = []

    def say(self, message: object) -> bool:
        """Replace this end's state. True if that changed it, and so a frame is due at once."""
        if message == self._saying:
            return False
        self._saying, self._body, self._owed = message, pack(message), True
        return True

    def change_key(self, key: bytes) -> None:
        """Until the other end has changed too, every frame fails its tag."""
        self._seal = Seal(key)

    def receive(self, now: float, data: bytes, path: Path | None = None) -> LinkEvent | None:
        """Call `expire` first: a lease that has run out must end before anything can renew it."""
        way = path if isinstance(path, Way) else None
        if way and self.paths.is_copy(now, data, way):
            return None
        try:
            frame = self._seal.decode(data)
            kind, sender, receiver, connection = frame[:4]
            if (receiver, sender) != self._addresses:
                raise RejectedError("misaddressed")
            ongoing = connection == self._connection and (kind >= _STATE or kind not in (Kind.HELLO, Kind.WELCOME))
            event = self._in_connection(now, frame, path) if ongoing else self._opening(now, frame, path)
        except RejectedError as rejection:
            self.rejected[rejection.reason] += 1
            # While the link is up, a frame of another version can only be a replay.
            return self._differs("version") if rejection.reason == "version" and not self.up else None
        if way and self.up:
            self.paths.accepted(now, data, way)
        if event and isinstance(event, Heard):
            self.heard = event.message
        return event

    def expire(self, now: float) -> Closed | None:
        if self._connection is None or now < self.lease_until:
            return None
        path = self._path if isinstance(self, Listener) else None
        self._queue(now, Kind.CLOSE, self._connection, self._echo, b"", path)
        return self._close()

    def flush(self, now: float) -> list[Send]:
        if now >= self._send_at():
            self._beat(now)
            self._sent_at, self._owed = now, False
            self._beat_at, self._retry_at = self._next_beat(), now + self._retry_s
        sends, self._outbox = self._outbox, []
        return sends

    def deadline(self) -> float:
        send_at = self._send_at()
        return send_at if self._connection is None or send_at < self.lease_until else self.lease_until

    def on_peer_clock(self, moment: float) -> int:
        """A timestamp that the peer's clock will reach no later than ours reaches `moment`."""
        return (self._echo + math.floor((moment - self._heard_at) * 1000)) % WRAP

    def _opening(self, now: float, frame: Frame, path: Path | None) -> LinkEvent | None:
        raise NotImplementedError

    def _beat(self, now: float) -> None:
        raise NotImplementedError

    def _next_beat(self) -> float:
        raise NotImplementedError

    def _next_call(self) -> float:
        """When to send while there is no connection."""
        raise NotImplementedError

    def _send_at(self) -> float:
        if self._connection is None:
            return self._next_call()
        if self._owed:
            return -NEVER
        retry_at = self._retry_at if self._retry_at > self._overdue_at else self._overdue_at
        return retry_at if retry_at < self._beat_at else self._beat_at

    def _in_connection(self, now: float, frame: Frame, path: Path | None) -> LinkEvent | None:
        ahead = ahead_by(frame.sequence, self._heard_sequence)
        if ahead <= 0:
            raise RejectedError("reordered" if ahead else "repeated")
        is_state = frame.kind in (_STATE, _POLL)
        if not is_state and frame.kind == Kind.CLOSE:
            return self._close()
        lease_until = self._lease_from(now, frame)
        event = None
        if is_state:
            if frame.body != self._heard_body:
                event = Heard(self.peer, _read_body(self._hears, frame.body), opened=not self.up)
                self._heard_body, self.up = frame.body, True
        elif frame.kind == Kind.OPEN and self.up:  # Repeated until our first frame gets through.
            event = Heard(self.peer, self._state_in(_read_body(Greeting, frame.body)))
            self._heard_body, self._owed = None, True
        else:
            raise RejectedError("malformed")
        self._accept(now, frame, lease_until, path)
        return event

    def _lease_from(self, now: float, frame: Frame) -> float:
        """An echo from the future wraps round to a great age, so it is stale too."""
        now_ms = math.floor(now * 1000)
        lease_until = (now_ms - (now_ms - frame.echo) % WRAP) / 1000 + self.spec.max_age_s
        if lease_until <= now:
            raise RejectedError("stale")
        return lease_until

    def _accept(self, now: float, frame: Frame, lease_until: float, path: Path | None) -> None:
        kind, _, _, self._connection, self._heard_sequence, self._echo, echo, _ = frame
        self._heard_at, self.lease_until, self._path = now, lease_until, path
        self._overdue_at = lease_until - self._overdue_before_s
        self._owed = self._owed or kind == _POLL
        self._mismatch = None
        if self._polled and self._polled[0] == echo:
            self.round_trip_s, self._polled = now - self._polled[1], None

    def _state_in(self, greeting: Greeting) -> object:
        try:
            return read(self._hears, greeting.state)
        except MalformedError:
            raise RejectedError("malformed") from None

    def _close(self) -> Closed | None:
        was_up, self.up = self.up, False
        self._connection = self._heard_body = self.heard = self.round_trip_s = None
        self.lease_until, self.paths = -NEVER, Paths()
        self._nonce = self._nonces.draw()
        return Closed(self.peer) if was_up else None

    def _differs(self, what: Literal["version", "config"]) -> Mismatch | None:
        """Reported once, though the peer goes on trying."""
        known, self._mismatch = self._mismatch, Mismatch(self.peer, what)
        return None if known == self._mismatch else self._mismatch

    def _queue(self, now: float, kind: int, connection: bytes, echo: int, body: bytes, path: Path | None) -> None:
        sender, receiver = self._addresses
        stamp, self._sent_sequence = timestamp(now), (self._sent_sequence + 1) % WRAP
        if kind == _POLL:
            self._polled = stamp, now
        data = self._seal.encode((kind, sender, receiver, connection, self._sent_sequence, stamp, echo, body))
        self._outbox.append(tuple.__new__(Send, (self.peer, data, path)))


class Caller(Link):
    def __init__(self, spec: LinkSpec, hears: type, nonces: Nonces, about: Mapping[str, Any]) -> None:
        super().__init__(spec, spec.caller, spec.listener, hears, nonces, about)

    def _next_call(self) -> float:
        return self._sent_at + self.spec.heartbeat_s

    def _next_beat(self) -> float:
        """The listener sets the pace. A caller beats unasked only when a poll is late."""
        return self._sent_at + (self.spec.heartbeat_s + self._retry_s)

    def _beat(self, now: float) -> None:
        if self._connection is None:
            self._queue(now, Kind.HELLO, self._nonce + bytes(NONCE_BYTES), 0, b"", None)
        elif not self.up:
            self._queue_open(now, self._connection, self._echo)
        else:
            kind = _STATE if self._owed or now < self._overdue_at else _POLL
            self._queue(now, kind, self._connection, self._echo, self._body, None)

    def _queue_open(self, now: float, connection: bytes, echo: int) -> None:
        body = pack(Greeting(self.spec.config, self._about, self._saying))
        self._queue(now, Kind.OPEN, connection, echo, body, None)

    def _opening(self, now: float, frame: Frame, path: Path | None) -> LinkEvent | None:
        if frame.kind != Kind.WELCOME:
            raise RejectedError("connection")
        if self._connection is not None or frame.connection[:NONCE_BYTES] != self._nonce:
            raise RejectedError("opening")
        lease_until = self._lease_from(now, frame)
        greeting = _read_body(Greeting, frame.body)
        if greeting.config != self.spec.config:
            # The listener raises its alarm only on a frame that it can prove fresh, so it is sent one.
            self._queue_open(now, frame.connection, frame.timestamp)
            self.rejected["config"] += 1
            self._nonce = self._nonces.draw()
            return self._differs("config")
        self.peer_about, self._owed = greeting.about, True
        self._accept(now, frame, lease_until, path)
        return None


class Listener(Link):
    def __init__(self, spec: LinkSpec, hears: type, nonces: Nonces, about: Mapping[str, Any]) -> None:
        super().__init__(spec, spec.listener, spec.caller, hears, nonces, about)
        self._phase = address(spec.caller)[0] % _PHASES / _PHASES if spec.phase is None else spec.phase
        self.rivals = Rivals(spec.max_age_s)

    def _next_call(self) -> float:
        return NEVER

    def _next_beat(self) -> float:
        beat_s = self.spec.heartbeat_s
        return (math.floor(self._sent_at / beat_s - self._phase + 1e-3) + 1 + self._phase) * beat_s

    def _beat(self, now: float) -> None:
        assert self._connection is not None
        self._queue(now, _POLL, self._connection, self._echo, self._body, self._path)
        if len(self.paths.ways) > 1:
            poll = self._outbox.pop()
            self._outbox += (poll._replace(path=way) for way in self.paths.ways.values())

    def _opening(self, now: float, frame: Frame, path: Path | None) -> LinkEvent | None:
        """A HELLO is answered from no memory of it, so a replayed one can displace nothing."""
        if frame.kind not in (Kind.HELLO, Kind.OPEN):
            raise RejectedError("connection")
        if self.up:
            if frame.kind == Kind.HELLO:
                self.rivals.called(now, frame)
            raise RejectedError("opening")
        if frame.kind == Kind.HELLO:
            welcome = pack(Greeting(self.spec.config, self._about))
            connection = frame.connection[:NONCE_BYTES] + self._nonce
            self._queue(now, Kind.WELCOME, connection, frame.timestamp, welcome, path)
            return None
        if frame.connection[NONCE_BYTES:] != self._nonce:
            raise RejectedError("opening")
        lease_until = self._lease_from(now, frame)
        greeting = _read_body(Greeting, frame.body)
        if greeting.config != self.spec.config:
            self.rejected["config"] += 1
            return self._differs("config")
        heard = Heard(self.peer, self._state_in(greeting), opened=True)
        self.peer_about, self.up, self._owed = greeting.about, True, True
        self._accept(now, frame, lease_until, path)
        return heard


def _read_body(kind: type[Body], body: bytes) -> Body:
    try:
        return unpack(kind, body)
    except MalformedError:
        raise RejectedError("malformed") from None
