"""The route table and the interlocking, on stations that nobody drew."""

import random
from itertools import combinations

import pytest

from blockpost.topology.load import station_from_text
from support.rig import L6_BOUND_S, Rig

from .layouts import Layout

FAST = "[timing]\nthrow_s = 0.5\nclear_s = 1.5\ncancel_s = 0.5\ncancel_train_s = 60\n"


def path_is_set(layout, route, lies):
    """The blades lead over just the route's sections, to its exit."""
    goal, sections = layout.signals.get(route.exit, (route.exit,))[0], []
    for section, node in layout.way_from(route.entry, lies):
        sections += [section] * (section not in sections)
        if node == goal:
            return tuple(sections) == route.sections
    return False


def may_share(one, other, section):
    """R4: two shunts may enter one track from both ends."""
    return all(route.kind == "shunt" and route.sections[-1] == section for route in (one, other))


@pytest.mark.rule("R1", "R4", "R5", "P7")
@pytest.mark.parametrize("seed", range(60))
def test_the_table_of_a_random_layout_is_sound(seed):
    layout = Layout(seed)
    station = station_from_text(layout.text)
    assert station.routes
    for route in station.routes.values():
        assert path_is_set(layout, route, route.points.get), route.id
        assert route.lies.items() >= route.points.items() | route.flank.items(), route.id
        assert route.id not in station.conflicts[route.id]
    for one, other in combinations(station.routes.values(), 2):
        conflict = other.id in station.conflicts[one.id]
        assert conflict == (one.id in station.conflicts[other.id])
        shared = [name for name in set(one.sections) & set(other.sections) if not may_share(one, other, name)]
        opposed = [name for name, lie in one.lies.items() if other.lies.get(name, lie) != lie]
        diamonds = [
            {node for _, node in layout.way_from(route.entry, route.points.get) if node[0] == "D"}
            & {port.partition(".")[0] for piece in layout.pieces if piece[2] in route.sections for port in piece[:2]}
            for route in (one, other)
        ]
        assert conflict or not (shared or opposed or diamonds[0] & diamonds[1]), (one.id, other.id)


@pytest.mark.rule("R2", "R4")
@pytest.mark.parametrize("seed", range(100, 106))
def test_routes_are_set_together_exactly_when_they_do_not_conflict(seed):
    layout, chance = Layout(seed), random.Random(seed)
    rig = Rig(layout.text + FAST)
    routes, held = rig.station.routes, []
    for name in chance.sample(sorted(routes), len(routes)):
        reply = rig.do("set_route", route=name)
        assert reply.accepted == set(held).isdisjoint(rig.station.conflicts[name]), (name, held, reply.reason)
        held += [name] * reply.accepted
    rig.until(lambda: all(rig.proceeds(routes[name].entry) for name in held), within_s=15)
    assert all(path_is_set(layout, routes[name], rig.lies) for name in held)


def meddle(rig, chance, occupied_at):
    routes, plan = rig.station.routes, rig.station.plan
    route, section = chance.choice(sorted(routes)), chance.choice(sorted(plan.sections))
    match chance.randrange(8):
        case 0 | 1 | 2 | 3:
            rig.do("set_route", route=route)
        case 4:
            rig.do("cancel_route", route=chance.choice([*filter(rig.route, routes), route]))
        case 5 if plan.points:
            rig.do("throw_points", points=chance.choice(sorted(plan.points)), to=chance.choice(["normal", "reverse"]))
        case 6 if occupied_at:
            rig.fault(occupied_at.popitem()[0], "none")
        case 6:
            rig.fault(section, "occupied")
            occupied_at[section] = rig.now
        case 7:
            rig.fault(chance.choice(sorted(plan.objects)), "cut", for_s=1.5)


@pytest.mark.rule("R3", "R4", "R5", "P2")
@pytest.mark.parametrize("seed", range(200, 204))
def test_whatever_is_asked_a_clear_signal_has_its_path_set_and_to_itself(seed):
    layout, chance = Layout(seed), random.Random(seed)
    rig = Rig(layout.text + FAST)
    routes, plan, occupied_at, cleared = rig.station.routes, rig.station.plan, {}, set()

    def check():
        whole = [route for route in routes.values() if rig.held(route.id) == list(route.sections)]
        for one, other in combinations(whole, 2):
            assert other.id not in rig.station.conflicts[one.id]
        for signal in filter(rig.proceeds, plan.signals):
            (route,) = (route for route in whole if route.entry == signal)
            assert path_is_set(layout, route, rig.lies)
            assert all(rig.lies(name) == lie for name, lie in route.lies.items())
            assert not any(map(rig.proceeds, route.flank_signals))
            if route.kind == "train":
                assert all(rig.now - occupied_at.get(name, rig.now) < L6_BOUND_S for name in route.sections)
            cleared.add(route.id)
        return True

    for _ in range(40):
        meddle(rig, chance, occupied_at)
        rig.stays(check, 0.5)
    assert cleared
