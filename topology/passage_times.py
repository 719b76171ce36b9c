"""X5: the times within which a train must work the four sections of a crossing, S1 S2 | road | S3 S4."""

from collections.abc import Sequence
from dataclasses import dataclass

from blockpost.topology.settings import metres_a_second

TOLERANCE_S = 0.5

# The usual figures are for these speeds and lengths. Others keep the same margins, in proportion.
_FASTEST_MS, _SLOWEST_MS = metres_a_second(120), metres_a_second(50)
_OUTER_M, _INNER_M = 900.0, 225.0


@dataclass(frozen=True)
class PassageTimes:
    s2_earliest_s: float
    """From S1 being occupied."""
    s3_earliest_s: float
    s3_latest_s: float
    """From S2 being occupied."""
    s4_latest_s: float
    """From S3 being occupied."""
    clearing_gap_s: float
    """Between S1, S2 and S3 clearing."""
    clearing_s: float
    """From S4 being occupied until those three are clear."""
    leaving_s: float
    """X6: from S3 clearing until S4 does."""


def derive_passage_times(
    lengths_m: Sequence[float], fastest_ms: float, slowest_ms: float, longest_m: float
) -> PassageTimes:
    s1, s2, s3, s4 = lengths_m
    slower = _SLOWEST_MS / slowest_ms
    figures = (
        s1 / fastest_ms,
        5 * s2 / _INNER_M * _FASTEST_MS / fastest_ms,
        30 * s2 / _INNER_M * slower,
        30 * s3 / _INNER_M * slower,
        30 * max(s2, s3) / _INNER_M * slower,
        max(100 * slower, longest_m / slowest_ms),
        100 * s4 / _OUTER_M * slower,
    )
    return PassageTimes(*(round(seconds, 2) for seconds in figures))
