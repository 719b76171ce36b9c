"""Real processes as a backend, worked through the panel's HTTP API.

A fault names a process and never numbers it. The supervisor sends the signal, and only to a child of its own.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from blockpost.ops.chaos.backend import BackendError, Document
from blockpost.ops.chaos.live.client import NoAnswerError, PanelClient
from blockpost.ops.chaos.live.standing import StandingFaults
from blockpost.protocol.commands import LINK_FAULTS, PROCESS_FAULTS, WORLD_COMMANDS, Fault, RefusedError, Reply
from blockpost.services.links import INTERLOCKING, PANEL
from blockpost.topology.station import Station

_PANEL_RETURNS_S = 30.0
_UNTIL_MENDED_S = 86_400.0

Panels = Mapping[str, PanelClient]


class Live:
    inner_faults = ()

    def __init__(
        self, station: Station, panel: PanelClient, check: Callable[[], None], own: Panels | None = None
    ) -> None:
        """`check` is called before each look, and raises `BackendError` if the run is to end.

        `own` are the panels of a line's stations. Link faults go in there, since they may cut the dispatcher off.
        """
        self.station = station
        self.latest_look_s = 0.0
        """The most by which a look has come late, which is a measure of how busy the machine is."""
        self._panel = panel
        self._check = check
        self._own = own or {}
        self._link_faults = {name: StandingFaults(part.plan) for name, part in (station.parts or {"": station}).items()}
        self._panel_back_at = 0.0
        self._in_doubt_until = 0.0
        """The interlocking has been sent a signal, and the panel may not have missed it yet."""
        self._ready_at = time.monotonic()
        self._look()

    def now(self) -> float:
        return time.monotonic() - self._ready_at

    def wait_until(self, moment: float) -> None:
        """The documents are fetched here, before the time is next read, so a time to stop is never understated."""
        due_at = max(moment, self.now())
        time.sleep(max(0.0, due_at - self.now()))
        self._look()
        if due_at >= self._panel_back_at:
            self.latest_look_s = max(self.latest_look_s, self.now() - due_at)
        self._give_link_faults()

    def believed(self) -> Document:
        return self._believed

    def physical(self) -> Document:
        return self._physical

    def command(self, body: Document) -> Reply:
        path = "trains" if body.get("do") in WORLD_COMMANDS else "commands"
        reply = self._post(path, {**body, "at_station": None}, body.get("at_station", ""))
        self._look()
        return reply

    def inject(self, fault: Fault) -> Reply:
        """The target may be a cabinet or a host."""
        try:
            if fault.fault in LINK_FAULTS:
                for standing in self._standing_for(fault.target):
                    standing.add(self.now(), fault)
                self._give_link_faults()
                return Reply(True)
        except RefusedError as refusal:
            return refusal.reply
        if fault.fault in PROCESS_FAULTS:
            return self._signal(fault)
        return self._mend(fault) if fault.fault == "none" else self._post("faults", vars(fault))

    def trace(self) -> bytes:
        return b""

    def _look(self) -> None:
        """While the panel itself is down, the oracle goes on watching inside the world."""
        give_up_at = max(self.now(), self._panel_back_at) + _PANEL_RETURNS_S
        while True:
            self._check()
            try:
                self._believed, self._physical = self._panel.get("state"), self._panel.get("world")
                return
            except NoAnswerError as error:
                if self.now() > give_up_at:
                    raise BackendError(str(error)) from None
                time.sleep(0.1)

    def _post(self, path: str, body: Document, at_station: str = "") -> Reply:
        try:
            return (self._own[at_station] if at_station else self._panel).post(path, body)
        except NoAnswerError as error:
            return Reply(False, f"{error}; it may have acted")

    def _give_link_faults(self) -> None:
        """Asking an interlocking that has just been hit would keep us from looking until its lease ran out."""
        for name, standing in self._link_faults.items():
            if standing and self.now() >= self._in_doubt_until:
                self._give_to(name, standing)

    def _give_to(self, station: str, standing: StandingFaults) -> None:
        try:
            interlocking = (self._own[station].get("state") if station else self._believed)[INTERLOCKING]
        except NoAnswerError:
            return
        if interlocking["link"] == "up":
            standing.give(self.now(), interlocking["pid"], lambda f: self._post("faults", vars(f), station).accepted)

    def _standing_for(self, target: str) -> list[StandingFaults]:
        """With none that it hits, the first is left to refuse it."""
        if (own := self._link_faults.get(target.partition("/")[0])) is not None:
            return [own]
        all_of = list(self._link_faults.values())
        return [standing for standing in all_of if standing.is_hit_by(target)] or all_of[:1]

    def _signal(self, fault: Fault) -> Reply:
        """Left to itself the supervisor would thaw a process after 10 s. Here, as in the simulator, it stays frozen."""
        lasting = fault.fault == "freeze" and fault.for_s is None
        actors = self.station.plan.placement.sharing_with(fault.target)
        if lasting and PANEL in actors:
            return Reply(False, "that would freeze the panel, and nothing could then thaw it; give 'for_s'")
        try:
            reply = self._panel.post("faults", vars(replace(fault, for_s=_UNTIL_MENDED_S) if lasting else fault))
        except NoAnswerError as error:
            reply = Reply(PANEL in actors, str(error))  # The signal may overtake the panel's own answer.
        max_age_s = self.station.plan.timing.max_age_s
        if reply.accepted and PANEL in actors:
            self._panel_back_at = self.now() + (fault.for_s or 0.0) + max_age_s
        if reply.accepted and not self.station.centres.keys().isdisjoint(actors):
            self._in_doubt_until = self.now() + min(fault.for_s or max_age_s, max_age_s)
        return reply

    def _mend(self, fault: Fault) -> Reply:
        """Links are mended here, so it is no matter if the interlocking is away."""
        actors = self.station.plan.placement.actors_in(fault.target)
        for standing in self._link_faults.values():
            standing.mend(self.now(), fault.target)
        self._give_link_faults()
        reply = self._post("faults", vars(fault))
        is_device = fault.target in self.station.plan.objects
        only_links_left = f"the {INTERLOCKING}" in reply.reason if is_device else bool(actors)
        return Reply(True) if only_links_left else reply
