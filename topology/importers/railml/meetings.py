"""What railML 3 has where net elements meet. Its shape follows from the ways through; switches only name it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from blockpost.topology.graph import Port
from blockpost.topology.importers.layout import Node
from blockpost.topology.importers.railml.document import Element, by_id
from blockpost.topology.importers.railml.junctions import Junctions, Leg, Lies, Named
from blockpost.topology.importers.railml.network import Network, Spot, Tip
from blockpost.topology.importers.railml.track import Fixture, TrackLayer, branch_speed

_OTHER_HAND = {"left": "right", "right": "left"}
_AT_A_TIP_M = 1.0


class Meetings:
    def __init__(self, layer: TrackLayer, network: Network) -> None:
        self._layer, self._network = layer, network
        self._junctions = Junctions(layer.layout)
        self._ways: dict[Tip, list[Tip]] = defaultdict(list)
        self._beside: dict[Tip, list[Tip]] = defaultdict(list)
        """Tips that lie at one place, whether or not a train can pass between them."""
        self._known = by_id(network.all("topology/netRelations/netRelation"))
        self._relations: dict[str, tuple[Tip, Tip]] = {}
        self._switches: dict[Tip, list[Element]] = defaultdict(list)
        self._legs: dict[Tip, Leg] = {}
        self.hands: dict[str, dict[str, Lies]] = {}
        """For each switch, the lies that send a train left and right."""

    def ports(self) -> dict[Tip, Port]:
        """Make every junction, joint and end, and return the port at each tip."""
        for relation in self._known.values():
            self._relate(relation)
        for switch in self._network.placed("switchesIS/switchIS"):
            self._locate(switch)
        for crossing in self._network.placed("crossings/crossing"):
            self._place_diamond(crossing)
        self._place_ends()
        for tip in list(self._ways):
            if tip not in self._legs:
                self._make_meeting(tip)
        return {tip: leg.port for tip, leg in self._legs.items()}

    def _relate(self, relation: Element) -> None:
        one, other = (self._tip(relation, side) for side in "AB")
        if one.element not in self._network.tracks or other.element not in self._network.tracks:
            return
        if one == other:
            raise relation.error("joins an end of a netElement to itself")
        self._relations[relation.id] = one, other
        navigability = relation.get("navigability").lower()
        for links in (self._beside,) if navigability == "none" else (self._beside, self._ways):
            if other not in links[one]:
                links[one].append(other)
                links[other].append(one)
        if navigability in ("ab", "ba"):
            self._layer.remark("One-way relations can be passed both ways, where signals allow", relation.id)

    def _tip(self, relation: Element, side: str) -> Tip:
        name, end = relation.child(f"element{side}", "ref"), relation.number(f"positionOn{side}")
        if name not in self._network.known:
            raise relation.error(f"refers to {name[:80]!r}, which is no netElement")
        if end not in (0, 1) and name in self._network.tracks:
            raise relation.error(f"needs positionOn{side} to be 0 or 1")
        return Tip(name, int(end or 0))

    def _branches(self, element: Element, tag: str) -> list[tuple[Tip, Tip]]:
        """Those between real tracks."""
        branches = (branch for branch in element.all(tag) if branch.tag.endswith("Branch"))
        refs = [ref for branch in branches if (ref := branch.get("netRelationRef") or branch.get("ref"))]
        for ref in refs:
            if ref not in self._known:
                raise element.error(f"has a branch on {ref[:80]!r}, which is no netRelation")
        return [self._relations[ref] for ref in refs if ref in self._relations]

    def _locate(self, switch: Element) -> None:
        tips = [tip for branch in self._branches(switch, "*") for tip in branch]
        tips += (tip for spot in self._network.spots(switch) for tip in self._network.tips(spot))
        if toe := next((tip for tip in tips if len(self._ways.get(tip, ())) > 1), None):
            self._switches[toe].append(switch)
        elif heel := next((tip for tip in tips if len(_reached(self._ways, tip)) > 2), None):
            self._switches[heel].append(switch)
        else:
            self._layer.remark("Left out switches at which no relation branches", switch.id)

    def _place_ends(self) -> None:
        borders = self._network.placed("borders/border")
        declared: dict[Tip, Element] = {}
        for element in (*self._network.placed("bufferStops/bufferStop"), *borders):
            is_end = element.tag == "bufferStop" or element.flag("isOpenEnd")
            spots = self._network.spots(element)
            if not (is_end and any(self._place_end(element, spot, declared) for spot in spots)):
                self._layer.remark("Left out borders and buffer stops that end no track", element.id)
        for tip in (Tip(name, end) for name in self._network.tracks for end in (0, 1)):
            if tip not in self._ways:
                self._legs[tip] = Leg(self._layer.end(declared.get(tip), tip.element))

    def _place_end(self, element: Element, spot: Spot, declared: dict[Tip, Element]) -> bool:
        """Whether it ends the track there."""
        tips = self._network.tips(spot)
        free = next((tip for tip in tips if tip not in self._ways), None)
        if element.tag == "bufferStop" and not (free and self._is_at(spot, tips[0])):
            self._cut(element, spot, behind=free or tips[0])
            return True
        if free is None or declared.setdefault(free, element) is not element:
            return False
        if not self._is_at(spot, free):
            self._layer.remark("Moved borders and buffer stops to the free end of their net element", element.id)
        return True

    def _cut(self, buffer: Element, spot: Spot, behind: Tip) -> None:
        """No train passes a buffer stop, so the track behind it ends there too."""
        front = self._layer.end(buffer, spot.element)
        back = Port(self._layer.layout.add_node(front.node, Node("buffer", declared=True)))
        down, up = (front, back) if behind.end else (back, front)
        self._network.tracks[spot.element].fixtures.append(Fixture(spot.at_m, 0, down, up))
        self._layer.remark("Cut the track at buffer stops that have track behind them", f"{front.node} | {back.node}")

    def _is_at(self, spot: Spot, tip: Tip) -> bool:
        return abs(spot.at_m - tip.end * self._network.tracks[spot.element].length_m) <= _AT_A_TIP_M

    def _place_diamond(self, crossing: Element) -> None:
        """It lies where four net elements meet, or else in the middle of two."""
        network, spots = self._network, self._network.spots(crossing)
        inner = [spot for spot in spots if not self._is_at(spot, network.tips(spot)[0])]
        named = [tip for branch in self._branches(crossing, "*") for tip in branch]
        named += (network.tips(spot)[0] for spot in spots if spot not in inner)
        if not inner and any(self._is_a_slip(_reached(self._ways, tip)) for tip in named):
            self._layer.remark("Merged crossings into the slip that they are a part of", crossing.id)
            return
        roads = self._roads(named)
        if len(roads) + len(inner) < 2 and named:
            roads = self._roads([*named, *self._at_the_same_point(named[0])])
        if len(roads) >= 2:
            inner = []
        if len(roads) + len(inner) != 2:
            raise crossing.error("does not show which two tracks cross", "Give it a straightBranch for each.")
        legs = self._junctions.diamond(self._layer.name(crossing))
        self._legs.update(zip((tip for road in roads for tip in road), legs, strict=False))
        for spot, (down, up) in zip(inner, (legs[2:], legs[:2]), strict=False):
            network.tracks[spot.element].fixtures.append(Fixture(spot.at_m, 0, down.port, up.port))

    def _roads(self, tips: Sequence[Tip]) -> list[list[Tip]]:
        """The plain joints at and beside these tips."""
        nearby = dict.fromkeys(near for tip in tips for near in _reached(self._beside, tip) if near not in self._legs)
        joined = (sorted(_reached(self._ways, tip), key=lambda tip: (-tip.end, tip)) for tip in nearby)
        return list({road[0]: road for road in joined if len(road) == 2}.values())

    def _at_the_same_point(self, tip: Tip) -> Iterator[Tip]:
        if point := self._network.points_of(tip.element).get(tip.end):
            yield from (other for other in self._ways if self._network.points_of(other.element).get(other.end) == point)

    def _make_meeting(self, first: Tip) -> None:
        tips = _reached(self._ways, first)
        switches = [switch for tip in tips for switch in self._switches.get(tip, ())]
        counts = sorted(len(self._ways[tip]) for tip in tips)
        if len(tips) == 2:
            self._make_joint(tips)
        elif counts[-2] == 1:
            self._make_points(max(tips, key=lambda tip: len(self._ways[tip])), switches)
        elif self._is_a_slip(tips):
            self._make_slip(tips, switches)
        else:
            names = ", ".join(sorted({tip.element for tip in tips})[:8])
            raise self._network.known[first.element].error(
                f"lies where {names} meet in a way that no points or slip allow",
                'Give navigability="None" to each relation that a train cannot pass.',
            )
        for switch in switches:
            self._read_hands(switch)

    def _is_a_slip(self, tips: list[Tip]) -> bool:
        return sorted(len(self._ways.get(tip, ())) for tip in tips) in ([1, 1, 2, 2], [2, 2, 2, 2])

    def _make_joint(self, tips: list[Tip]) -> None:
        roads = self._roads(tips)
        if len(roads) == 2:  # They touch, so they must not be used together.
            legs = self._junctions.diamond(self._unnamed("X", tips[0]))
            self._legs.update(zip((*roads[0], *roads[1]), legs, strict=True))
        else:
            joint = self._layer.joint()
            self._legs.update({tip: Leg(Port(joint, side)) for tip, side in zip(tips, "ab", strict=True)})

    def _make_points(self, toe: Tip, switches: list[Element]) -> None:
        straight = next(filter(None, map(self._straight_branch, switches)), ())
        if straight and toe not in straight:
            raise switches[0].error("has a straight branch that does not begin at its toe")
        heels = sorted(self._ways[toe], key=lambda tip: tip not in straight)
        named = self._layer.name(switches[0]) if switches else self._unnamed("P", toe)
        if not straight:
            self._layer.remark("Took the first relation as normal, where points name no straight branch", named.id)
        for switch in switches[1:]:
            self._layer.remark("Merged switches that lie at one place", f"{switch.id} into {named.id}")
        self._legs.update(zip((toe, *heels), self._junctions.points(named, len(heels)), strict=True))

    def _straight_branch(self, switch: Element) -> Sequence[Tip]:
        hand = switch.get("continueCourse") or _OTHER_HAND.get(switch.get("branchCourse"))
        if not hand:  # A radius of 0 means straight.
            radii = {b.tag: abs(r) for b in switch.children if (r := b.number("radius")) is not None}
            hand = max(radii, key=lambda tag: radii[tag] or float("inf"), default="").removesuffix("Branch")
        branches = self._branches(switch, "straightBranch") or self._branches(switch, f"{hand}Branch")
        return branches[0] if branches else ()

    def _make_slip(self, tips: list[Tip], switches: list[Element]) -> None:
        single = any(len(self._ways[tip]) == 1 for tip in tips)
        straight = [tip for switch in switches for branch in self._branches(switch, "straightBranch") for tip in branch]
        a1 = next(tip for tip in (*straight, *tips) if tip in tips and len(self._ways[tip]) == 2)
        along = straight[straight.index(a1) ^ 1] if a1 in straight else None
        a2, b2 = sorted(self._ways[a1], key=lambda tip: (len(self._ways[tip]), tip != along))
        b1 = next(tip for tip in self._ways[b2] if tip != a1)
        parts = self._parts(switches, a1, ({a1, b1}, {a2, b2}))
        legs = self._junctions.single_slip(parts) if single else self._junctions.double_slip(parts)
        self._legs.update(zip((a1, a2, b1, b2), legs, strict=True))

    def _parts(self, switches: list[Element], at: Tip, sides: Sequence[set[Tip]]) -> list[Named]:
        """The switches whose toes lie on each side of a slip; or else the one that stands for all of it."""
        halves = [next((s for s in switches if self._toe(s) in side), None) for side in sides]
        used = [half for half in halves if half] if all(halves) else sorted(switches, key=self._is_a_part)[:1]
        for switch in switches:
            if switch not in used:
                self._layer.remark("Merged switches that lie at one place", f"{switch.id} into {used[0].id}")
        return [self._layer.name(switch) for switch in used] or [self._unnamed("P", at)]

    def _is_a_part(self, switch: Element) -> bool:
        return bool(switch.get("belongsToParent"))

    def _toe(self, switch: Element) -> Tip | None:
        left, right = self._branches(switch, "leftBranch"), self._branches(switch, "rightBranch")
        return next((tip for tip in left[0] if tip in right[0]), None) if left and right else None

    def _unnamed(self, letter: str, at: Tip) -> Named:
        name = self._layer.layout.new_id(f"{letter}{len(self._layer.layout.nodes)}")
        self._layer.remark("Made junctions that only the relations show", f"{name} (at {at.element})")
        return Named(name)

    def _read_hands(self, switch: Element) -> None:
        """Which way left and right lie, and how fast each may be taken."""
        toe = self._toe(switch)
        for hand in _OTHER_HAND if toe else ():
            branch = switch.all(f"{hand}Branch")[0]
            heel = next(tip for tip in self._branches(switch, branch.tag)[0] if tip != toe)
            if heel in self._legs:
                self.hands.setdefault(switch.id, {})[hand] = self._legs[heel].lies
            track = self._network.tracks[heel.element]
            for kmh in self._layer.speeds_kmh(branch, "branchingSpeed", "joiningSpeed"):
                track.speeds.append(branch_speed(track, heel.end, kmh))


def _reached(links: Mapping[Tip, list[Tip]], first: Tip) -> list[Tip]:
    reached, ahead = {first: None}, [first]
    while ahead:
        new = [tip for tip in links.get(ahead.pop(), ()) if tip not in reached]
        reached.update(dict.fromkeys(new))
        ahead += new
    return list(reached)
