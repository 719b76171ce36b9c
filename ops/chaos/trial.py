"""One run against a backend: it acts, watches and keeps the record. A storm or a scenario says what to do."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from blockpost.ops.chaos.actions import INNER_FAULTS, Action, faults_of, subject_of
from blockpost.ops.chaos.backend import Backend, BackendError, Sight
from blockpost.ops.chaos.discretion import Discretion
from blockpost.ops.chaos.oracle.liveness import Liveness
from blockpost.ops.chaos.oracle.reporting import Reporting
from blockpost.ops.chaos.recorder import Recorder
from blockpost.ops.chaos.results import Entry, Finding, Run
from blockpost.protocol.commands import Fault, Reply
from blockpost.services.traffic.recovery import CHAOS

LOOK_S = 0.25
CLOSE_LOOK_S = 0.05
"""While a signal is being timed to stop, or an expectation is about to fall due."""


class _FailedError(Exception):
    """The run has its finding, and nothing after that would mean much."""


class Trial:
    def __init__(self, backend: Backend, name: str, seed: int, watch: Callable[[Run], None] | None = None) -> None:
        """`watch` is shown the run after each look, for progress."""
        self.backend = backend
        self.station = backend.station
        self.run = Run(name, self.station.plan.name, seed)
        self.sight = Sight(backend.now(), backend.believed(), backend.physical())
        self._watch = watch
        self._recorder = Recorder(self.station, self.run)
        self._discretion = Discretion(self.station)
        self._reporting = Reporting(self.station.plan)
        self._completed_before = self.sight.physical["trains_completed"]
        self._violations_before = list(self.sight.physical["violations"])
        self._broken_until: dict[str, float] = {}

    def conduct(self, script: Callable[[], None]) -> Run:
        """An interrupt ends the run where it stands, and is raised again."""
        run = self.run
        try:
            self.look()
            script()
        except _FailedError:
            pass
        except BackendError as error:
            run.failures.append(Finding(run.seconds, str(error)))
        finally:
            run.digest = hashlib.sha256(repr(run.timeline).encode() + self.backend.trace()).hexdigest()[:16]
        return run

    def fail(self, text: str) -> None:
        self.run.failures.append(Finding(self.sight.at_s, text))
        raise _FailedError

    def phase(self, name: str) -> None:
        self.run.timeline.append(Entry(self.sight.at_s, "phase", "", name))

    # Watching

    @property
    def signalled(self) -> Sequence[str]:
        return self._recorder.signalled

    def look(self) -> Sight:
        backend, run = self.backend, self.run
        sight = self.sight = Sight(round(backend.now(), 3), backend.believed(), backend.physical())
        self._recorder.see(sight)
        run.seconds, run.trains_completed = sight.at_s, sight.physical["trains_completed"] - self._completed_before
        for found in sight.physical["violations"]:
            if found not in self._violations_before:
                run.violations.append(Finding(sight.at_s, found["text"], found["property"], tuple(found["objects"])))
        run.violations += self._reporting.unreported(sight)
        if self._watch:
            self._watch(run)
        if run.violations:
            raise _FailedError
        return sight

    def tick(self, latest: float = math.inf, *, closely: bool = False) -> Sight:
        """Let a little time pass, but not beyond `latest`, and look."""
        step_s = CLOSE_LOOK_S if closely or self._recorder.awaited else LOOK_S
        self.backend.wait_until(min(round(self.sight.at_s + step_s, 3), latest))
        return self.look()

    def wait_until(self, moment: float) -> None:
        while self.sight.at_s < round(moment, 3):
            self.tick(round(moment, 3))

    # Acting

    def act(self, action: Action) -> Reply | None:
        """None if it was left undone: it would be unsafe, or this backend has no such fault."""
        sight = self.look()
        if action.get("if_safe") and not self._discretion.allows(sight, action):
            return None
        self.run.steps.append({"at_s": sight.at_s, **action})
        reply = self._inject(action) if "fault" in action else self._command(action)
        self.look()
        return reply

    def _command(self, action: Action) -> Reply:
        """A sealed action is confirmed at once."""
        body = {"who": CHAOS, **{key: value for key, value in action.items() if key != "if_safe"}}
        reply = self.backend.command(body)
        if reply.seal:
            same: Action = {key: body[key] for key in ("who", "at_station") if key in body}
            reply = self.backend.command({"do": "confirm", "seal": reply.seal, **same})
        answer = "accepted" if reply.accepted else f"refused: {reply.reason}"
        self.run.timeline.append(Entry(self.sight.at_s, "command", subject_of(action), action["do"], answer))
        return reply

    def _inject(self, action: Action) -> Reply | None:
        name, reply = action["fault"], None
        for fault in faults_of(action):
            if name in INNER_FAULTS and name not in self.backend.inner_faults:
                if (stand_in := INNER_FAULTS[action["fault"]]) is None:
                    return None
                fault = replace(fault, fault=stand_in, amount=None)
            sight = self.sight._replace(at_s=round(self.backend.now(), 3))
            reply = self.backend.inject(fault)
            if not reply.accepted:
                return reply
            self._note_fault(sight, fault)
        if reply and name != "none":
            counted = fault.fault if name in INNER_FAULTS else name
            self.run.faults[counted] = self.run.faults.get(counted, 0) + 1
        return reply

    def _note_fault(self, sight: Sight, fault: Fault) -> None:
        way = "" if fault.way == "both" else fault.way
        self.run.timeline.append(Entry(sight.at_s, "fault", fault.target, fault.fault, way, fault.for_s))
        if fault.fault == "none":
            self._broken_until.pop(fault.target, None)
            self._recorder.awaited = [item for item in self._recorder.awaited if item.fault.target != fault.target]
            return
        self._recorder.hit(sight, fault)
        self._broken_until[fault.target] = max(fault.until(sight.at_s), self._broken_until.get(fault.target, 0.0))

    # The calm

    def calm(self, *, traffic: bool = True, until_s: float = 0.0) -> None:
        """Mend everything, and see that the railway recovers (property 6)."""
        self.run.calm_at_s = self.sight.at_s
        self.phase("calm")
        liveness = Liveness(self.station.plan, self.sight, traffic=traffic)
        while self._broken_until or not liveness.is_shown or self.sight.at_s < until_s:
            self._mend()
            self._relieve_drivers()
            self._hand_back_control()
            self.run.stalls += liveness.stalls(self.tick())
            if self.run.stalls:
                return
            if self._broken_until and self.sight.at_s > self.run.calm_at_s + 60:
                self.fail(f"{', '.join(self._broken_until)} could not be mended")

    def _relieve_drivers(self) -> None:
        for train in self.sight.physical["trains"] if self.sight.is_whole else ():
            if train["driver"] != "attentive":
                self._command({"do": "set_driver", "train": train["id"], "driver": "attentive"})
            if train["cab"]["handle_taken"]:
                self._command({"do": "work_cab", "train": train["id"], "action": "give_back"})

    def _hand_back_control(self) -> None:
        for name, seen in self.sight.believed["stations"].items():
            if seen["control"] == "local":
                self._command({"do": "hand_over", "at_station": name})

    def _mend(self) -> None:
        """A device cannot be mended while the world is gone, so a refusal is tried again."""
        for target, until in list(self._broken_until.items()):
            mending = Fault(target=target, fault="none", who=CHAOS)
            if until <= self.sight.at_s:
                del self._broken_until[target]
            elif self.backend.inject(mending).accepted:
                self._note_fault(self.sight, mending)
