"""One input to the core and what it decided, and their form in the journal. Recording and replay share this."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, get_args

from blockpost.protocol.codec import as_data, read
from blockpost.protocol.commands import Command, Reply
from blockpost.protocol.link import NEVER, Heard
from blockpost.protocol.messages import Order, Status
from blockpost.services.actor import Note
from blockpost.services.interlocking.core import Input, Interlocking


class Decisions(NamedTuple):
    orders: Mapping[str, Order]
    unsaved: Mapping[str, Any]
    reply: Reply | None
    notes: list[Note]
    wake_at: float | None

    def written(self) -> dict[str, Any]:
        return {name: as_data(value) for name, value in self._asdict().items() if value}


def at_birth(core: Interlocking) -> Decisions:
    return _since(core, {}, 0, None)


def decide(core: Interlocking, now: float, event: Input) -> Decisions:
    """The ledger may hold more than this input's doing, and that is left out."""
    orders, notes = dict(core.ledger.orders), len(core.ledger.notes)
    return _since(core, orders, notes, core.handle(now, event))


def _since(core: Interlocking, orders: Mapping[str, Order], notes: int, reply: Reply | None) -> Decisions:
    ledger, wake_at = core.ledger, core.deadline()
    given = {name: order for name, order in ledger.orders.items() if order is not orders.get(name)}
    return Decisions(given, dict(ledger.unsaved), reply, ledger.notes[notes:], wake_at if wake_at < NEVER else None)


def write_input(event: Input) -> dict[str, Any]:
    written = {"is": type(event).__name__, **as_data(event)}
    if isinstance(event, Heard):
        written["message"]["is"] = type(event.message).__name__
    return written


def read_input(written: Mapping[str, Any]) -> Input:
    kind, values = _INPUTS[written["is"]], {key: value for key, value in written.items() if key != "is"}
    if kind is Heard:
        values["message"] = read(_STATUSES[values["message"]["is"]], values["message"])
    event: Input = read(kind, values) if issubclass(kind, Command) else kind(**values)
    return event


def _family(*kinds: type) -> Iterator[type]:
    for kind in kinds:
        yield kind
        yield from _family(*kind.__subclasses__())


_INPUTS: Mapping[str, Any] = {kind.__name__: kind for kind in _family(*get_args(Input))}
_STATUSES: Mapping[str, Any] = {kind.__name__: kind for kind in _family(Status)}
