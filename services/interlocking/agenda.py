"""Which routes, lines and crossings need another look, so that an input costs the same in a station of any size."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush

from blockpost.protocol.link import NEVER
from blockpost.services.interlocking.ledger import Ledger


@dataclass
class Task:
    work: Callable[[str], None]
    subject: str
    watches: list[str] = field(default_factory=list)
    due_at: float = NEVER


class Agenda:
    """A task runs when something that it watches is touched, or at a moment that it has asked the clock about.

    The simulator checks this against running them all.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._tasks: dict[str, Task] = {}
        self._watchers: dict[str, dict[str, None]] = {}
        self._ready: dict[str, None] = {}
        self._timers: list[tuple[float, str]] = []

    def add(self, key: str, work: Callable[[str], None], subject: str, watches: Iterable[str]) -> None:
        if key not in self._tasks:
            self._tasks[key] = Task(work, subject)
            self.watch(key, watches)
        self._ready[key] = None

    def watch(self, key: str, names: Iterable[str]) -> None:
        watches, watchers = self._tasks[key].watches, self._watchers
        for name in names:
            if key not in (own := watchers.setdefault(name, {})):
                own[key] = None
                watches.append(name)

    def remove(self, key: str) -> None:
        for name in self._tasks.pop(key).watches:
            del self._watchers[name][key]

    def watching(self, name: str) -> Iterable[str]:
        return self._watchers.get(name, ())

    def look_at_everything(self) -> None:
        self._ready |= dict.fromkeys(self._tasks)

    def has_work(self) -> bool:
        ledger, ready = self._ledger, self._ready
        for name in ledger.stirred:
            if watchers := self._watchers.get(name):
                ready |= watchers
        ledger.stirred.clear()
        while self.next_due_at() <= ledger.clock.now:
            key = heappop(self._timers)[1]
            self._tasks[key].due_at, ready[key] = NEVER, None
        return bool(ready)

    def work(self) -> None:
        clock = self._ledger.clock
        others_at = clock.wake_at
        while self.has_work():
            ready, self._ready = self._ready, {}
            for key in ready:
                if task := self._tasks.get(key):
                    clock.wake_at = NEVER
                    task.work(task.subject)
                    if clock.wake_at != task.due_at:
                        task.due_at = clock.wake_at
                        if task.due_at < NEVER:
                            heappush(self._timers, (task.due_at, key))
        clock.wake_at = others_at

    def next_due_at(self) -> float:
        timers = self._timers
        while timers:
            moment, key = timers[0]
            if (task := self._tasks.get(key)) and task.due_at == moment:
                return moment
            heappop(timers)
        return NEVER
