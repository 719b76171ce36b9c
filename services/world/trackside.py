"""All the devices of a station: their outputs' deadlines, their faults, and the codes in the rails."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import NamedTuple

from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Code, RealInputs
from blockpost.services.world.apparatus import Mechanism
from blockpost.services.world.codes import CODE_WIRES, Codes
from blockpost.services.world.devices import Blades, BlockPost, Device, Lights, Power, Rails
from blockpost.services.world.road import Road
from blockpost.topology.aspects import Aspect
from blockpost.topology.graph import Run
from blockpost.topology.lines import Line
from blockpost.topology.plan import Crossing, Direction
from blockpost.topology.station import Station

_OPPOSITE: dict[Direction, Direction] = {"in": "out", "out": "in"}
_FROM_BEYOND_THE_EDGE = frozenset({"code_green"})


class Post(NamedTuple):
    """A signal, as it faces a driver who is about to enter some run."""

    lights: Lights
    facing: Direction | None = None
    """For a block, the direction of this one of its heads."""

    @property
    def proceed(self) -> Aspect | None:
        if isinstance(self.lights, BlockPost) and self.lights.facing != self.facing:
            return None
        return self.lights.proceed

    @property
    def for_trains(self) -> bool:
        return self.lights.head.kind.main is not None


class Trackside:
    def __init__(self, station: Station) -> None:
        plan = station.plan
        self.station = station
        line_of, own = station.line_of, {name: station.part_of(name).plan for name in plan.objects}
        reserves = {name: own[name].options.reserve_filaments for name in plan.objects}
        self.blocks = {
            name: BlockPost(b, line_of[name].directions, reserves=reserves[name]) for name, b in plan.blocks.items()
        }
        self.rails = {name: self.blocks.get(name) or Rails(section) for name, section in plan.sections.items()}
        self.signals = {name: Lights(signal, reserves=reserves[name]) for name, signal in plan.signals.items()}
        self.blades = {name: Blades(points, own[name].timing) for name, points in plan.points.items()}
        self._wired_to: dict[str, list[str]] = defaultdict(list)
        """The crossings that read each track relay themselves."""
        self.roads = {name: self._road(crossing) for name, crossing in plan.crossings.items()}
        self.apparatus = {name: Mechanism(item) for name, item in plan.apparatus.items()}
        self.devices: dict[str, Device] = {**self.signals, **self.blades, **self.rails, **self.roads, **self.apparatus}
        self.codes = Codes()
        self.barred: tuple[str, ...] = ()
        """X8: lines onto which the neighbour sends no code."""
        self.guards = dict(self._guards())
        """X7: the crossing whose train signal stands at the start of a run, and the run's direction."""
        self.arms = self._arms()
        """M1: by the joint at which they stand."""
        self._supplies = {item.id for item in plan.apparatus_of("supply")}
        self.changed: dict[str, None] = dict.fromkeys(self.devices)
        """Devices whose inputs or looks may differ. Whoever reads them clears this."""
        self.changes = 0
        """Counts up whenever a device changes, or a train comes onto other track."""
        self.posts: dict[int, list[Post]] = defaultdict(list)
        """By the id of the run at whose start they stand."""
        self._codes_go_to: dict[str, list[BlockPost]] = defaultdict(list)
        self._code_source: dict[tuple[str, Direction | None], Post | None] = {}
        self._ways = [plan.graph.ways_on(run) for run in plan.graph.runs]
        self._fed_until: dict[str, float] = {}
        self._movable: dict[str, Device] = {**self.blades, **self.roads, **self.apparatus}
        self._moving = dict(self._movable)
        self._faulty: dict[str, Device] = {}
        self._next_expiry = NEVER
        self._erect_signals()

    @property
    def in_motion(self) -> bool:
        return bool(self._moving)

    def feed(self, name: str, energised: frozenset[str], until: float) -> None:
        """L11: a device with no watchdog goes on as it was last told."""
        device = self.devices[name]
        if energised and device.supervised:
            self._fed_until[name] = until
            self._next_expiry = min(self._next_expiry, until)
        else:
            self._fed_until.pop(name, None)
        if energised != device.fed:
            device.fed = energised
            self.disturb(name)

    def follow(self, name: str, real: RealInputs | None) -> None:
        if real != self.devices[name].real:
            self.devices[name].follow(real)
            self.disturb(name)
            if name in self._supplies:
                self._distribute(self.apparatus[name])

    def extend(self, name: str, energised: frozenset[str], until: float) -> bool:
        """Put off the deadline of outputs that are on already. False if it takes `feed` to do this."""
        if self.devices[name].fed != energised or until < self._fed_until.get(name, NEVER):
            return False
        self._fed_until[name] = until
        return True

    def inject(self, name: str, fault: str, until: float) -> None:
        device = self._faulty[name] = self.devices[name]
        if fault == "none":
            device.faults.clear()
        else:
            device.inject(fault, until)
        self._next_expiry = min(self._next_expiry, until)
        self.disturb(name)

    def disturb(self, name: str) -> None:
        self.changed[name] = None
        self.changes += 1
        if name in self._movable:
            self._moving[name] = self.devices[name]
        elif name in self.rails and name not in self.blocks:
            self.codes.feed(name, self.rails[name].fed)
        for block in (*self._codes_go_to.get(name, ()), *filter(None, [self.blocks.get(name)])):
            block.code_ahead = self._code_into(block)
            self.codes.feed(block.id, block.code_ahead)
            self.changed[block.id] = None
        for crossing in self._wired_to.get(name, ()):
            self.changed[crossing] = None

    def bar(self, lines: tuple[str, ...]) -> None:
        before, self.barred = self.barred, lines
        for name in sorted(set(before) ^ set(lines)):
            self.disturb(self.station.part_of(name).lines[name].sections[-1])

    def code_towards(self, run: Run) -> Code | None:
        """C1: what is fed into the section of `run` for a train that goes this way."""
        section = run.section
        if (code := self.codes.in_section(section)) is None or self.rails[section].is_broken:
            return None
        if block := self.blocks.get(section):
            return code if block.facing and run in self.station.line_of[section].runs(block.facing) else None
        return code if self._is_fed_from_ahead(run) else None

    def speed_towards(self, run: Run) -> int | None:
        """M3, likewise."""
        rails = self.rails[run.section]
        speed_kmh = rails.speed_kmh
        return speed_kmh if speed_kmh is not None and not rails.is_broken and self._is_fed_from_ahead(run) else None

    def _is_fed_from_ahead(self, run: Run) -> bool:
        *_, last = run, *takewhile(lambda onward: onward.section == run.section, self.road_from(run))
        plan, rails = self.station.plan, self.rails[run.section]
        if last.end.node not in plan.joints_of[run.section] or rails.power != "fed":
            return False
        return f"code_end_{plan.code_end(run.section, last.end.node)}" in rails.fed

    def lets_by_in_the_dark(self, post: Post, rear: Run | None) -> bool:
        """M4: a darkened signal is passed on a code above 0. At the model's edge, when its own block is free."""
        if "darken" not in post.lights.fed:
            return False
        return bool(self.speed_towards(rear)) if rear else self.rails[post.lights.id].conducts

    def deadline(self) -> float:
        return self._next_expiry

    def expire(self, now: float) -> None:
        self.codes.now = now
        if now < self._next_expiry:
            return
        for name in [name for name, until in self._fed_until.items() if now >= until]:
            self.feed(name, frozenset(), now)
        for name, device in list(self._faulty.items()):
            lasting = {fault: until for fault, until in device.faults.items() if now < until}
            if lasting != device.faults:
                device.faults = lasting
                self.disturb(name)
            if not lasting:
                del self._faulty[name]
        fault_ends = (until for device in self._faulty.values() for until in device.faults.values())
        self._next_expiry = min((*self._fed_until.values(), *fault_ends), default=NEVER)

    def move(self, step_s: float) -> None:
        for name, device in list(self._moving.items()):
            before = device.inputs()
            if not device.move(step_s):
                del self._moving[name]
            elif device.inputs() != before or not device.move(0.0):
                self.changed[name] = None
                self.changes += 1
                if name in self._supplies:
                    self._distribute(self.apparatus[name])

    def _distribute(self, supply: Mechanism) -> None:
        """S11: it feeds the station. Lines and crossings have supplies of their own."""
        powers: dict[str, Power] = {"battery": "battery", "lost": "lost"}
        power = "changeover" if supply.in_transit else powers.get(supply.state, "fed")
        for name, device in ((name, self.devices[name]) for name in self.station.part_of(supply.id).plan.objects):
            outside = name in self.station.line_of or name in self.roads or device is supply
            if not outside and device.power != power:
                device.power = power
                self.disturb(name)

    def way_on(self, run: Run) -> Run | None:
        """Where the blades lead from the end of `run`. None at an end, or at points that are not set for it."""
        for onward, lie in self._ways[run.id]:
            if lie is None or self.blades[run.end.node].lie == lie:
                return onward
        return None

    def road_from(self, run: Run) -> Iterator[Run]:
        """The runs beyond `run` as the blades lie, once round at most."""
        onward = self.way_on(run)
        while onward is not None:
            yield onward
            onward = None if onward == run else self.way_on(onward)

    def _road(self, crossing: Crossing) -> Road:
        station = self.station.part_of(crossing.id)
        own = station.sections_at(crossing.id) if crossing.own_detection else ()
        for section in own:
            self._wired_to[section].append(crossing.id)
        return Road(crossing, station.plan.timing, station.signalled_at(crossing.id), [self.rails[one] for one in own])

    def _arms(self) -> dict[str, list[Mechanism]]:
        station = self.station
        joints = {name: [signal.joint] for name, signal in station.plan.signals.items()}
        for line in station.lines.values():
            for run in (run for way in line.directions for run in line.block_signals(way)):
                joints.setdefault(run.section, []).append(run.start.node)
        arms: dict[str, list[Mechanism]] = {}
        for stop in station.plan.apparatus_of("train_stop"):
            for joint in (joint for name in stop.at for joint in joints[name]):
                arms.setdefault(joint, []).append(self.apparatus[stop.id])
        return arms

    def _guards(self) -> Iterator[tuple[int, tuple[Road, Direction]]]:
        for name, road in self.roads.items():
            track = self.station.crossed_tracks[name][0]
            for way in road.signalled:
                runs = self.station.lines[track.line or ""].runs(way)
                yield next(run.id for run in runs if run.start.node == track.joint), (road, way)

    def _erect_signals(self) -> None:
        for name, signal in self.station.plan.signals.items():
            self.posts[signal.beyond.id].append(Post(self.signals[name]))
        for line in self.station.lines.values():
            for direction in line.directions if line.has_blocks else ():
                self._erect_blocks(line, direction)
        self.posts = dict(self.posts)
        for name in self.blocks:
            self.disturb(name)

    def _erect_blocks(self, line: Line, direction: Direction) -> None:
        """The next station's blocks are in the chain, but know its direction by the opposite word."""
        chain: list[Post | None] = []
        for run in line.block_signals(direction):
            theirs = run.section in line.theirs
            chain.append(post := Post(self.blocks[run.section], _OPPOSITE[direction] if theirs else direction))
            self.posts[run.id] += [] if theirs else [post]
        home = self.station.plan.signal_ahead.get(line.runs(direction)[-1].id)
        chain.append(Post(self.signals[home.id]) if home else None)
        for block, ahead in pairwise(chain):
            if block and block.lights.id not in line.theirs:
                self._code_source[block.lights.id, direction] = ahead
                if ahead:
                    self._codes_go_to[ahead.lights.id].append(self.blocks[block.lights.id])

    def _code_into(self, block: BlockPost) -> frozenset[str]:
        """B1: the home signal starts the chain, and at the model's edge the world does."""
        if block.facing is None:
            return frozenset()
        source = self._code_source[block.id, block.facing]
        line = self.station.line_of[block.id]
        if line.id in self.barred and (source is None or source.lights.id in line.theirs):
            return frozenset()
        if source is None:
            return _FROM_BEYOND_THE_EDGE
        turned_away = isinstance(source.lights, BlockPost) and source.lights.facing != source.facing
        return frozenset() if turned_away else source.lights.fed & CODE_WIRES
