"""The station's timings, options and train figures. Defaults are the rule book's."""

from dataclasses import dataclass
from typing import Literal

REACTION_S = 0.25
"""What L6 allows beyond `max_age` for an order to reach the lamp."""


@dataclass(frozen=True)
class Timing:
    heartbeat_s: float = 0.25  # L1
    max_age_s: float = 1.0  # L1
    clear_s: float = 5.0  # T2
    setting_s: float = 15.0  # R2
    cancel_s: float = 6.0  # R9, approach clear
    cancel_train_s: float = 180.0  # R9
    cancel_shunt_s: float = 60.0  # R9
    emergency_release_s: float = 180.0  # R11
    confirm_s: float = 30.0  # R12
    authority_s: float = 60.0  # R14, for a driver to take it up
    throw_s: float = 4.0  # P4, in simulation
    throw_timeout_s: float = 10.0  # P4
    lamp_proving_s: float = 0.5  # G3
    barrier_delay_s: float = 15.0  # X1
    barrier_travel_s: float = 8.0  # X1, in simulation
    barrier_timeout_s: float = 14.0  # X1
    reopen_s: float = 10.0  # X2


@dataclass(frozen=True)
class Options:
    control: Literal["route", "separate"] = "route"  # S1
    release: Literal["sectional", "throat"] = "sectional"  # S1
    points_at_once: int | None = None  # S2
    reserve_filaments: bool = False  # S7
    feed_test: bool = False  # S8
    hold_s: float = 0.0  # S10
    follow_trains: bool = True  # S12
    pulse_codes: bool = False  # B5
    cab_codes: bool = False  # C1
    fixed_stops: bool = False  # M1
    braking_overlaps: bool = False  # M2
    speed_codes: bool = False  # M3
    platform_release_s: float | None = None  # M5
    timed_release: bool = True  # M6
    colours: Literal["main_line", "metro"] = "main_line"


@dataclass(frozen=True)
class Trains:
    length_m: float = 200.0
    engine_length_m: float = 20.0
    acceleration_ms2: float = 0.5
    braking_ms2: float = 0.7
    shunt_speed_kmh: float = 25.0
    headway_s: float = 90.0
    dwell_s: float = 20.0

    def braking_distance_m(self, speed_ms: float) -> float:
        return speed_ms * speed_ms / (2 * self.braking_ms2)


def metres_a_second(speed_kmh: float) -> float:
    return speed_kmh / 3.6
