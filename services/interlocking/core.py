"""The interlocking as a pure state machine: each input is applied, and then what it bears on is looked at again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from blockpost.protocol.commands import (
    CancelRoute,
    ChangeDevice,
    Command,
    Confirm,
    RefusedError,
    Reply,
    Sealed,
    SetRoute,
    ThrowPoints,
)
from blockpost.protocol.keys import Nonces
from blockpost.protocol.link import Closed, Heard, LinkEvent, Mismatch
from blockpost.protocol.messages import Status
from blockpost.services.interlocking import (
    authorities,
    cancelling,
    commands,
    directions,
    emergency,
    nodes,
    refitting,
    release,
    restart,
    rule_book,
    setting,
    signalling,
)
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.conditions import journal_writable
from blockpost.services.interlocking.seals import Seals
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.station import Station

MAX_WHO_LENGTH = 64


@dataclass(frozen=True)
class Tick:
    """The deadline has come."""


@dataclass(frozen=True)
class Written:
    """Whether everything in the ledger's `unsaved` has reached the disk."""

    ok: bool


@dataclass(frozen=True)
class Dated:
    """What to add to the clock for the time of day."""

    epoch_offset_s: float


Input = LinkEvent | Command | Tick | Written | Dated


class Interlocking:
    def __init__(self, station: Station, now: float, records: restart.Records | None, seed: bytes) -> None:
        """`records` are the journal's, or None if it could not be read."""
        self.yard = Yard(station, now, restart.keyed(records, "trailed:"), self._track_changed, self._work_route)
        self.yard.rules = rule_book.rules_for(self.yard)
        self.ledger = self.yard.ledger
        self._seals = Seals(self.yard, Nonces(seed))
        self._settling: dict[str, Track] = {}
        self._once_written: list[Callable[[], object]] = []
        restart.restore(self.yard, records)
        self._draw_up_agenda(station)
        self._settle()

    def _draw_up_agenda(self, station: Station) -> None:
        """Routes come and go. No id has a control character, so these keys are not theirs."""
        for name, line in station.lines.items():
            self.yard.agenda.add(f"\0{name}", self._work_line, name, directions.bearing_on(line))
        for name, tracks in station.crossed_tracks.items():
            watches = name, *station.sections_at(name), *(track.line for track in tracks if track.line)
            self.yard.agenda.add(f"\0{name}", self._tell_crossing, name, watches)

    def deadline(self) -> float:
        return min(self.yard.clock.wake_at, self.yard.agenda.next_due_at())

    def reconsider_everything(self) -> None:
        self.yard.clock.start_round(self.yard.clock.now)
        self.yard.agenda.look_at_everything()
        self._settle()

    def meant_by(self, command: Command) -> Command:
        """For a confirmation, the sealed action that it would carry out."""
        return (isinstance(command, Confirm) and self._seals.waiting_for(command.seal)) or command

    def handle(self, now: float, event: Input) -> Reply | None:
        """Orders, notes and records to be saved collect in the ledger. A command gets a reply."""
        self.yard.clock.start_round(now)
        reply = None
        match event:
            case Heard():
                self._hear(event.peer, event.message)
            case Closed():
                self._hear(event.peer, None)
            case Mismatch():
                self.yard.peers[event.peer].mismatch = event.what
                self.ledger.touch(event.peer)
            case Written():
                self._written(event.ok)
            case Dated():
                self.yard.epoch_offset_s = event.epoch_offset_s
            case Command():
                reply = self._obey(event)
        self._settle()
        return reply

    def _hear(self, peer: str, status: Status | None) -> None:
        self.yard.peers[peer].hear(status)
        for rule in self.yard.rules["heard"]:
            rule.heard(peer)

    def _obey(self, command: Command) -> Reply:
        try:
            if not 0 < len(command.who) <= MAX_WHO_LENGTH:
                raise RefusedError(f"'who' must have 1 to {MAX_WHO_LENGTH} characters")
            match command:
                case SetRoute():
                    return commands.set_route(self.yard, command)
                case CancelRoute():
                    return commands.cancel_route(self.yard, command)
                case ThrowPoints():
                    return commands.throw_points(self.yard, command)
                case ChangeDevice():
                    return refitting.begin(self.yard, command)
                case Sealed():
                    return self._seals.request(command)
                case Confirm():
                    reply, action = self._seals.confirm(command)
                    self._once_written.append(action)
                    return reply
            return self._pass_to_rules(command)
        except RefusedError as refusal:
            return refusal.reply

    def _pass_to_rules(self, command: Command) -> Reply:
        for rule in self.yard.rules["obey"]:
            if reply := rule.obey(command):
                self.yard.agenda.look_at_everything()
                return reply
        raise RefusedError("only the dispatcher of a line takes that command")

    def _carry_out_sealed(self, action: Callable[[], object]) -> None:
        self.yard.agenda.look_at_everything()
        try:
            action()
        except RefusedError as refusal:
            self.ledger.note("interlocking", f"that sealed action was not carried out: {refusal}", "R12", "error")

    def _written(self, ok: bool) -> None:
        yard = self.yard
        actions, self._once_written = self._once_written, []
        if ok != yard.journal_writable:
            yard.journal_writable = ok
            self.ledger.touch("interlocking")
        if ok:
            for key in self.ledger.unsaved:
                self.ledger.stirred[key.partition(":")[2]] = None
            self.ledger.unsaved.clear()
            for action in actions:
                self._carry_out_sealed(action)
            return
        if actions:
            self.ledger.note("interlocking", "that sealed action was not carried out", "L10", "error")
        for working in list(yard.workings.values()):
            if working.stage == "setting" and not working.thrown:
                setting.give_up(yard, working, list(journal_writable(yard)))

    def _track_changed(self, track: Track, change: Change) -> None:
        yard = self.yard
        self._settling.pop(track.id, None)
        if change == "vacated":
            self._settling[track.id] = track
        elif change != "cleared":
            emergency.newly_occupied(yard, track.id)
            for machine in yard.points_in.get(track.id, ()):
                for end in machine.ends:
                    yard.points[end].withdraw_unstarted_throw()
        if change in ("entered", "cleared"):
            self.ledger.note(track.id, "occupied" if change == "entered" else "clear", level="debug")
        for working in yard.workings_near(track.id):
            working.passage.observe(track, change)
            if change in ("entered", "shunted") and track.id in working.held:
                cancelling.train_entered(yard, working)
        for rule in yard.rules["track_changed"]:
            rule.track_changed(track, change)

    def _settle(self) -> None:
        """One decision can open the way for another, so go round until nothing more changes."""
        yard = self.yard
        nodes.follow_simulated_trains(yard)
        self._run_clear_delays()
        refitting.advance(yard)
        while True:
            changes = self.ledger.changes
            yard.agenda.work()
            emergency.advance_quarantine(yard)
            authorities.advance(yard)
            for rule in yard.rules["advance"]:
                rule.advance()
            if changes == self.ledger.changes and not yard.agenda.has_work():
                self._give_orders()
                if not yard.agenda.has_work():
                    return

    def _give_orders(self) -> None:
        yard, before = self.yard, self.yard.neighbour.order
        for rule in yard.rules["give_orders"]:
            rule.give_orders()
        granted = {signal: granted.authority for signal, granted in yard.authorities.items()}
        wires = nodes.wires_for_the_world(yard)
        if (granted, wires, yard.cranks, yard.barred) != (
            before.authorities,
            before.nodes,
            before.cranks,
            before.barred,
        ):
            yard.neighbour.give(
                replace(before, authorities=granted, nodes=wires, cranks=yard.cranks, barred=yard.barred)
            )

    def _run_clear_delays(self) -> None:
        """T2. The delay is the same for all, so they fall due in the order that they were vacated."""
        while self._settling:
            track = next(iter(self._settling.values()))
            if not self.yard.clock.reached(track.clear_at or 0.0):
                break
            self._settling.pop(track.id).ask_if_still_clear()

    def _work_route(self, name: str) -> None:
        working = self.yard.workings[name]
        if working.stage == "setting":
            setting.advance(self.yard, working)
        for rule in (signalling, release, cancelling, emergency):
            if working.stage == "locked" and name in self.yard.workings:
                rule.advance(self.yard, working)

    def _work_line(self, name: str) -> None:
        directions.advance(self.yard, name)

    def _tell_crossing(self, name: str) -> None:
        yard, crossed = self.yard, self.yard.station.crossed_tracks[name]
        yard.crossings[name].tell(
            close=bool(yard.locks.holders(name, "closed")),
            tracks={section: yard.tracks[section].report() for track in crossed for section in track.sections},
            directions={track.line: yard.directions[track.line] for track in crossed if track.line},
        )
