"""Which device an object is to use, and which it says that it is using (L12)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from blockpost.protocol.messages import Attachment, DeviceOrder, DeviceStatus, Status
from blockpost.topology.devices.url import SIMULATED, is_simulated, is_supervised


@dataclass
class Refit:
    """One attempt to change the device."""

    to: Attachment
    attempt: int
    ticket: str
    who: str
    give_up_at: float
    stage: Literal["trying", "writing", "done", "failed"] = "trying"
    outcome: str = ""


class Fitting:
    def __init__(self, filed: str = SIMULATED) -> None:
        self.filed = self.use = Attachment(url=filed)
        self.refit: Refit | None = None
        """The latest."""
        self.report: DeviceStatus | None = None
        self.linked = False

    @property
    def changing(self) -> bool:
        return self.refit is not None and self.refit.stage in ("trying", "writing")

    @property
    def real(self) -> bool:
        """A driver works a real device, and will say what is wrong with it."""
        return self.report is not None and not is_simulated(self.use.in_charge)

    @property
    def out_of_reach(self) -> bool:
        return self.report is not None and self.real and not self.report.reached

    @property
    def supervised(self) -> bool:
        return is_supervised(self.use.in_charge)

    @property
    def trouble(self) -> str | None:
        return self.report.trouble if self.report and self.report.using == self.use else None

    def order(self) -> DeviceOrder | None:
        if self.refit and self.changing:
            return DeviceOrder(use=self.use, trial=self.refit.to, attempt=self.refit.attempt)
        return None if self.use == self.filed else DeviceOrder(use=self.use)

    def admits(self, status: Status | None) -> bool:
        """A restarted actor is on the file's device until its first order, and what that one says is no evidence."""
        self.report = report = status.device if status else None
        self.linked = status is not None
        using = report.using if report else self.filed
        return using.in_charge == self.use.in_charge

    def alarms(self) -> Iterator[str]:
        if self.trouble:
            yield f"{'shadow' if self.use.shadow else 'device'} unknown: {self.trouble[:300]}"
        if self.report and self.report.disagreement:
            yield f"shadow disagrees: {self.report.disagreement[:300]}"

    def view(self) -> dict[str, Any]:
        view: dict[str, Any] = {"driver": self.use.in_charge}
        if not is_simulated(self.use.url):
            view["real"] = True
        if self.use.shadow:
            view["shadow"] = self.use.url
        if not self.supervised:
            view["supervised"] = False
        if refit := self.refit:
            view["refit"] = {"ticket": refit.ticket, "stage": refit.stage, "outcome": refit.outcome}
        return view
