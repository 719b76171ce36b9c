"""S1: separate control, and release by whole throat."""

from collections.abc import Sequence

from blockpost.protocol.commands import ClearSignal, Command, RefusedError, Reply, SetRoute
from blockpost.services.interlocking import commands, conditions
from blockpost.services.interlocking.conditions import Obstacle, Obstacles
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule
from blockpost.services.interlocking.working import Working
from blockpost.topology.route import Route
from blockpost.topology.station import Station


class SignalButtons(Rule):
    """Asking for a signal sets the route that the points lie for."""

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, ClearSignal):
            return None
        yard = self.yard
        signal = known(yard.station.plan.signals, command.signal, "signal")
        kind = command.kind or ("train" if signal.for_trains else "shunt")
        routes = [route for route in yard.station.routes_from[signal.id] if route.kind == kind]
        for route in routes:
            if not any(conditions.points_detected(yard, route.points)):
                return commands.set_route(yard, SetRoute(route=route.id, who=command.who))
        loose = tuple({name: None for route in routes for name in route.points if not yard.points[name].position})
        why = f": points {', '.join(loose[:8])} are not detected" if loose else ""
        raise RefusedError(f"the points lie for no {kind} route from {signal.id}{why}", "S1", loose[:8])


class SeparateControl(Rule):
    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.control == "separate"

    def against_setting(self, route: Route) -> Obstacles:
        for name, lie in route.lies.items():
            if self.yard.points[name].position != lie:
                yield Obstacle("S1", f"points {name} must first be thrown {lie}", (name,))


class ThroatRelease(Rule):
    @staticmethod
    def applies(station: Station) -> bool:
        return station.plan.options.release == "throat"

    def defers_release(self, working: Working, passed: Sequence[str]) -> bool:
        return any(name not in passed and name not in self.yard.station.line_of for name in working.held)
