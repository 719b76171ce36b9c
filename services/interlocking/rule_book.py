"""The rules that are worked beside the route code. Each says for itself whether it applies to a station."""

from blockpost.services.interlocking.attendant import Attendant
from blockpost.services.interlocking.between.control import HandingOver
from blockpost.services.interlocking.between.key_staff import KeyStaffs
from blockpost.services.interlocking.between.shared_lines import SharedLines
from blockpost.services.interlocking.buttons import HeldButtons
from blockpost.services.interlocking.cab_codes import CabCodes
from blockpost.services.interlocking.lifting import Lifting
from blockpost.services.interlocking.metro.indicators import RouteIndicators
from blockpost.services.interlocking.metro.modes import Modes
from blockpost.services.interlocking.metro.platforms import PlatformOverlaps
from blockpost.services.interlocking.metro.speed_codes import SpeedCodes
from blockpost.services.interlocking.metro.train_stops import DarkBlocks, NextSignals, TrainStops
from blockpost.services.interlocking.rule import Rule, Rules
from blockpost.services.interlocking.station_work.call_on import CallingOn
from blockpost.services.interlocking.station_work.control import SeparateControl, SignalButtons, ThroatRelease
from blockpost.services.interlocking.station_work.feed_test import FeedTest
from blockpost.services.interlocking.station_work.fences import Fences
from blockpost.services.interlocking.station_work.following import Following
from blockpost.services.interlocking.station_work.hold import FeederHold
from blockpost.services.interlocking.station_work.isolating import Isolating
from blockpost.services.interlocking.station_work.latches import Latches
from blockpost.services.interlocking.station_work.motors import Motors
from blockpost.services.interlocking.station_work.power import Outage, Power
from blockpost.services.interlocking.station_work.workers import Workers
from blockpost.services.interlocking.yard import Yard

_RULES: tuple[type[Rule], ...] = (
    HeldButtons,
    Lifting,
    SignalButtons,  # S1
    SeparateControl,
    ThroatRelease,
    Motors,  # S2
    Isolating,  # S3
    Fences,  # S4
    Workers,  # S5
    CallingOn,  # S6
    FeedTest,  # S8
    Latches,  # S9
    FeederHold,  # S10
    Power,  # S11
    Following,  # S12
    Outage,  # S11. It comes after S12, to overrule what that made of the last drop.
    CabCodes,  # C1
    Attendant,  # X8
    SharedLines,  # D1, D3
    KeyStaffs,  # D2
    HandingOver,  # D4
    NextSignals,  # M2
    TrainStops,  # M1
    SpeedCodes,  # M3
    DarkBlocks,  # M4
    PlatformOverlaps,  # M5
    Modes,  # M7 to M11
    RouteIndicators,  # M12
)


def rules_for(yard: Yard) -> Rules:
    return Rules([rule(yard) for rule in _RULES if rule.applies(yard.station)])
