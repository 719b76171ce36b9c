"""Following a change of device to its end, and keeping injected faults away from real ones."""

import asyncio

from blockpost.protocol.commands import Reply
from blockpost.services.interlocking.refitting import PATIENCE_S
from blockpost.services.observer import Observer
from blockpost.services.panel.guards import RejectedError
from blockpost.topology.devices.url import is_simulated

_LOOK_S = 0.05


async def outcome(observer: Observer, name: str, ticket: str) -> Reply:
    for _ in range(round((PATIENCE_S + 1) / _LOOK_S)):
        refit = observer.interlocking.topic("objects").get(name, {}).get("refit", {})
        if refit.get("ticket") == ticket and refit["outcome"]:
            done = refit["stage"] == "done"
            return Reply(done, f"{name} is {refit['outcome']}" if done else f"{name}: {refit['outcome']}")
        await asyncio.sleep(_LOOK_S)
    return Reply(False, f"the interlocking did not say how it ended; look at the driver of {name}")


def refuse_on_hardware(observer: Observer, fault: str, *, allowed: bool) -> None:
    if allowed or fault == "none":
        return
    believed, objects = observer.interlocking.topic("objects"), observer.station.plan.objects
    if not believed or not all("control" in seen for seen in observer.interlocking.topic("stations").values()):
        raise RejectedError(403, "faults are off until the interlocking has said that no real device is attached")
    real = [name for name, seen in believed.items() if seen.get("real")]
    real += (name for name, item in objects.items() if name not in believed and not is_simulated(item.driver))
    if real:
        cause = f"faults are off while a real device is attached ({', '.join(real[:8])})"
        raise RejectedError(403, f"{cause}; detach it, or use `blockpost run --allow-faults`")
