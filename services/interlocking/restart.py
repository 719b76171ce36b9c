"""L10: taking up the locks that the journal holds."""

from collections.abc import Mapping
from typing import Any

from blockpost.services.interlocking import quarantine, refitting
from blockpost.services.interlocking.working import Countdown, shape_of
from blockpost.services.interlocking.yard import Yard

Records = Mapping[str, Any]


def keyed(records: Records | None, prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): value for key, value in (records or {}).items() if key.startswith(prefix)}


def restore(yard: Yard, records: Records | None) -> None:
    """`records` is None if the journal could not be read."""
    if records is None:
        _lock_everything(yard, "the journal could not be read")
        for rule in yard.rules["journal_lost"]:
            rule.journal_lost()
        return
    yard.sealed_actions = records.get("sealed_actions", 0)
    refitting.restore(yard, keyed(records, "device:"))
    for rule in yard.rules["restore"]:
        rule.restore(records)
    for line, direction in keyed(records, "line:").items():
        if line in yard.directions and yard.station.lines[line].way == "both" and line not in yard.station.plan.joins:
            yard.directions[line] = direction
    strangers = [name for name, record in keyed(records, "route:").items() if not _restore_route(yard, name, record)]
    for name in strangers:
        yard.ledger.save(f"route:{name}", None)
    held = records.get("quarantine", {"sections": [], "releasing": []})
    if strangers or not yard.tracks.keys() >= set(held["sections"]):
        _lock_everything(yard, "the journal holds locks that this station file does not have")
    elif held["sections"]:
        yard.quarantine_release = _countdown(yard, held["releasing"])
        quarantine.impose(yard, held["sections"])


def _restore_route(yard: Yard, name: str, record: Mapping[str, Any]) -> bool:
    route = yard.station.routes.get(name)
    if route is None or shape_of(route) != record["shape"]:
        return False
    working = yard.open_working(route, record["by"], record["held"], overlap=record["overlap"])
    # R9: the signal may have cleared and a train may have seen it, and every timer starts again.
    working.stage, working.ever_cleared, working.approach_used = "locked", True, True
    working.cancelled_at = yard.clock.now if record["cancelling"] else None
    working.emergency = _countdown(yard, record["releasing"])
    working.held_by = "L10: the interlocking has restarted"
    yard.save(working)
    yard.ledger.note(name, "route still locked after a restart, with its signal at stop", "L10")
    return True


def _countdown(yard: Yard, sections: list[str]) -> Countdown | None:
    return Countdown(sections, yard.clock.now + yard.timing.emergency_release_s) if sections else None


def _lock_everything(yard: Yard, why: str) -> None:
    in_routes = {section for route in yard.station.routes.values() for section in route.sections}
    quarantine.impose(yard, (name for name in yard.tracks if name in in_routes or name in yard.points_in))
    yard.ledger.note("interlocking", f"{why}: everything is locked until emergency release", "L10", "error")
