"""L12, at the object: a field actor whose device can be changed by order."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from blockpost.protocol.messages import Attachment, DeviceOrder, DeviceStatus, Status
from blockpost.services.actor import Birth
from blockpost.services.drivers.cable import CableActor
from blockpost.services.drivers.sim import SimDriver
from blockpost.services.drivers.twin import Hardware, InCharge, Shadow
from blockpost.services.field.actor import FieldActor
from blockpost.services.links import WORLD, Links
from blockpost.topology.devices.url import DeviceError, is_simulated

OpenDevice = Callable[[str, Attachment], Hardware]
"""Takes an object's name. It returns at once, or raises `DeviceError`."""

TRIAL_S = 6.0
_TRIAL_TROUBLE_S = 1.5
"""A device that has said what is wrong gets only this long, in which the one before it can let its pins go."""
_QUIET_S = 1.0


@dataclass
class _Trial:
    attempt: int
    attachment: Attachment
    began: float
    real: Hardware | None = None
    passed: bool = False
    failure: str | None = None


class Unopened:
    """In place of a device that has no driver running: it is silent (L5)."""

    def sense(self, now: float) -> None:
        return None

    def drive(self, now: float, outputs: object) -> None:
        pass


class RefittableActor(FieldActor):
    """It starts on the station file's device, and keeps whichever it has when its lease ends."""

    def __init__(
        self, name: str, links: Links, birth: Birth, open_device: OpenDevice, cable: CableActor | None = None
    ) -> None:
        """With no `cable`, it has a wire of its own to the world."""
        self._filed = self._using = Attachment(url=links.station.plan.objects[name].driver)
        self._twin: InCharge | Shadow | None = None
        self._trial: _Trial | None = None
        self._fitted = False
        self._trouble: str | None = None
        self._known_at = birth.now
        self._said: DeviceStatus | None = None
        self._open_device = partial(open_device, name)
        if cable:
            super().__init__(name, links, birth, lambda _: cable.join(name, self))
        else:
            super().__init__(name, links, birth, partial(SimDriver, wire=links.of_object(name, WORLD)))
        assert isinstance(self.driver, SimDriver)
        self._world = self.driver

    def _work(self, now: float) -> float:
        order = self.link.heard if now < self.link.lease_until else None
        if self._fitted and self._said is None and not (order and order.device):
            return super()._work(now)  # Simulated, as filed, and staying so.
        self._follow(now, (order.device or DeviceOrder(use=self._filed)) if order else DeviceOrder(use=self._using))
        wake_at = super()._work(now)
        if (status := self._device_status(now)) != self._said:
            self._said = status
            self._report(self._decision.status)
        return wake_at

    def _report(self, status: Status) -> None:
        super()._report(replace(status, device=self._said) if self._said else status)

    def _follow(self, now: float, order: DeviceOrder) -> None:
        trial = self._trial
        if order.use != self._using:
            self._change(now, order.use, trial.real if trial and trial.attachment == order.use else None)
        if trial and (order.trial, order.attempt) != (trial.attachment, trial.attempt):
            self._end_trial(trial)
        if order.trial and self._trial is None:
            self._trial = self._begin_trial(now, order.trial, order.attempt)
        if self._trial:
            self._judge(now, self._trial)
        elif not self._fitted:
            self._fit(now, None)

    def _begin_trial(self, now: float, attachment: Attachment, attempt: int) -> _Trial:
        """A simulated device works on meanwhile. A real one is let go, since the new one may have the same wires."""
        trial = _Trial(attempt, attachment, now, passed=is_simulated(attachment.url))
        if not trial.passed:
            self._let_go()
            try:
                trial.real = self._open_device(attachment)
            except DeviceError as error:
                trial.failure = str(error)
        return trial

    def _judge(self, now: float, trial: _Trial) -> None:
        if trial.real is None or trial.failure:
            return
        trial.passed = trial.real.reached
        trouble = trial.real.trouble
        if not trial.passed and now >= trial.began + (_TRIAL_TROUBLE_S if trouble else TRIAL_S):
            trial.failure = trouble or "the device does not answer"

    def _end_trial(self, trial: _Trial) -> None:
        if trial.real and not (self._twin and self._twin.real is trial.real):
            trial.real.close()
        self._trial = None

    def _change(self, now: float, attachment: Attachment, real: Hardware | None) -> None:
        self._let_go()
        before, self._using = self._using, attachment
        self._fit(now, real)
        if attachment.in_charge != before.in_charge:
            self._start_afresh()  # What it knew of one device proves nothing of another.

    def _let_go(self) -> None:
        if self._twin:
            self._twin.real.close()
            self.driver = self._world if self._using.shadow else Unopened()
            self._twin, self._fitted = None, False

    def _fit(self, now: float, real: Hardware | None) -> None:
        using = self._using
        self._fitted, self._trouble, self._known_at = True, None, now
        self.driver, self._world.real = self._world, None
        if is_simulated(using.url):
            return
        try:
            self.driver = self._twin = (Shadow if using.shadow else InCharge)(
                real or self._open_device(using), self._world
            )
        except DeviceError as error:
            self.driver, self._trouble = self._world if using.shadow else Unopened(), str(error)

    def _notice_trouble(self, now: float, twin: InCharge | Shadow) -> None:
        """A device that has just been reached gets a moment to report, so that one outage is one alarm."""
        real = twin.real
        if twin.reading or (real.trouble and not real.reached):
            self._trouble, self._known_at = None if twin.reading else real.trouble, now
        elif now >= self._known_at + _QUIET_S:
            self._trouble = real.trouble or "it does not answer"

    def _device_status(self, now: float) -> DeviceStatus | None:
        twin, trial = self._twin, self._trial
        if twin:
            self._notice_trouble(now, twin)
        if self._using == self._filed and not (twin or trial or self._trouble):
            return None
        return DeviceStatus(
            using=self._using,
            reached=twin.real.reached if twin else not isinstance(self.driver, Unopened),
            trouble=self._trouble,
            disagreement=twin.disagreement if twin else None,
            tried=trial.attempt if trial and (trial.passed or trial.failure) else 0,
            failure=trial.failure if trial else None,
        )
