"""The one command that ends any precaution."""

from collections.abc import Mapping
from typing import Any

from blockpost.protocol.commands import Command, Lift, RefusedError, Reply
from blockpost.services.interlocking import precautions
from blockpost.services.interlocking.conditions import refuse_if_any
from blockpost.services.interlocking.rule import Rule


class Lifting(Rule):
    def restore(self, records: Mapping[str, Any]) -> None:
        precautions.restore(self.yard, records)

    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, Lift):
            return None
        yard, precaution = self.yard, command.precaution
        names = [name for name in self._meant(command) if precautions.stands(yard, precaution, name)]
        if not names:
            words, rule = precautions.WORDS[precaution]
            raise RefusedError(f"there is no {words} at {command.object[:80]!r}", rule)
        rules = yard.rules["against_lifting"]
        refuse_if_any(item for rule in rules for name in names for item in rule.against_lifting(precaution, name))
        for name in names:
            precautions.lift(yard, precaution, name, command.who)
        return Reply(True)

    def _meant(self, command: Lift) -> list[str]:
        """A throat stands for its points, one end of a crossover for both, and a line for its blocks."""
        if command.precaution == "dark" and (line := self.yard.station.lines.get(command.object)):
            return list(line.sections)
        points = self.yard.points
        names = self.yard.station.plan.throats.get(command.object, ()) if command.precaution == "cut_out" else ()
        ends = [end for name in (command.object, *names) if name in points for end in points[name].ends]
        return list(dict.fromkeys(ends)) or [command.object]

    def view(self, name: str) -> Mapping[str, Any]:
        standing = self.yard.precautions.get(name)
        return {"precautions": dict(standing)} if standing else {}
