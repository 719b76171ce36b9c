"""S3: points that are cut out, or released for cranking by hand."""

from blockpost.protocol.commands import Command, CutOut, Precaution, RefusedError, ReleaseCrank, Reply, Sealed
from blockpost.services.interlocking import conditions, precautions
from blockpost.services.interlocking.conditions import Obstacle, Obstacles, refuse_if_any
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule, SealedAction
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Route


class Isolating(Rule):
    def __init__(self, yard: Yard) -> None:
        super().__init__(yard)
        self._cranked: dict[str, None] = {}

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, CutOut):
            return None
        yard = self.yard
        if (command.points is None) == (command.throat is None):
            raise RefusedError("name either points or a throat", "S3")
        names = (
            known(yard.station.plan.throats, command.throat, "throat") if command.throat else (command.points or "",)
        )
        for end in [end for name in names for end in known(yard.points, name, "points").ends]:
            precautions.impose(yard, "cut_out", end, command.who)
        return Reply(True)

    def prepare(self, command: Sealed) -> SealedAction | None:
        if not isinstance(command, ReleaseCrank):
            return None
        yard = self.yard
        machine = known(yard.points, command.points, "points")
        refuse_if_any(item for end in machine.ends for item in conditions.points_unlocked(yard, end))

        def release() -> None:
            for end in machine.ends:
                precautions.impose(yard, "crank", end, command.who)

        return SealedAction(machine.id, f"release of points {'/'.join(machine.ends)} for hand cranking", "S3", release)

    def against_throw(self, points: str) -> Obstacles:
        if precautions.stands(self.yard, "cut_out", points):
            yield Obstacle("S3", f"points {points} are cut out", (points,))
        yield from self._not_cranked(points)

    def against_setting(self, route: Route) -> Obstacles:
        for name in route.lies if self._cranked else ():
            yield from self._not_cranked(name)

    def _not_cranked(self, points: str) -> Obstacles:
        if points in self._cranked:
            yield Obstacle("S3", f"points {points} are released for hand cranking", (points,))

    def precaution_changed(self, precaution: Precaution, name: str, *, on: bool) -> None:
        if precaution == "crank":
            self._cranked = {other: None for other in (*self._cranked, name) if on or other != name}
            self.yard.points[name].isolate(on)

    def give_orders(self) -> None:
        """The crank is given out only once the motor is proved isolated, and a restart would know of it."""
        yard = self.yard
        ready = (name for name in self._cranked if precautions.is_on_disk(yard, "crank", name))
        yard.cranks = tuple(name for name in ready if yard.points[name].confirmed)
