"""How a client, such as the panel, follows a server's state and gives it commands over a safe link.

Here too frames carry state. The client says how far it has read and which commands it still wants answered;
the server says what has changed since, and its answers.
"""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, takewhile
from typing import Any

from blockpost.protocol.codec import pack
from blockpost.protocol.commands import Reply
from blockpost.protocol.exchange import Exchange
from blockpost.protocol.link import Closed, Heard, LinkEvent

MAX_COMMAND_BYTES = 4096
MAX_WAITING = 64
_COMMANDS_A_FRAME = 4
_ENTRY_BYTES_A_FRAME = 24_000


@dataclass(frozen=True)
class Request:
    number: int
    command: Mapping[str, Any]


@dataclass(frozen=True)
class Answer:
    number: int
    reply: Reply


@dataclass(frozen=True)
class Requests:
    seen: int = 0
    requests: tuple[Request, ...] = ()


@dataclass(frozen=True)
class Bulletin:
    upto: int = 0
    more: bool = True
    entries: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By topic, then by key. None removes the key."""
    answers: tuple[Answer, ...] = ()


class Board:
    """A server's published state. Each change has a version, so a client is sent only what it lacks."""

    def __init__(self) -> None:
        self.version = 0
        self.topics: dict[str, dict[str, Any]] = {}
        """As a client that is up to date has them."""
        self._entries: dict[tuple[str, str], tuple[int, Any]] = {}

    def post(self, topic: str, key: str, value: Any) -> None:
        """`value` is plain data that the caller does not change afterwards."""
        if self._entries.get((topic, key), (0, None))[1] != value:
            self.version += 1
            self._entries.pop((topic, key), None)  # Keeps the entries in order of version.
            self._entries[topic, key] = self.version, value
            if value is None:
                del self.topics[topic][key]
            else:
                self.topics.setdefault(topic, {})[key] = value

    def since(self, seen: int) -> tuple[int, dict[str, dict[str, Any]]]:
        """As many of the changes as fit in a frame, oldest first, and the version that they reach."""
        newer = list(takewhile(lambda entry: entry[1][0] > seen, reversed(self._entries.items())))
        entries: dict[str, dict[str, Any]] = {}
        room = _ENTRY_BYTES_A_FRAME
        while newer and room > 0:
            (topic, key), (seen, value) = newer.pop()
            entries.setdefault(topic, {})[key] = value
            room -= len(pack((key, value)))
        return seen, entries


@dataclass
class _Session:
    seen: int = 0
    done: int = 0
    answers: tuple[Answer, ...] = ()
    told: tuple[int, tuple[Answer, ...]] | None = None
    told_at_version = 0
    told_all = False

    def answer(self, number: int, reply: Reply) -> None:
        self.answers = tuple(sorted((*self.answers, Answer(number, reply)), key=lambda answer: answer.number))


class Desk:
    """The server's side. A command is carried out at most once, and never on a later connection."""

    def __init__(self, exchange: Exchange, board: Board) -> None:
        self._exchange = exchange
        self._board = board
        self._sessions: dict[str, _Session] = {}

    def handle(self, event: LinkEvent, carry_out: Callable[[Mapping[str, Any]], Reply]) -> None:
        self.relay(event, lambda command, answer: answer(carry_out(command)))

    def relay(self, event: LinkEvent, pass_on: Callable[[Mapping[str, Any], Callable[[Reply], None]], None]) -> None:
        """For a server that may answer later."""
        if not isinstance(event, Heard):
            self._sessions.pop(event.peer, None)
            return
        session = self._sessions.setdefault(event.peer, _Session())
        session.seen = event.message.seen
        wanted = {request.number for request in event.message.requests}
        session.answers = tuple(answer for answer in session.answers if answer.number in wanted)
        for request in event.message.requests[:_COMMANDS_A_FRAME]:
            if request.number > session.done:
                session.done = request.number
                pass_on(request.command, partial(session.answer, request.number))

    def publish(self) -> None:
        """A bulletin that is full already has no room for news, so it stands until it is read."""
        version = self._board.version
        for peer, session in self._sessions.items():
            telling = session.seen, session.answers
            if telling != session.told or (session.told_all and session.told_at_version != version):
                upto, entries = self._board.since(session.seen)
                session.told, session.told_at_version, session.told_all = telling, version, upto >= version
                self._exchange.say(peer, Bulletin(upto, upto < version, entries, session.answers))


class Client:
    """The client's side. `topics` is the last whole copy of the board, and is current while `up`."""

    def __init__(self, exchange: Exchange, server: str) -> None:
        self.server = server
        self.up = False
        self.topics: dict[str, dict[str, Any]] = {}
        self._exchange = exchange
        self._filling: dict[str, dict[str, Any]] = {}
        self._changes: dict[tuple[str, str], None] = {}
        self._seen = self._numbered = self._closures = 0
        self._waiting: deque[tuple[Request, Callable[[Reply], None] | None]] = deque()

    def topic(self, name: str) -> Mapping[str, Any]:
        return self.topics.get(name, {})

    @property
    def version(self) -> tuple[int, bool, int]:
        """Differs whenever `up` or `topics` may."""
        return self._closures, self.up, self._seen

    @property
    def idle(self) -> bool:
        return not self._waiting

    def take_changes(self) -> dict[tuple[str, str], None]:
        """The topics and keys that have been told since the last call."""
        changes, self._changes = self._changes, {}
        return changes

    def ask(self, command: Mapping[str, Any], answered: Callable[[Reply], None] | None = None) -> None:
        """A command is never kept for later: while the link is down it is refused."""
        if refusal := self._cannot_send(command):
            if answered:
                answered(Reply(False, refusal))
            return
        self._numbered += 1
        self._waiting.append((Request(self._numbered, command), answered))
        self._speak()

    def handle(self, event: LinkEvent) -> None:
        if isinstance(event, Heard):
            self._read(event.message)
        elif isinstance(event, Closed):
            self.up, self._seen, self._filling = False, 0, {}
            self._closures += 1
            while self._waiting:
                self._answer(Reply(False, f"the link to the {self.server} was lost; it may have acted"))
        self._speak()

    def _cannot_send(self, command: Mapping[str, Any]) -> str | None:
        if not self.up:
            return f"the {self.server} is not connected"
        if len(self._waiting) >= MAX_WAITING:
            return f"{MAX_WAITING} commands are waiting already"
        try:
            size = len(pack(command))
        except (ValueError, OverflowError, TypeError):
            return "the command holds a number or text that cannot be sent"
        return f"the command is over {MAX_COMMAND_BYTES} bytes" if size > MAX_COMMAND_BYTES else None

    def _read(self, bulletin: Bulletin) -> None:
        for topic, entries in bulletin.entries.items():
            mine = self._filling.setdefault(topic, {})
            for key, value in entries.items():
                self._changes[topic, key] = None
                if value is None:
                    mine.pop(key, None)
                else:
                    mine[key] = value
        self._seen = bulletin.upto
        if not bulletin.more:
            self.up, self.topics = True, self._filling
        for answer in bulletin.answers:
            if self._waiting and self._waiting[0][0].number == answer.number:
                self._answer(answer.reply)

    def _answer(self, reply: Reply) -> None:
        if answered := self._waiting.popleft()[1]:
            answered(reply)

    def _speak(self) -> None:
        requests = tuple(request for request, _ in islice(self._waiting, _COMMANDS_A_FRAME))
        self._exchange.say(self.server, Requests(self._seen, requests))
