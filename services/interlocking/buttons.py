"""S6, X8: buttons that act only while they are held. Holding is a lease, so a lost panel lets go."""

from blockpost.protocol.commands import Command, Hold, Reply
from blockpost.services.interlocking.conditions import refuse_if_any
from blockpost.services.interlocking.rule import Rule

HELD_S = 1.0


class HeldButtons(Rule):
    def obey(self, command: Command) -> Reply | None:
        if not isinstance(command, Hold):
            return None
        yard, key = self.yard, (command.object, command.button)
        if not command.held:
            self._let_go(key)
            return Reply(True)
        refuse_if_any(item for rule in yard.rules["against_holding"] for item in rule.against_holding(command))
        if key not in yard.held_until:
            yard.ledger.note(command.object, f"{_name(command.button)} button held", who=command.who)
        yard.held_until[key] = yard.clock.now + HELD_S
        return Reply(True)

    def advance(self) -> None:
        for key, until in list(self.yard.held_until.items()):
            if self.yard.clock.reached(until):
                self._let_go(key)

    def _let_go(self, key: tuple[str, str]) -> None:
        if self.yard.held_until.pop(key, None):
            self.yard.ledger.note(key[0], f"{_name(key[1])} button let go")


def _name(button: str) -> str:
    return button.replace("_", "-")
