"""S12: a train must come from a section beside it, and go on to one."""

from collections.abc import Iterator, Mapping
from typing import Any

from blockpost.protocol.commands import RefusedError, ResetSection, Sealed
from blockpost.services.interlocking.believed.tracks import Change, Track
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.restart import keyed
from blockpost.services.interlocking.rule import Rule, SealedAction
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.station import Station


class Following(Rule):
    """Only an occupation that was seen to come from somewhere is a train. Any other may be a failed circuit."""

    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._trains: dict[str, None] = {}
        self._arriving: dict[str, None] = {}
        """Sections whose neighbour's report may still be on its way."""
        self._leaving: dict[str, None] = {}
        self._appeared: dict[str, None] = {}

    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.follow_trains

    def restore(self, records: Mapping[str, Any]) -> None:
        self._trains = {name: None for name in keyed(records, "train:") if name in self.yard.tracks}
        for name in keyed(records, "vanished:"):
            if name in self.yard.tracks:
                self.yard.tracks[name].count_as_occupied(True)
                self._hold_block(name, on=True)

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, ResetSection):
            return None
        track = known(self.yard.tracks, command.section, "section")
        if not track.vanished:
            raise RefusedError(f"no train has vanished in {track.id}", "S12", (track.id,))
        return SealedAction(track.id, f"reset of section {track.id}", "S12", lambda: self._set_vanished(track, False))

    def track_changed(self, track: Track, change: Change) -> None:
        name = track.id
        if change == "entered":
            self._arriving[name] = None
        elif change == "vacated" and track.holds_vehicle and name in self._trains:
            self._leaving[name] = None
            self._hold_block(name, on=not self._has_gone_on(track))  # Its own signal must not clear meanwhile.
        elif change in ("vacated", "cleared"):
            self._follow(name, on=False)  # One that was silent may have been passed through.
        if change != "vacated" and name in self._leaving:
            del self._leaving[name]
            self._hold_block(name, on=track.vanished)
        if change == "cleared":
            self._appeared.pop(name, None)

    def tracks_dropped_together(self) -> None:
        """A train that was there before the outage is still one."""
        yard = self.yard
        for name in (*self._trains, *self._arriving):
            if name not in yard.station.line_of and yard.tracks[name].dropped_at >= yard.clock.now - yard.skew_s:
                self._arriving.pop(name, None)
                self._follow(name, on=False)

    def _follow(self, name: str, *, on: bool) -> None:
        """Journalled, since a train that stands through a restart is never seen to arrive again."""
        if on == (name in self._trains):
            return
        if on:
            self._trains[name] = None
        else:
            del self._trains[name]
        self.yard.ledger.save(f"train:{name}", on or None)

    def advance(self) -> None:
        yard = self.yard
        for name in list(self._arriving):
            self._account_for(yard.tracks[name])
        for track in [yard.tracks[name] for name in self._leaving]:
            if track.clear_at is not None and yard.clock.reached(track.clear_at):
                del self._leaving[track.id]
                self._follow(track.id, on=False)
                self._hold_block(track.id, on=False)
                if not self._has_gone_on(track):
                    self._set_vanished(track, True)

    def _account_for(self, track: Track) -> None:
        yard, beside = self.yard, self._beside(track)
        if self._is_open_to_the_world(track) or any(other.holds_vehicle for other in beside):
            self._follow(track.id, on=True)
        elif not yard.clock.reached(track.dropped_at + yard.skew_s):
            return
        elif all(other.clear for other in beside) and not track.clear:
            self._appeared[track.id] = None
            yard.ledger.touch(track.id)
        del self._arriving[track.id]

    def _has_gone_on(self, track: Track) -> bool:
        skew_s = self.yard.skew_s
        return self._is_open_to_the_world(track) or any(
            other.reading != "clear"
            or other.vacated_at > track.vacated_at + (-skew_s if other.dropped_at > track.dropped_at else skew_s)
            for other in self._beside(track)
        )

    def _is_open_to_the_world(self, track: Track) -> bool:
        """It lies at the model's edge, or a train has been put on it or lifted off it by hand."""
        line, world = self.yard.station.line_of.get(track.id), self.yard.neighbour.status
        at_edge = line is not None and line.at_edge and line.sections[-1] == track.id
        return at_edge or (world is not None and track.id in world.by_hand)

    def _beside(self, track: Track) -> list[Track]:
        return [self.yard.tracks[name] for name in self.yard.station.plan.joints_of[track.id].values() if name]

    def _set_vanished(self, track: Track, vanished: bool) -> None:
        track.count_as_occupied(vanished)
        for working in self.yard.workings_over(track.id):
            working.passage.observe(track, "lost")  # It is no sign that the train has left the section before.
        self._hold_block(track.id, on=vanished)
        self.yard.ledger.save(f"vanished:{track.id}", vanished or None)
        self.yard.ledger.changes += 1

    def _hold_block(self, name: str, *, on: bool) -> None:
        if name in self.yard.blocks:
            self.yard.blocks[name].hold("S12", on=on)

    def alarms(self, name: str) -> Iterator[str]:
        if name in self._appeared:
            yield "occupied with no train beside it (S12)"
        if name in self.yard.tracks and self.yard.tracks[name].vanished:
            yield "a train has vanished here: occupied until a sealed reset (S12)"
