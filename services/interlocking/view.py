"""Posts what the interlocking believes on a board, for clients to follow."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from blockpost.protocol.commands import Acknowledge, Reply
from blockpost.protocol.desk import Board
from blockpost.services.actor import Note
from blockpost.services.interlocking import cancelling
from blockpost.services.interlocking.locks import QUARANTINE
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.services.links import INTERLOCKING

_START_UP_S = 5.0
"""Links that come up within this time of a start raise no alarm in the log."""
_OPENINGS_A_SECOND = 200
"""A large station's links take turns, so it has longer."""
_POSTS_AT_ONCE = 400
"""When thousands of links are lost, telling of them all at once would lose the rest."""


class View:
    def __init__(self, yard: Yard, board: Board) -> None:
        self.is_behind = False
        self._yard = yard
        self._board = board
        self._logged: dict[str, list[str]] = {}
        self._quiet_until: float | None = yard.clock.now + max(_START_UP_S, len(yard.peers) / _OPENINGS_A_SECOND)
        self._unheard = set(yard.peers)
        self._ready = False
        self._link_alarms: dict[str, list[str]] = {}
        self._linked: set[str] = set()
        self._losses: Counter[str] = Counter()
        self._standing: dict[str, dict[str, bool]] = {}
        """Each object's alarms, and whether each has been acknowledged."""

    def refresh_timers(self, now: float) -> None:
        """Call each second, for what changes with time alone."""
        touch = self._yard.ledger.redraw
        for name in (INTERLOCKING, *self._yard.workings):
            touch(name)
        if self._quiet_until is not None and now >= self._quiet_until:
            self._quiet_until = None
            for name in sorted(self._unheard):
                touch(name)
            self._unheard.clear()

    def set_link_alarms(self, peer: str, alarms: list[str]) -> None:
        if alarms != self._link_alarms.get(peer, []):
            self._link_alarms[peer] = alarms
            self._yard.ledger.redraw(peer)

    def acknowledge(self, command: Acknowledge) -> Reply:
        """An alarm stands as long as its cause. That of a setting given up has none left, so this ends it."""
        prefix = self._yard.station.plan.prefix  # The dispatcher puts it before the names of links too.
        names = [name for name in self._standing if command.object in (None, name, prefix + name)]
        if command.object is not None and not names:
            return Reply(False, f"{command.object[:80]!r} has no alarm")
        for name in names:
            if not all(self._standing[name].values()):
                self._standing[name] = dict.fromkeys(self._standing[name], True)
                self._yard.given_up.pop(name, None)
                self._yard.ledger.notes.append(Note(name, "alarm acknowledged", who=command.who[:64]))
                self._yard.ledger.redraw(name)
        return Reply(True)

    def post(self, now: float) -> list[Note]:
        """Returns a note for each alarm that has been raised or has cleared. Call again while `is_behind`."""
        yard, board = self._yard, self._board
        if not yard.ledger.touched:
            return []
        waiting = iter(yard.ledger.touched)
        touched, yard.ledger.touched = list(islice(waiting, _POSTS_AT_ONCE)), dict.fromkeys(waiting)
        self.is_behind = bool(yard.ledger.touched)
        notes: list[Note] = []
        for name in touched:
            if name in yard.directions:  # A chain of blocks has the id of its first.
                board.post("lines", name, {"direction": yard.directions[name], **self._added_by_rules(name)})
            if name in yard.station.plan.objects:
                board.post("objects", name, self._object(name))
            elif name in yard.station.routes:
                working = yard.workings.get(name)
                board.post("routes", name, self._route(working, now) if working else None)
            elif name in yard.station.plan.modes:
                board.post("modes", name, self._added_by_rules(name))
            notes += self._post_alarms(name)
        self._ready = self._ready or (not self.is_behind and self._can_set_routes())
        summary = {"ready": self._ready, "sealed_actions": yard.sealed_actions}
        board.post("station", "summary", {**summary, "control": yard.control} if yard.station.plan.part else summary)
        return notes

    def _can_set_routes(self) -> bool:
        """A device that is in trouble is not waited for, or nobody could log in to detach it. Nor is a node."""
        yard, nodes = self._yard, self._yard.station.plan.nodes
        tracks = (track for track in yard.tracks.values() if not track.fitting.trouble and track.id not in nodes)
        signals = (signal for signal in yard.signals.values() if not signal.fitting.trouble and signal.id not in nodes)
        return (
            all(track.clear or track.reading == "occupied" for track in tracks)
            and all(peer.confirmed for peer in yard.peers.values() if peer.id not in nodes)
            and not any(signal.possibly_clear() for signal in signals if not signal.order.aspect)
        )

    def count_loss(self, name: str) -> None:
        """Call as a link opens or closes, since it may do both before its turn to be posted."""
        if self._yard.peers[name].fitting.linked:
            self._linked.add(name)
        elif name in self._linked:
            self._linked.remove(name)
            self._losses[name] += 1

    def _object(self, name: str) -> dict[str, Any]:
        yard = self._yard
        item, peer = yard.station.plan.objects[name], yard.peers[name]
        view = {"kind": item.object_kind, "link": "up" if peer.fitting.linked else "down", **peer.view()}
        view["link_losses"] = self._losses[name]
        if name in yard.tracks or name in yard.points:
            holders = yard.locks.holders(name, "path", "berth", "overlap", "lie", "fenced")
            view["locked"] = bool(holders)
            view["locked_by"] = ["journal" if holder == QUARANTINE else holder.lstrip("\0") for holder in holders]
        if name in yard.tracks:
            countdowns = (yard.quarantine_release, *(working.emergency for working in yard.workings_over(name)))
            view["releasing"] = any(countdown and name in countdown.sections for countdown in countdowns)
        if name in yard.signals or name in yard.blocks or name in yard.crossings:
            view["authority"] = name in yard.authorities
        return view | self._added_by_rules(name) | peer.fitting.view()

    def _added_by_rules(self, name: str) -> dict[str, Any]:
        return {key: value for rule in self._yard.rules["view"] for key, value in rule.view(name).items()}

    def _route(self, working: Working, now: float) -> dict[str, Any]:
        state: str = working.stage if working.held else "overlap"
        due = None if working.held else working.stand_due
        if working.emergency:
            state, due = "releasing", working.emergency.due
        elif working.cancelled_at is not None:
            state, due = "cancelling", working.cancelled_at + cancelling.delay_s(self._yard, working)
        due = due or (working.first_due if working.route.sections[0] in working.held else None)
        in_first = any(self._yard.tracks[name].holds_vehicle for name in working.route.path_to_prove[:1])
        return {
            "state": state,
            "signal": "clear" if working.clear else "stop" if working.asked_until is None else "asked",
            "entered": not working.whole or (working.ever_cleared and (in_first or working.has_left_first)),
            "held_by": working.held_by,
            "held_by_objects": list(working.held_by_objects),
            "sections": list(working.held),
            "overlap": working.overlap_held,
            "release_in_s": None if due is None or due == math.inf else max(0, math.ceil(due - now)),
            "by": working.by,
        }

    def _alarms(self, name: str) -> Iterator[str]:
        yard = self._yard
        if name in yard.peers:
            yield from yard.peers[name].alarms()
        yield from self._link_alarms.get(name, ())
        for rule in yard.rules["alarms"]:
            yield from rule.alarms(name)
        if name in yard.given_up:
            yield yard.given_up[name]
        if name == INTERLOCKING and not yard.journal_writable:
            yield "journal cannot be written: no new route is set (L10)"
        if name == INTERLOCKING and yard.quarantined:
            yield "journal was lost: sections are locked until emergency release (L10)"

    def _post_alarms(self, name: str) -> Iterator[Note]:
        alarms = list(self._alarms(name))
        standing = self._standing.pop(name, {})
        if alarms:
            self._standing[name] = {text: standing.get(text, False) for text in alarms}
        self._board.post("alarms", name, self._standing.get(name))
        if name in self._unheard:
            if alarms and not self._yard.peers[name].mismatch:
                return
            self._unheard.discard(name)
        before = self._logged.pop(name, [])
        if alarms:
            self._logged[name] = alarms
        yield from (Note(name, f"alarm: {text}", "warning") for text in alarms if text not in before)
        yield from (Note(name, f"alarm over: {text}") for text in before if text not in alarms)
