"""What a test holds back from, because no interlocking could make it safe.

A sealed action overrides the rules on the operator's word. Points that are forced in front of a train derail it.
A route that is lawful can still leave two trains blocking each other for ever.
"""

from collections.abc import Iterable, Iterator

from blockpost.ops.chaos.actions import Action
from blockpost.ops.chaos.backend import Sight
from blockpost.services.traffic.line_working import may_turn_out
from blockpost.services.traffic.planner import Planner
from blockpost.services.traffic.scene import Picture, Scene
from blockpost.topology.route import Route
from blockpost.topology.station import Station


class Discretion:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._planner = Planner(station)

    def allows(self, sight: Sight, action: Action) -> bool:
        if not sight.is_whole:
            return False
        scene, station = self._scene(sight), self._station
        match action.get("do") or action["fault"]:
            case "trailed":
                return scene.is_out_of_reach(self._sections_of(action["target"]))
            case "auxiliary_throw" | "crank_points":
                return scene.may_force(action["points"])
            case "emergency_release":
                route = station.routes.get(action.get("route", ""))
                return scene.is_out_of_reach([*action.get("sections", ()), *(route.sections if route else ())])
            case "set_route" | "authorise" | "call_on" if "route" in action:
                route = station.routes[action["route"]]
                is_clear = action["do"] == "set_route" or scene.is_out_of_reach(self._planner.needs(route))
                return is_clear and self._blocks_nobody(scene, route)
            case "clear_signal":
                routes = station.routes_from[action["signal"]]
                return all(self._blocks_nobody(scene, route) for route in routes if _may_lie_for(scene, route))
            case "change_direction":
                return self._may_turn(scene, action["line"], action["to"])
            case "reset_section":
                return not scene.devices[action["section"]]["occupied"]
            case "hold" if action["button"] == "open":
                return self._may_open(scene, action["object"])
        return True

    def _may_turn(self, scene: Scene, name: str, way: str) -> bool:
        lines = self._station.lines
        return may_turn_out(scene, lines[name if way == "out" else lines[name].beyond or name])

    def _may_open(self, scene: Scene, crossing: str) -> bool:
        """X8: a protected crossing may be opened against its track circuits, on the attendant's word."""
        protected = "protected" in scene.objects[crossing].get("precautions", ())
        return not protected or scene.is_out_of_reach(self._station.sections_at(crossing))

    def _scene(self, sight: Sight) -> Scene:
        believed, physical = sight.believed, sight.physical
        devices = {**physical["signals"], **physical["points"], **physical["sections"], **physical["crossings"]}
        picture = Picture(believed["objects"], believed["routes"], devices, physical["trains"], physical["waiting"])
        return Scene(self._station, self._planner, picture)

    def _sections_of(self, points: str | Iterable[str]) -> Iterator[str]:
        table = self._station.plan.points
        for name in [points] if isinstance(points, str) else points:
            yield from (table[end].section for end in table[name].ends)

    def _blocks_nobody(self, scene: Scene, route: Route) -> bool:
        """If a train will take the route, it must be one that the signaller might have chosen."""
        taker = next((journey for journey in scene.journeys if journey.stand.signal == route.entry), None)
        return taker is None or route.id in scene.workings or scene.may_take(taker, route)


def _may_lie_for(scene: Scene, route: Route) -> bool:
    return all(scene.devices[name]["position"] in (lie, "undetected") for name, lie in route.points.items())
