"""What happens in each cab: the code that the train picks up, and what its driver does about the equipment."""

from itertools import takewhile

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Code
from blockpost.services.world.cab import Cab
from blockpost.services.world.driving import Occupants
from blockpost.services.world.speed_cab import SpeedCab
from blockpost.services.world.trackside import Trackside
from blockpost.services.world.train import Train

_REACTION_S = 1.0
_RESET_AFTER_S = 10.0


def work_cab(now: float, train: Train, cab: Cab, trackside: Trackside, occupants: Occupants) -> float:
    """Returns when to call again, if the train stands and nothing changes."""
    if now >= train.driver_until:
        train.driver, train.driver_until = "attentive", NEVER
    if isinstance(cab, SpeedCab):
        code_kmh = speed_under(train, trackside, occupants)
        cab.follow(now, code_kmh, train.speed_kmh, pedal=train.driver != "asleep", cut_out=train.driver == "heedless")
    else:
        _read_cab_code(now, train, cab, trackside, occupants)
    if train.driver in ("asleep", "heedless") or train.handle_taken:
        return min(cab.due_at(), train.driver_until)
    if now >= cab.called_at + _REACTION_S:
        cab.press()
    if cab.braking and train.standing_s >= _RESET_AFTER_S:
        cab.reset(train.speed_kmh)
    return now if cab.braking else min(cab.due_at(), cab.called_at + _REACTION_S)


def _read_cab_code(now: float, train: Train, cab: Cab, trackside: Trackside, occupants: Occupants) -> None:
    if train.mode != "train":
        cab.forget_red()
    cab.work(now, code_under(train, trackside, occupants) if train.mode == "train" else None, train.speed_kmh)


def code_under(train: Train, trackside: Trackside, occupants: Occupants) -> Code | None:
    code = trackside.code_towards(train.runs[-1])
    return code if code and not _is_screened(train, trackside, occupants) else None


def speed_under(train: Train, trackside: Trackside, occupants: Occupants) -> int | None:
    speed_kmh = trackside.speed_towards(train.runs[-1])
    return speed_kmh if speed_kmh is not None and not _is_screened(train, trackside, occupants) else None


def _is_screened(train: Train, trackside: Trackside, occupants: Occupants) -> bool:
    """A code comes from the far end of the section, so any vehicle ahead in that section takes it first."""
    head = train.runs[-1]
    for other, span in occupants.get(head.track, ()):
        near_m = span.from_m if span.run == head else head.length_m - span.to_m
        if other is not train and near_m >= train.head_m:
            return True
    onward = takewhile(lambda run: run.section == head.section, trackside.road_from(head))
    return any(run.track in occupants for run in onward)
