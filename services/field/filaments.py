"""S7: each lamp has a main and a reserve filament.

Outputs: `reserve_LAMP` changes a lamp over. Inputs: `whole_main_LAMP` and `whole_reserve_LAMP` prove the
filaments of a stop lamp, lit or not.
"""

from collections.abc import Set


class Filaments:
    def __init__(self, stop_lamps: frozenset[str]) -> None:
        self._stop_lamps = stop_lamps
        self._on_reserve: set[str] = set()
        self._broken: set[str] = set()
        self._found_cold: set[str] = set()

    @property
    def fed(self) -> frozenset[str]:
        return frozenset(f"reserve_{lamp}" for lamp in self._on_reserve)

    @property
    def broken(self) -> tuple[str, ...]:
        return tuple(sorted(self._broken | self._found_cold))

    def change_over(self, out: Set[str]) -> set[str]:
        """Returns those of the lamps that still had a filament to try."""
        spared = set(out) - self._on_reserve - {"flash"}
        self._on_reserve |= spared
        self._broken |= {f"{lamp} main" for lamp in spared}
        return spared

    def watch(self, energised: frozenset[str], lit: frozenset[str], burning: frozenset[str]) -> None:
        """A main filament that cannot be proved cold is tried again each time that its lamp is lit."""
        self._on_reserve &= lit
        self._broken -= {f"{lamp} main" for lamp in burning - self._on_reserve}
        pairs = ((lamp, one) for lamp in self._stop_lamps for one in ("main", "reserve"))
        before, self._found_cold = self._found_cold, {f"{a} {b}" for a, b in pairs if f"whole_{b}_{a}" not in energised}
        for lamp in self._stop_lamps:
            if f"{lamp} main" in self._found_cold:
                self._on_reserve.add(lamp)
            elif f"{lamp} main" in before:
                self._on_reserve.discard(lamp)
                self._broken.discard(f"{lamp} main")
