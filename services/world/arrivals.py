"""How trains come into the world: from the neighbouring stations (R13), or placed at a buffer stop."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from blockpost.protocol.commands import RefusedError
from blockpost.protocol.link import NEVER
from blockpost.protocol.messages import Way
from blockpost.services.actor import Note
from blockpost.services.world.driving import heeds
from blockpost.services.world.train import Mode, Train
from blockpost.services.world.world import STEP_S, World
from blockpost.topology.berths import STOP_SHORT_M, Berth
from blockpost.topology.graph import Run
from blockpost.topology.lines import Line

MAX_TRAINS = 500
MAX_LENGTH_M = 5000.0
_TO_BE_TOLD_S = 1.0


@dataclass(frozen=True)
class Waiting:
    id: str
    line: str
    length_m: float


class Arrivals:
    def __init__(self, world: World) -> None:
        self.waiting: list[Waiting] = []
        self.numbered = 0
        self._world = world
        self._used_at: dict[str, float] = {}
        self._station = world.station

    def send(self, at: str, length_m: float | None) -> str:
        """Returns the train's number."""
        world, station = self._world, self._station
        if length_m is not None and not 0 < length_m <= MAX_LENGTH_M:
            raise RefusedError(f"'length_m' must be above 0 and at most {MAX_LENGTH_M:g}")
        if len(world.trains) + len(self.waiting) >= MAX_TRAINS:
            raise RefusedError(f"the world holds {MAX_TRAINS} trains already")
        if at in station.berths:
            return self._place(station.berths[at], length_m)
        entries = [line.id for line in station.lines.values() if line.at_edge and "in" in line.directions]
        if at not in entries:
            known = ", ".join([*entries, *station.berths][:20]) or "none"
            raise RefusedError(f"no train can start at {at[:80]!r}; the places are: {known}")
        self.waiting.append(Waiting(self._number(), at, length_m or station.plan.trains.length_m))
        return self.waiting[-1].id

    def admit(self, directions: Mapping[str, Way | None]) -> None:
        """`directions` is what the interlocking's lease gives, and is empty without one."""
        for waiting in list(self.waiting):
            line = self._station.lines[waiting.line]
            if directions.get(line.id) == "in" and self._is_open(line):
                self.waiting.remove(waiting)
                train = Train(waiting.id, waiting.length_m, [line.inward[0]], 0.01, "train")
                train.speed_ms = line.inward[0].speed_ms
                code = (
                    None
                    if self._station.plan.options.speed_codes
                    else self._world.trackside.code_towards(line.inward[0])
                )
                cab = code or "white"
                train.speed_ms = self._world.drivers.permitted_speed(train, self._world.occupants, STEP_S, cab)
                self._enter(train, f"comes in from {line.id}")

    def sending(self) -> tuple[str, ...]:
        line_of = self._station.line_of
        runs = (run for train in self._world.trains.values() for run in train.runs)
        lines = (line_of[run.section] for run in runs if run.section in line_of and run in line_of[run.section].inward)
        return tuple(sorted({line.id for line in lines}))

    def _is_open(self, line: Line) -> bool:
        """The neighbour knows of its own trains, whatever the track circuits say."""
        trackside = self._world.trackside
        sections = line.sections[-1:] if line.has_blocks else line.sections
        posts = trackside.posts.get(line.inward[0].id, ())
        if any(trackside.rails[name].has_train for name in sections):
            self._used_at[line.id] = self._world.now
        # It waits to hear that the last one has arrived, which the station knows only after T2.
        told_at = self._used_at.get(line.id, -NEVER) + self._station.plan.timing.clear_s + _TO_BE_TOLD_S
        is_free = line.id not in trackside.barred and self._world.now >= told_at
        return is_free and all(post.proceed or trackside.lets_by_in_the_dark(post, None) for post in posts)

    def _place(self, berth: Berth, length_m: float | None) -> str:
        plan = self._station.plan
        engine = not plan.signals[berth.signal].for_trains
        length_m = length_m or (plan.trains.engine_length_m if engine else plan.trains.length_m)
        if not berth.fits(length_m):
            raise RefusedError(f"a train of {length_m:g} m does not fit between {berth.buffer} and {berth.signal}")
        sections = {run.section for run in berth.runs}
        if any(run.section in sections for run in self._runs_in_use()):
            raise RefusedError(f"the track at {berth.buffer} is occupied, or a movement is signalled into it")
        runs, head_m = list(berth.runs[:1]), STOP_SHORT_M + length_m
        while head_m > runs[-1].length_m:
            head_m -= runs[-1].length_m
            runs.append(berth.runs[len(runs)])
        train = Train(self._number(), length_m, runs, head_m, "starting", engine)
        train.drop_passed_runs()
        self._enter(train, f"stands at {berth.buffer}")
        return train.id

    def _runs_in_use(self) -> Iterator[Run]:
        """Under a train, or between a train or a proceed aspect and the next signal."""
        trackside = self._world.trackside
        for train in self._world.trains.values():
            yield from train.runs
            yield from self._up_to_a_signal(train.runs[-1], train.mode)
        for name, signal in self._station.plan.signals.items():
            if aspect := trackside.signals[name].proceed:
                yield signal.beyond
                yield from self._up_to_a_signal(signal.beyond, "shunt" if aspect.means == "shunt" else "train")

    def _up_to_a_signal(self, start: Run, mode: Mode) -> Iterator[Run]:
        trackside = self._world.trackside
        for run in trackside.road_from(start):
            if any(heeds(mode, post) for post in trackside.posts.get(run.id, ())):
                return
            yield run

    def _number(self) -> str:
        self.numbered += 1
        return str(2000 + self.numbered)

    def _enter(self, train: Train, text: str) -> None:
        self._world.add(train)
        self._world.notes.append(Note(f"train {train.id}", text))
