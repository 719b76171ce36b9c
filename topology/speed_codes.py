"""M3: the speeds that a track circuit can send."""

from collections.abc import Mapping

from blockpost.topology.settings import Trains, metres_a_second

HERTZ: Mapping[int, int] = {80: 75, 70: 125, 60: 175, 40: 225, 0: 275}
"""By km/h, fastest first."""
SPEED_WIRES: Mapping[int, str] = {speed_kmh: f"code_{hertz}hz" for speed_kmh, hertz in HERTZ.items()}
SHUNT_CEILING_KMH = 40


def highest_code(trains: Trains, clear_m: float, ceiling_ms: float) -> int:
    speeds = ((speed_kmh, metres_a_second(speed_kmh)) for speed_kmh in HERTZ)
    return next(kmh for kmh, ms in speeds if ms <= ceiling_ms + 1e-9 and trains.braking_distance_m(ms) <= clear_m)
