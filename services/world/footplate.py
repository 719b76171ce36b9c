"""What happens in each cab: the code that the train picks up, and what its driver does about the equipment."""

from itertools import takewhile

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Code
from blockpost.services.world.cab import Cab
from blockpost.services.world.driving import Occupants
from blockpost.services.world.trackside import Trackside
from blockpost.services.world.train import Train

_REACTION_S = 1.0
_RESET_AFTER_S = 10.0


def work_cab(now: float, train: Train, cab: Cab, trackside: Trackside, occupants: Occupants) -> float:
    """Returns when to call again, if the train stands and nothing changes."""
    if now >= train.driver_until:
        train.driver, train.driver_until = "attentive", NEVER
    if train.mode != "train":
        cab.forget_red()
    cab.work(now, code_under(train, trackside, occupants) if train.mode == "train" else None, train.speed_kmh)
    if train.driver == "asleep" or train.handle_taken:
        return min(cab.due_at(), train.driver_until)
    if now >= cab.called_at + _REACTION_S:
        cab.press()
    if cab.braking and train.standing_s >= _RESET_AFTER_S:
        cab.reset(train.speed_kmh)
    return now if cab.braking else min(cab.due_at(), cab.called_at + _REACTION_S)


def code_under(train: Train, trackside: Trackside, occupants: Occupants) -> Code | None:
    """It comes from the far end of the section, so any vehicle ahead in that section takes it first."""
    head = train.runs[-1]
    if (code := trackside.code_towards(head)) is None:
        return None
    for other, span in occupants.get(head.track, ()):
        near_m = span.from_m if span.run == head else head.length_m - span.to_m
        if other is not train and near_m >= train.head_m:
            return None
    onward = takewhile(lambda run: run.section == head.section, trackside.road_from(head))
    return None if any(run.track in occupants for run in onward) else code
