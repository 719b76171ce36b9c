"""S4: a track that is fenced for work. No route enters it, and the points that lead to it are locked away."""

from collections.abc import Iterable, Iterator

from blockpost.protocol.commands import Command, Fence, Precaution, RefusedError, Reply
from blockpost.services.interlocking import conditions, precautions, setting
from blockpost.services.interlocking.conditions import Obstacle, Obstacles, refuse_if_any
from blockpost.services.interlocking.locks import FENCE
from blockpost.services.interlocking.lookup import known
from blockpost.services.interlocking.rule import Rule
from blockpost.topology.fencing import points_away_from
from blockpost.topology.route import Claim


class Fences(Rule):
    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, Fence):
            return None
        yard = self.yard
        section = known(yard.station.plan.sections, command.track, "section")
        if not section.plain or section.id in yard.station.line_of:
            raise RefusedError(f"{section.id} is no plain track inside the station", "S4", (section.id,))
        if precautions.stands(yard, "fence", section.id):
            return Reply(True)
        lies = points_away_from(yard.station.plan, section.id)
        claims = self._claims(section.id)
        refuse_if_any(self._not_cranked(lies))
        refuse_if_any([*conditions.no_conflicting_lock(yard, claims), *conditions.points_can_be_had(yard, lies)])
        precautions.impose(yard, "fence", section.id, command.who)
        for name, lie in lies.items():
            if not conditions.lying_or_moving(yard, name, lie):
                setting.throw(yard, name, lie, command.who)
        return Reply(True)

    def _not_cranked(self, points: Iterable[str]) -> Obstacles:
        """No lock holds against a crank, however the points lie now."""
        for name in points:
            if precautions.stands(self.yard, "crank", name):
                yield Obstacle("S3", f"points {name} are released for hand cranking", (name,))

    def precaution_changed(self, precaution: Precaution, name: str, *, on: bool) -> None:
        if precaution == "fence":
            (self.yard.locks.take if on else self.yard.locks.give_up)(FENCE + name, self._claims(name))

    def heard(self, name: str) -> None:
        for holder in self.yard.locks.holders(name, "lie") if name in self.yard.points else ():
            if holder.startswith(FENCE):
                self.yard.ledger.touch(holder.removeprefix(FENCE))

    def alarms(self, name: str) -> Iterator[str]:
        yard = self.yard
        if precautions.stands(yard, "fence", name):
            for points, lie in points_away_from(yard.station.plan, name).items():
                if not conditions.lying_or_moving(yard, points, lie):
                    yield f"the fence is not proved: points {points} are not detected {lie} (S4)"

    def _claims(self, section: str) -> list[Claim]:
        lies = points_away_from(self.yard.station.plan, section)
        return [Claim(section, "fenced"), *(Claim(name, "lie", lie) for name, lie in lies.items())]
