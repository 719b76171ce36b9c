"""Reads railML 2, in which each track holds its own points, signals and detectors at distances along it."""

import re

from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import Signal, SourceOverlap, SourceRoute
from blockpost.topology.importers.railml.document import Element, by_id
from blockpost.topology.importers.railml.junctions import Junctions, Leg, Lies
from blockpost.topology.importers.railml.positions import distance_m, length_m, limits
from blockpost.topology.importers.railml.speeds import Speeds
from blockpost.topology.importers.railml.track import Facing, Fixture, Track, TrackLayer

READ = {"trackBegin", "trackEnd", "switch", "crossing", "signal", "trainDetector", "trackCircuitBorder"}
READ |= {"levelCrossing", "speedChange", "infraAttributes", "route"}
HOLDERS = {"infrastructure", "track"}

_KINDS = {"home": "home", "exit": "exit"}
_FACING: dict[str, Facing] = {"up": "up", "down": "down"}
_BOARDS = {"speed", "levelCrossing", "electricity", "line", "milepost", "braking", "trainRadio", "catenary"}
_SIGNAL_TYPES = ("combined", "repeater", "main", "distant", "shunt", "board")
"""A type that has several of these words is the first."""
_BARRIERS = re.compile("barrier|gate")
_NO_BARRIERS = re.compile(rf"(without|(?<![a-z])(no|non|not|un))[ _-]*({_BARRIERS.pattern})")
"""A level crossing's protection is free text."""
_ENDS = ("bufferStop", "openEnd", "macroscopicNode")
_DETECTORS = ("trainDetector", "trackCircuitBorder")


class Reader:
    def __init__(self, layer: TrackLayer, infrastructures: list[Element]) -> None:
        self._layer = layer
        self._junctions = Junctions(layer.layout)
        self._infrastructures = infrastructures
        self._tracks = self._all("tracks/track")
        self._connections = by_id([e for track in self._tracks for e in track.walk() if e.tag == "connection"])
        self._owner = {link: e for track in self._tracks for e in track.walk() for link in e.all("connection")}
        profiles = self._all("infraAttrGroups/infraAttributes") + self._all("speedProfiles/speedProfile")
        self._speeds = Speeds(layer, self._tracks, profiles, self._connections)
        self._ports: dict[Element, Port] = {}
        """For each connection that is still to be joined."""
        self._second_roads: dict[Element, list[Leg]] = {}
        """Where both tracks hold one crossing, the legs that are left for the second."""
        self._courses: dict[str, dict[str, Lies]] = {}
        """For each switch, the lies that send a train left, right or straight."""

    def _all(self, path: str) -> list[Element]:
        return [element for infrastructure in self._infrastructures for element in infrastructure.all(path)]

    def read(self) -> None:
        for element in self._tracks:
            self._read_track(element)
        self._join_connections()
        for route in self._all("routes/route"):
            self._read_route(route)

    def _read_track(self, element: Element) -> None:
        begin, end = limits(element)
        track = Track(length_m(element))
        for junction in element.all("trackTopology/connections/*"):
            if junction.tag in ("switch", "crossing"):
                self._place_junction(track, begin, end, junction)
        for item in (*element.all("ocsElements/*/*"), *element.all("trackElements/levelCrossings/levelCrossing")):
            if item.tag == "signal":
                self._place_signal(track, begin, item)
            elif item.tag in _DETECTORS:
                self._layer.detector(track, distance_m(begin, item), item)
            elif item.tag == "levelCrossing":
                self._place_crossing(track, begin, item)
        track.speeds += self._speeds.along(element, track)
        self._layer.lay(track, self._end(begin, element, "b"), self._end(end, element, "a"))

    def _end(self, end: Element, track: Element, inside: str) -> Port:
        if connections := end.all("connection"):
            joint = self._layer.joint()
            self._ports[connections[0]] = Port(joint, "a" if inside == "b" else "b")
            return Port(joint, inside)
        return self._layer.end(next((child for child in end.children if child.tag in _ENDS), None), track.id)

    def _place_junction(self, track: Track, begin: Element, end: Element, element: Element) -> None:
        at_m = self._layer.on_track(track, distance_m(begin, element), element)
        # Some programs list the through track among the branches as well.
        through = {*begin.refs("connection"), *end.refs("connection")}
        branches = [link for link in element.all("connection") if link.get("ref") not in through]
        if element.tag == "crossing":
            down, up = self._crossing(element, branches)
            track.fixtures.append(Fixture(at_m, 0, down.port, up.port))
            return
        if not branches:
            self._layer.remark("Left out switches that have no branch", element.id)
            return
        ways = {self._is_outgoing(link) for link in branches}
        if len(ways) > 1:
            raise element.error("has branches in both directions", "Write it as a crossing, or as two switches.")
        outgoing = ways.pop()
        limit = end if outgoing else begin
        at_limit = abs(distance_m(begin, limit) - at_m) < 1
        if len(branches) > 1 and at_limit and not any(child.tag in ("connection", *_ENDS) for child in limit.children):
            # The track stops at the toe, so its straightest branch carries it on.
            straight = min(branches, key=lambda link: link.get("course") != "straight")
            branches.remove(straight)
            limit.children.append(straight)
        toe, heel = self._switch(element, branches)
        track.fixtures.append(Fixture(at_m, 1, toe, heel) if outgoing else Fixture(at_m, 0, heel, toe))

    def _switch(self, element: Element, branches: list[Element]) -> tuple[Port, Port]:
        """Its toe, and the leg on which its own track goes on."""
        toe, through, *others = self._junctions.points(self._layer.name(element), len(branches) + 1)
        if [link.get("course") for link in branches] == ["straight"] != [element.get("trackContinueCourse")]:
            through, others = others[0], [through]
        courses = self._courses[element.id] = dict.fromkeys(("straight", "left", "right"), through.lies)
        for link, leg in zip(branches, others, strict=True):
            self._ports[link], courses[link.get("course")] = leg.port, leg.lies
        if not all(link.get("course") for link in branches):
            del courses["left"], courses["right"]
        return toe.port, through.port

    def _is_outgoing(self, link: Element) -> bool:
        """Whether the branch leaves towards the track's end."""
        if link.get("orientation") in ("outgoing", "incoming"):
            return link.get("orientation") == "outgoing"
        if link.get("orientation") != "rightAngled":
            self._layer.remark("Took the orientation of branches from the end of the track that they join", link.id)
        return self._owner[self._partner(link)].tag != "trackEnd"

    def _crossing(self, element: Element, branches: list[Element]) -> list[Leg]:
        """The two legs on its own track."""
        if element in self._second_roads:
            return self._second_roads[element]
        twins = {self._owner[self._partner(link)] for link in branches}
        twin = twins.pop() if len(twins) == 1 else element
        on_both = twin is not element and twin.tag == "crossing"
        if len(branches) != 2 and not on_both:
            raise element.error(f"needs two connections for the track that crosses, and has {len(branches)}")
        branches.sort(key=self._is_outgoing)
        a1, a2, b1, b2 = self._crossing_legs(element, branches)
        if on_both:
            self._second_roads[twin] = [b1, b2]
            self._layer.remark("Merged crossings that both tracks hold", f"{twin.id} into {element.id}")
        else:
            self._ports |= {branches[0]: b1.port, branches[1]: b2.port}
        return [a1, a2]

    def _crossing_legs(self, element: Element, branches: list[Element]) -> list[Leg]:
        named = self._layer.name(element)
        incoming, outgoing = branches[0].flag("passable"), branches[-1].flag("passable")
        if element.get("type") == "doubleSwitchCrossing":
            return self._junctions.double_slip([named])
        if element.get("type") != "simpleSwitchCrossing":
            return self._junctions.diamond(named)
        if incoming == outgoing:
            self._layer.remark("Single slips that do not say where they curve were given the outgoing curve", named.id)
        a1, a2, b1, b2 = self._junctions.single_slip([named])
        curves_in = incoming != outgoing and (incoming or outgoing is False)
        return [a2, a1, b2, b1] if curves_in else [a1, a2, b1, b2]

    def _partner(self, link: Element) -> Element:
        partner = self._connections.get(link.get("ref"))
        if partner is None or partner is link:
            raise link.error(f"refers to {link.get('ref')[:80]!r}, which is no other connection")
        return partner

    def _join_connections(self) -> None:
        for link in list(self._ports):
            if link in self._ports:
                partner = self._partner(link)
                if partner not in self._ports or self._partner(partner) is not link:
                    raise link.error(f"refers to {partner}, which does not refer back to it")
                start, end = self._ports.pop(link), self._ports.pop(partner)
                self._layer.link(start, end, self._speeds.over(link))

    def _place_signal(self, track: Track, begin: Element, element: Element) -> None:
        type_ = _signal_type(element)
        if type_ in ("distant", "repeater", "board"):
            self._layer.remark("Left out signals that stop no train", f"{element.id} ({type_})")
            return
        if type_ is None:
            unknown = f"{element.id} ({element.get('type')})"
            self._layer.remark("Signals of an unknown type were taken as train signals", unknown)
        named = self._layer.name(element)
        kind = "shunt" if type_ == "shunt" else _KINDS.get(element.get("function"), "intermediate")
        signal = Signal(named.id, named.label, kind)
        self._layer.signal(track, distance_m(begin, element), element, _FACING.get(element.get("dir"), "both"), signal)

    def _place_crossing(self, track: Track, begin: Element, element: Element) -> None:
        protection = element.get("protection").lower()
        if protection in ("none", "passive", "unprotected"):
            self._layer.remark("Left out level crossings that have no lights or barriers", element.id)
        else:
            barriers = bool(_BARRIERS.search(protection)) and not _NO_BARRIERS.search(protection)
            self._layer.crossing([(track, distance_m(begin, element))], element, barriers=barriers)

    def _read_route(self, element: Element) -> None:
        """Routes came with version 2.5."""
        points: Lies = {}
        flank: Lies = {}
        for setting in element.all("switchAndPosition"):
            switch, course = setting.get("switchRef"), setting.get("switchPosition")
            if lies := self._courses.get(switch, {}).get(course):
                (flank if setting.flag("flankProtection") else points).update(lies)
            else:
                self._layer.remark("Could not read the position of points in routes", f"{switch} in {element.id}")
        entry, exit_ = element.get("entryRef"), element.get("exitRef")
        self._layer.layout.routes.append(SourceRoute(element.id, entry, exit_, points, partial=True, flank=flank))
        if limit := element.get("overlapEndRef"):
            self._layer.layout.add_overlap(exit_, SourceOverlap(limits=(limit,)))


def _signal_type(signal: Element) -> str | None:
    """An extension, such as `other:mainSignal`, is known by the word in it."""
    written = signal.get("type").lower()
    if type_ := next((word for word in _SIGNAL_TYPES if word in written), None):
        return type_
    if not signal.get("function") and any(child.tag in _BOARDS for child in signal.children):
        return "board"
    return None if written else "main"
