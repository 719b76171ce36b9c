"""The caller's end of a safe link (L1 to L4). It is handed the time, in milliseconds that never wrap."""

from binascii import unhexlify

from frames import CLOSE, HELLO, MASK, OPEN, POLL, STATE, WELCOME, Frame, Seal
from packing import pack, unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Link:
    def __init__(
        self, settings: "dict[str, Any]", is_order: "Callable[[dict[str, Any]], bool]", nonce: "Callable[[], bytes]"
    ) -> None:
        self.order: dict[str, Any] | None = None  # Only while there is a lease.
        self.lease_until = 0
        self.rejected: dict[str, int] = {}
        key, own, peer = (unhexlify(settings[name]) for name in ("key", "address", "listener_address"))
        self._seal = Seal(key, own, peer)
        self._config_hash = unhexlify(settings["config_hash"])
        self._heartbeat_ms: int = settings["heartbeat_ms"]
        self._max_age_ms: int = settings["max_age_ms"]
        self._is_order, self._new_nonce = is_order, nonce
        self._nonce = b""  # Drawn for the first HELLO: an ESP32's numbers are random only once its radio is on.
        self._connection = b""
        self._status: dict[str, Any] = {}
        self._sent_sequence = self._heard_sequence = self._echo = self._sent_at = 0
        self._owed = True
        self._outbox: list[bytes] = []

    def say(self, status: "dict[str, Any]") -> None:
        if status != self._status:
            self._status = status
            self._owed = self._owed or bool(self._connection)

    def expire(self, now: int) -> None:
        if self._connection and now >= self.lease_until:
            self._queue(now, CLOSE, self._connection, self._echo, b"")
            self._close()

    def receive(self, now: int, data: bytes) -> None:
        self.expire(now)  # A node that was held up must not renew its lease from what queued up meanwhile.
        try:
            frame = self._seal.decode(data)
            if frame.kind == WELCOME:
                self._welcomed(now, frame)
            else:
                self._in_connection(now, frame)
        except ValueError as error:
            self.rejected[str(error)] = self.rejected.get(str(error), 0) + 1

    def flush(self, now: int) -> list[bytes]:
        """The frames that are due."""
        beat_ms, idle_ms = self._heartbeat_ms, now - self._sent_at
        overdue = now > self.lease_until - self._max_age_ms + beat_ms * 11 // 5
        if not self._connection:
            if self._owed or idle_ms >= beat_ms:
                self._nonce = self._nonce or self._new_nonce()
                self._queue(now, HELLO, self._nonce + bytes(8), 0, b"")
        elif self._owed or idle_ms >= (beat_ms // 5 if overdue else beat_ms * 6 // 5):
            if self.order is None:
                self._queue_open(now, self._connection, self._echo)
            else:
                kind = POLL if overdue and not self._owed else STATE
                self._queue(now, kind, self._connection, self._echo, pack(self._status))
        frames, self._outbox = self._outbox, []
        return frames

    def _welcomed(self, now: int, frame: Frame) -> None:
        if self._connection or frame.connection[:8] != self._nonce:
            raise ValueError("opening")
        lease_until = self._lease_from(now, frame)
        if _read(frame.body).get("config") != self._config_hash:
            self._queue_open(now, frame.connection, frame.timestamp)  # So that the interlocking raises its alarm.
            self._close()
            raise ValueError("config")
        self._accept(frame, lease_until)

    def _in_connection(self, now: int, frame: Frame) -> None:
        if frame.connection != self._connection:
            raise ValueError("connection")
        ahead = (frame.sequence - self._heard_sequence) & MASK
        if not 0 < ahead <= MASK // 2:
            raise ValueError("reordered" if ahead else "repeated")
        if frame.kind == CLOSE:
            self._close()
            return
        lease_until = self._lease_from(now, frame)
        order = _read(frame.body)
        number = order.setdefault("order", 0)
        if frame.kind not in (STATE, POLL) or type(number) is not int or number < 0 or not self._is_order(order):
            raise ValueError("malformed")
        self.order = order
        self._accept(frame, lease_until)

    def _lease_from(self, now: int, frame: Frame) -> int:
        """It runs from when we last spoke. An echo from the future wraps round to a great age."""
        age_ms = (now - frame.echo) & MASK
        if age_ms >= self._max_age_ms:
            raise ValueError("stale")
        return now - age_ms + self._max_age_ms

    def _accept(self, frame: Frame, lease_until: int) -> None:
        self._connection, self._heard_sequence, self._echo = frame.connection, frame.sequence, frame.timestamp
        self.lease_until = lease_until
        self._owed = self._owed or frame.kind != STATE

    def _close(self) -> None:
        self.order, self._connection, self._nonce, self._owed = None, b"", b"", False

    def _queue_open(self, now: int, connection: bytes, echo: int) -> None:
        self._queue(now, OPEN, connection, echo, pack({"config": self._config_hash, "state": self._status}))

    def _queue(self, now: int, kind: int, connection: bytes, echo: int, body: bytes) -> None:
        self._sent_sequence = (self._sent_sequence + 1) & MASK
        self._sent_at, self._owed = now, False
        self._outbox.append(self._seal.encode(Frame(kind, connection, self._sent_sequence, now, echo, body)))


def _read(body: bytes) -> "dict[str, Any]":
    try:
        return unpack(body)
    except ValueError:
        raise ValueError("malformed")
