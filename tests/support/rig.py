"""A station in virtual time, worked and watched as an operator would: through the real actors and links."""

from functools import cache

from blockpost.ops.chaos.virtual import VirtualStation, faultless
from blockpost.protocol.commands import LINK_FAULTS
from blockpost.topology.load import station_from_text

L6_BOUND_S = 1.25
_MOST_WIRED = 20
"""In a larger station drivers reach the world directly, as in the simulator. That halves the frames."""
_load = cache(station_from_text)


class Rig(VirtualStation):
    def __init__(self, text, *, traffic=False, ready=True, **options):
        station = _load(text)
        options.setdefault("copper", len(station.plan.objects) > _MOST_WIRED and "open_device" not in options)
        super().__init__(station, traffic=traffic, **options)
        if ready:
            self.until(lambda: self.actor("panel").ready)

    def wait(self, seconds):
        self.run_for(seconds)

    def until(self, happened, within_s=300.0, step_s=0.05):
        """Returns how long it took."""
        start = self.now
        while not happened():
            assert self.now - start < within_s, f"it did not happen within {within_s} s"
            self.run_for(step_s)
        return self.now - start

    def stays(self, holds, for_s):
        end = self.now + for_s
        while self.now < end:
            assert holds(), f"it stopped holding at {self.now:.2f} s"
            self.run_for(0.1)

    def restart(self, name):
        self.kill(name)
        self.start(name)
        self.wait(2)

    def block_frames(self, sender, receiver):
        """Unlike an injected fault, this outlasts a restart. `mend_network` ends it."""
        self.carrier = lambda *frame: () if frame[:2] == (sender, receiver) else faultless(*frame)

    def mend_network(self):
        self.carrier = faultless

    # Commands

    def ask(self, server, command, panel="panel"):
        client, replies = getattr(self.actor(panel), server), []
        self.until(lambda: client.up)
        client.ask(command, replies.append)
        self.poke(panel)
        self.until(lambda: replies, step_s=0.005)
        return replies[0]

    def do(self, do, at=None, **details):
        """On a line, `at` is the station at whose own panel it is given."""
        return self.ask("interlocking", {"do": do, **details}, f"{at}/panel" if at else "panel")

    def must(self, do, **details):
        reply = self.do(do, **details)
        assert reply.accepted, reply.reason
        return reply

    def sealed(self, do, at=None, **details):
        self.must("confirm", at=at, seal=self.must(do, at=at, reason="a test", **details).seal)

    def hold(self, name, button, for_s):
        for _ in range(round(for_s * 4)):
            self.must("hold", object=name, button=button)
            self.wait(0.24)

    def clear(self, route):
        self.must("set_route", route=route)
        self.until(lambda: self.proceeds(self.station.routes[route].entry), 60)
        self.wait(0.1)

    def fault(self, target, fault, **details):
        server = "interlocking" if fault in LINK_FAULTS else "world"
        reply = self.ask(server, {"do": "fault", "target": target, "fault": fault, **details})
        assert reply.accepted, reply.reason
        self.wait(0.02)

    def mend(self, target):
        self.fault(target, "none")
        self.must("fault", target=target, fault="none")

    def play(self, steps):
        """Work track circuits by hand, a second apart: "+AP" occupies one and "-AP" vacates it."""
        for step in steps.split():
            self.fault(step[1:], "occupied" if step[0] == "+" else "none")
            self.wait(1)

    def send(self, at, length_m=None):
        reply = self.ask("world", {"do": "send_train", "at": at, "length_m": length_m})
        assert reply.accepted, reply.reason
        number = reply.reason.split()[-1]
        self.until(lambda: number in self.physical.trains)
        return self.physical.trains[number]

    # What is physically so

    @property
    def physical(self):
        return self.actor("world").world

    def device(self, name):
        return self.physical.trackside.devices[name].view()

    def shows(self, signal):
        return self.device(signal)["aspect"]

    def proceeds(self, signal):
        return self.device(signal)["proceed"]

    def lies(self, points):
        return self.device(points)["position"]

    # What the interlocking believes

    def seen(self, name):
        return self.actor("panel").interlocking.topic("objects")[name]

    def route(self, name):
        return self.actor("panel").interlocking.topic("routes").get(name)

    def held(self, route):
        return (self.route(route) or {"sections": []})["sections"]

    def alarms(self, name):
        return " ".join(self.actor("panel").interlocking.topic("alarms").get(name, ()))
