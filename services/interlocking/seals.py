"""R12: a sealed action takes two steps and a reason, and is journalled before it is carried out."""

from collections.abc import Callable

from blockpost.protocol.commands import Confirm, RefusedError, Reply, Sealed
from blockpost.protocol.keys import Nonces
from blockpost.services.actor import Note
from blockpost.services.interlocking.commands import prepare_sealed
from blockpost.services.interlocking.yard import Yard

MAX_REASON_LENGTH = 400
_MAX_OPEN = 32


class Seals:
    def __init__(self, yard: Yard, nonces: Nonces) -> None:
        self._yard = yard
        self._nonces = nonces
        self._open: dict[str, tuple[Sealed, float]] = {}

    def request(self, command: Sealed) -> Reply:
        if not command.reason.strip() or len(command.reason) > MAX_REASON_LENGTH:
            raise RefusedError(f"a sealed action needs a 'reason' of up to {MAX_REASON_LENGTH} characters", "R12")
        action, confirm_s = prepare_sealed(self._yard, command), self._yard.timing.confirm_s
        seal = self._nonces.draw().hex()
        self._open[seal] = command, self._yard.clock.now + confirm_s
        if len(self._open) > _MAX_OPEN:
            del self._open[next(iter(self._open))]
        return Reply(True, f"confirm within {confirm_s:g} s: {action.text}", seal=seal)

    def waiting_for(self, seal: str) -> Sealed | None:
        return self._open[seal][0] if seal in self._open else None

    def confirm(self, confirmation: Confirm) -> tuple[Reply, Callable[[], object]]:
        """The reply, and the action to carry out once the journal has it."""
        yard = self._yard
        command, expires_at = self._open.get(confirmation.seal, (None, 0.0))
        if command is None or yard.clock.now >= expires_at:
            raise RefusedError("that seal is unknown, used or too old; ask again", "R12")
        if confirmation.who != command.who:
            raise RefusedError(f"only {command.who} can confirm this", "R12")
        del self._open[confirmation.seal]
        action = prepare_sealed(yard, command)
        yard.sealed_actions += 1
        yard.ledger.save("sealed_actions", yard.sealed_actions)
        text = f"sealed action {yard.sealed_actions}: {action.text}; reason: {command.reason}"
        yard.ledger.notes.append(Note(action.subject, text, "warning", action.rule, command.who, sealed=True))
        return Reply(True, action.text), action.carry_out
