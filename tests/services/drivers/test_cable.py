"""A large cabinet's cable to the world, between the real actors and in virtual time."""

from functools import partial

import pytest

from blockpost.ops.bench.generator import large_station
from blockpost.ops.cast import Cast
from blockpost.ops.chaos.memory import MemoryJournal, MemoryKeeper
from blockpost.protocol.cable import Cable, Cores
from blockpost.protocol.codec import pack
from blockpost.protocol.exchange import Exchange
from blockpost.protocol.keys import link_key
from blockpost.protocol.link import Closed, Heard, LinkSpec
from blockpost.protocol.messages import WireInputs
from blockpost.services.actor import Birth
from blockpost.services.links import Links
from blockpost.topology.load import station_from_text
from support.rig import L6_BOUND_S
from support.stations import changed, five_blocks, with_timing

STEP_S = 0.01
LOOPS = with_timing(large_station(20), clear_s=1.5)
IN_ONE_CABINET = '\n[cabinets.all]\nruns = ["*"]\n'


def links_of(text):
    return Links(station_from_text(text), partial(link_key, bytes(32)))


class Cabled:
    """Every object is on one cable. An actor is run only when a frame, its deadline or the cable asks."""

    def __init__(self, text, world_expects=tuple):
        links, self.now, self.cut, self.woken = links_of(text), 0.0, set(), set()
        names = tuple(links.station.plan.objects)
        cast = partial(Cast, links, lambda _: MemoryJournal(), lambda _: MemoryKeeper(), traffic=False)
        *members, self.end = cast(cabled=[names]).actors(names, self.birth, self.woken.add)
        services = cast(cabled=[world_expects(names)]).actors(("interlocking", "world", "panel"), self.birth, None)
        self.actors = {actor.name: actor for actor in (*members, *services)}
        self.world, self.panel, self.flying = self.actors["world"], self.actors["panel"], {}

    def birth(self, name):
        return Birth(self.now, name.encode(), 0.0, {})

    def step(self):
        self.now += STEP_S
        arrived, self.flying = self.flying, {}
        for actor in (self.end, *self.actors.values()):
            if actor in arrived or actor in self.woken or actor.deadline() <= self.now:
                for data in arrived.get(actor, ()):
                    actor.receive(self.now, data)
                self.woken.discard(actor)
                for send in actor.advance(self.now):
                    to = self.end if actor is self.world and send.peer == self.end.name else self.actors[send.peer]
                    if actor not in self.cut:
                        self.flying.setdefault(to, []).append(send.data)

    def until(self, happened, within_s=30):
        start = self.now
        while not happened():
            assert self.now - start < within_s
            self.step()

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def clear(self):
        self.until(lambda: self.panel.ready)
        self.panel.interlocking.ask({"do": "set_route", "route": "m0-H-m0-X2"})
        self.until(self.proceeds)

    def proceeds(self):
        return self.world.world.trackside.devices["m0-H"].view()["proceed"]

    def seen(self, name):
        return self.panel.interlocking.topic("objects")[name]


def test_points_are_thrown_and_a_signal_stays_clear_over_one_link():
    cabinet = Cabled(LOOPS)
    cabinet.clear()
    assert cabinet.seen("m0-a")["position"] == "reverse"
    assert cabinet.world.exchange.links.keys() & cabinet.world.world.plan.objects == {cabinet.end.name}
    for _ in range(300):
        cabinet.step()
        assert cabinet.proceeds()


@pytest.mark.rule("L4", "L5", "L6")
@pytest.mark.parametrize(("silent", "leases"), [("end", 1), ("world", 2)])
def test_a_cable_that_is_cut_either_way_fails_all_its_devices_until_it_is_mended(silent, leases):
    """As on a wire, outputs that still arrive hold to their own deadline after the cable has closed."""
    cabinet = Cabled(LOOPS)
    cabinet.clear()
    cabinet.cut = {getattr(cabinet, silent)}
    cabinet.until(lambda: not cabinet.proceeds(), leases * L6_BOUND_S)
    cabinet.wait(1)
    plan = cabinet.world.world.plan
    assert all(cabinet.seen(name)["occupied"] for name in plan.sections)
    assert not any(cabinet.seen(name)["position"] in ("normal", "reverse") for name in plan.points)
    cabinet.cut = set()
    cabinet.until(lambda: not any(cabinet.seen(name)["occupied"] for name in plan.sections))
    assert not cabinet.proceeds()
    cabinet.clear()


@pytest.mark.rule("T3")
def test_an_occupation_that_is_over_within_one_batch_of_frames_is_still_seen():
    cabinet = Cabled(LOOPS)
    cabinet.clear()
    for fault in ("occupied", "none"):
        cabinet.world.carry_out(cabinet.now, {"do": "fault", "target": "m0-2P", "fault": fault})
        sends = cabinet.world.advance(cabinet.now)
        cabinet.flying.setdefault(cabinet.end, []).extend(s.data for s in sends if s.peer == cabinet.end.name)
    cabinet.until(lambda: not cabinet.proceeds(), 0.1)


def test_a_restrictive_code_stays_on_without_an_interlocking_even_under_the_shortest_lease():
    cabinet = Cabled(with_timing(five_blocks(3), clear_s=1.5, max_age_s=0.75))
    cabinet.until(lambda: cabinet.panel.ready)
    cabinet.cut = {cabinet.actors["interlocking"]}
    cabinet.wait(3)
    for _ in range(1000):
        cabinet.step()
        assert "code_red_yellow" in cabinet.world.world.trackside.devices["B3"].fed


@pytest.mark.rule("L2")
def test_a_cable_whose_ends_order_its_cores_differently_never_opens():
    cabinet = Cabled(LOOPS, world_expects=lambda names: (names[0], *names[:0:-1]))
    cabinet.wait(1)
    assert not cabinet.end.cable.link.up
    assert [note.text for note in cabinet.end.notes] == ["config differs from the world's"]


@pytest.mark.parametrize(("packed", "silent"), [((b"\xc1", pack(WireInputs(order=1))), "a"), ((b"",), "ab")])
def test_a_core_that_cannot_be_read_is_silent(packed, silent):
    cable = Cable(Exchange("a", b"seed"), LinkSpec("a", "world", b"key", b"config"), "ab", WireInputs)
    assert len(list(cable.split(Heard("world", Cores((pack(WireInputs(order=1)),) * 2))))) == 2
    assert list(cable.split(Heard("world", Cores(packed)))) == list(map(Closed, silent))
    assert cable.heard.keys() == set("ab") - set(silent)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        (LOOPS, []),
        (LOOPS + IN_ONE_CABINET, [21]),
        (large_station(10) + IN_ONE_CABINET, []),
        (large_station(130) + IN_ONE_CABINET, [100, 32]),
        (changed(LOOPS, "m0-a = {}", "m0-a = { heartbeat_s = 0.2 }") + IN_ONE_CABINET, [20]),
        (LOOPS + '[hosts.box]\naddress = "10.0.0.1"\n[hosts.far]\n' + IN_ONE_CABINET + 'host = "far"\n', []),
    ],
    ids=["no cabinet", "large", "small", "too large for one", "another lease", "another host"],
)
def test_only_large_cabinets_beside_the_world_have_cables(text, sizes):
    assert list(map(len, links_of(text).cabled())) == sizes
