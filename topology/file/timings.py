"""Refuses timings that would break a rule."""

from collections.abc import Iterator

from blockpost.topology.file.schema import CrossingEntry, ObjectEntry, StationFile
from blockpost.topology.plan import OBJECT_TABLES
from blockpost.topology.problems import KeyPath, Problem
from blockpost.topology.settings import REACTION_S, Timing, metres_a_second

_ROUNDING = 1e-9


def timing_of(file: StationFile) -> Timing:
    return Timing(**file.timing.model_dump())


def link_timing(entry: ObjectEntry, timing: Timing) -> tuple[float, float]:
    return entry.heartbeat_s or timing.heartbeat_s, entry.max_age_s or timing.max_age_s


def warning_time_s(entry: CrossingEntry) -> float:
    """X3, X7."""
    return entry.warning_s or (40.0 if entry.barriers or entry.closed_by != "approach" else 30.0)


def check_timings(file: StationFile) -> Iterator[Problem]:
    timing = timing_of(file)
    links: dict[KeyPath, tuple[float, float]] = {("timing",): (timing.heartbeat_s, timing.max_age_s)}
    for table in OBJECT_TABLES:
        for name, entry in getattr(file, table).items():
            if entry.heartbeat_s or entry.max_age_s:
                links[table, name] = link_timing(entry, timing)
    for where, (heartbeat_s, max_age_s) in links.items():
        if max_age_s + _ROUNDING < 3 * heartbeat_s:
            cause = f"unsafe timing: max_age_s {max_age_s:g} is under three heartbeats of {heartbeat_s:g} s (L1)"
            yield Problem((*where, "max_age_s"), cause, f"Make it at least {3 * heartbeat_s:g}, or beat faster.")
    longest_s = max(max_age_s for _, max_age_s in links.values())
    yield from _check_floors(file, timing, longest_s)
    for name, crossing in file.crossings.items():
        needed_s = timing.barrier_delay_s + timing.barrier_timeout_s
        if crossing.barriers and warning_time_s(crossing) < needed_s:
            cause = f"unsafe timing: crossing {name!r} warns for less time than its barriers may take (X3)"
            yield Problem(("crossings", name, "warning_s"), cause, f"Make warning_s at least {needed_s:g}.")


def _check_floors(file: StationFile, timing: Timing, max_age_s: float) -> Iterator[Problem]:
    bound_s = max_age_s + REACTION_S + file.options.hold_s

    def stopping_s(speed_kmh: float) -> float:
        return float(metres_a_second(speed_kmh) / file.trains.braking_ms2) + 2 * bound_s

    train_s = stopping_s(max(track.speed_kmh or file.speed_kmh for track in file.track))
    floors = (
        ("clear_s", max_age_s, "the longest max_age_s (T2)"),
        ("reopen_s", max_age_s, "the longest max_age_s (X2)"),
        ("cancel_train_s", max(train_s, timing.cancel_s), "cancel_s and a train's stopping time (R9)"),
        (
            "cancel_shunt_s",
            max(stopping_s(file.trains.shunt_speed_kmh), timing.cancel_s),
            "cancel_s and a shunt's stopping time (R9)",
        ),
        ("emergency_release_s", train_s, "a train's stopping time (R11)"),
        ("throw_timeout_s", timing.throw_s, "throw_s (P4)"),
        ("setting_s", timing.throw_timeout_s, "throw_timeout_s (R2)"),
        ("barrier_timeout_s", timing.barrier_travel_s, "barrier_travel_s (X1)"),
    )
    for key, floor_s, reason in floors:
        if getattr(timing, key) <= floor_s:
            cause = f"unsafe timing: {key} is {getattr(timing, key):g}, and must exceed {reason}"
            yield Problem(("timing", key), cause, f"Set timing.{key} above {floor_s:.4g}.")
