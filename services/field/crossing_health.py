"""X9: the faults of a level crossing's lamps and supply."""

from collections.abc import Iterator, Mapping

from blockpost.protocol.messages import CrossingFault, Way
from blockpost.services.actor import Clock

_PROVED_BY: Mapping[CrossingFault, str] = {
    "lights": "reds_left",
    "one_red": "reds_whole",
    "flasher": "flasher_sound",
    "battery": "on_mains",
}


class Health:
    def __init__(self, signalled: tuple[Way, ...], proving_s: float) -> None:
        self._signalled = signalled
        self._proving_s = proving_s
        self._due_at: dict[CrossingFault, float] = {}

    def faults(
        self, clock: Clock, energised: frozenset[str], *, closed: bool, white: Way | None
    ) -> list[CrossingFault]:
        if "powered" not in energised:
            return ["no_power"]
        unlit = self._unlit(energised, closed, white)
        self._due_at = {fault: self._due_at.get(fault, clock.now + self._proving_s) for fault in unlit}
        faults = [fault for fault, moment in self._due_at.items() if clock.reached(moment)]
        faults += [fault for fault, wire in _PROVED_BY.items() if wire not in energised and fault not in faults]
        return [*faults, "filament"] if self._is_on_reserve(energised) else faults

    def _is_on_reserve(self, energised: frozenset[str]) -> bool:
        """A dark signal drops the same wire, and has no filament left to burn on."""
        lit = all(f"red_{way}" in energised or f"white_{way}" in energised for way in self._signalled)
        return bool(self._signalled) and lit and "filaments_whole" not in energised

    def _unlit(self, energised: frozenset[str], closed: bool, white: Way | None) -> Iterator[CrossingFault]:
        """Lamps that should burn and do not. They have a moment in which to light."""
        if closed and "lights_flashing" not in energised:
            yield "lights"
        if any(f"{'white' if way == white else 'red'}_{way}" not in energised for way in self._signalled):
            yield "train_signal"
