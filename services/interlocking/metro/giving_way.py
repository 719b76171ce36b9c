"""M9: a one-shot move finds another route set from its signal."""

from collections.abc import Iterator

from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.modes import Mode


def routes_in_the_way(yard: Yard, mode: Mode) -> Iterator[Working]:
    """Those that the next train would take in place of the move's first from that signal."""
    wanted = {yard.station.routes[name].entry: name for name in reversed(mode.routes)}
    for working in list(yard.workings.values()):
        elsewhere = wanted.get(working.route.entry, working.id) != working.id
        if elsewhere and working.whole and working.cancelled_at is None and not working.passage.came_from_rear:
            yield working


def is_unapproached(yard: Yard, working: Working) -> bool:
    """Cancelling it drops no signal in a driver's face, and frees it after R9's short delay."""
    route = working.route
    is_open = (working.clear or working.asked_until is not None) and not working.at_sight
    sections = route.rear, *route.approach, *working.approach, *route.path_to_prove
    return is_open and not working.approach_used and not any(conditions.sections_clear(yard, sections, "M9"))
