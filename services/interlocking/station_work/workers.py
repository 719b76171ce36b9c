"""S5: people on the track are warned of a route, or of a train that is coming towards them."""

from blockpost.protocol.commands import Command, Reply, WarnWorkers
from blockpost.services.interlocking import precautions
from blockpost.services.interlocking.conditions import Obstacle, Obstacles, refuse_if_any
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.station import Station


class Workers(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._zones = {zone.id: zone.at for zone in yard.station.plan.apparatus_of("warning")}
        self._watched = {name: _in_and_before(yard.station, sections) for name, sections in self._zones.items()}

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, WarnWorkers):
            return None
        known(self._zones, command.zone, "zone")
        if not precautions.stands(self.yard, "workers", command.zone):
            held = ((command.zone, route) for route in self._routes_through(command.zone))
            refuse_if_any(Obstacle("S5", f"route {both[1]} is set through zone {both[0]}", both) for both in held)
        return precautions.impose(self.yard, "workers", command.zone, command.who)

    def against_signal(self, working: Working) -> Obstacles:
        for name in self._zones:
            horn = self.yard.apparatus[name]
            is_concerned = precautions.stands(self.yard, "workers", name) and working.id in self._routes_through(name)
            if is_concerned and (horn.order.fed or horn.state != "on"):
                coming = horn.status is not None and not horn.status.failed
                yield Obstacle("S5", f"the warning of zone {name} is not proved on", (name,), passing=coming)

    def against_authority(self, working: Working) -> Obstacles:
        return self.against_signal(working)

    def give_orders(self) -> None:
        yard = self.yard
        for name, sections in self._watched.items():
            manned = precautions.stands(yard, "workers", name)
            danger = manned and (self._routes_through(name) or not all(yard.tracks[one].clear for one in sections))
            yard.apparatus[name].feed(not danger)

    def _routes_through(self, zone: str) -> list[str]:
        holders = (self.yard.locks.holders(name, "path", "berth", "overlap") for name in self._zones[zone])
        return list({holder: None for found in holders for holder in found if holder in self.yard.workings})


def _in_and_before(station: Station, zone: tuple[str, ...]) -> tuple[str, ...]:
    """A train on a line's approach is coming whether or not it has a route. Inside the station it may be stabled."""
    through = (route for route in station.routes.values() if not set(zone).isdisjoint(route.sections))
    return tuple(dict.fromkeys((*zone, *(name for r in through for name in r.approach if name in station.line_of))))
