"""Lighting and proving the lamps of a signal head (G3), and the code that it sends to the rear (B1).

Each proceed lamp is an output, and each lamp an input that shows it burning; `flash` is both. The stop
lamp has no output: it burns whenever no other is fed.
"""

from blockpost.protocol.messages import Code
from blockpost.services.actor import Clock
from blockpost.services.field.codes import CODE_FOR
from blockpost.services.field.filaments import Filaments
from blockpost.services.field.logic import Reading
from blockpost.topology.aspects import Aspect, Head

_RANK = {"stop": 0, "shunt": 1, "caution": 2, "clear": 3}
_RETRY_S = 30.0
"""A lamp is proved only by lighting it, so a signal that failed lamps hold at stop tries again now and then."""


class Lamps:
    def __init__(self, head: Head, proving_s: float, *, reserves: bool) -> None:
        self.fed: frozenset[str] = frozenset()
        self.proved: str | None = None
        self.at_stop = False
        self.failed: set[str] = set()
        self.unfed: tuple[str, ...] = ()
        self._head = head
        self._proving_s = proving_s
        self._stop = self._wanted = self._target = head.kind.stop
        self._stop_lamps = frozenset(head.aspects[self._stop].lamps)
        self._proceed_lamps = frozenset(head.lamps) - self._stop_lamps
        self._avoided: set[str] = set()
        self._retry_at = 0.0
        self._awaited: dict[str, float] = {}
        self._stray: dict[str, float] = {}
        self._alight: frozenset[str] = frozenset()
        self._changing = False
        self._filaments = Filaments(self._stop_lamps) if reserves else None

    @property
    def outputs(self) -> frozenset[str]:
        return self.fed | self._filaments.fed if self._filaments else self.fed

    @property
    def broken_filaments(self) -> tuple[str, ...]:
        return self._filaments.broken if self._filaments else ()

    def code(self) -> Code | None:
        """B1, B4: the code follows the proved aspect, so a dark signal sends none."""
        return CODE_FOR[self._head.seen_from_rear(self.proved)] if self.proved else None

    def show(self, clock: Clock, wanted: str | None, reading: Reading | None) -> None:
        if reading is None:
            self.fed, self.proved, self.at_stop = frozenset(), None, False
            self._target, self._alight, self._awaited, self._changing = self._stop, frozenset(), {}, False
            return
        burning = reading.energised & {*self._head.lamps, "flash"}
        self._find_failures(clock, burning)
        self._aim(clock, wanted if wanted in self._head.aspects else None)
        fed_before, aspect = self.fed, self._head.aspects[self._target]
        self.fed = _feed(aspect, burning) if aspect.proceed else frozenset()
        expected = self.fed or self._stop_lamps
        if self._filaments:
            self._filaments.watch(reading.energised, frozenset(aspect.lamps), burning)
        self._alight = self.fed & burning if reading.settled else self._alight & self.fed
        self._awaited = {
            lamp: self._awaited.get(lamp, clock.now + self._proving_s) for lamp in sorted(expected - burning)
        }
        for moment in self._awaited.values():
            clock.reached(moment)
        if self.fed != fed_before:
            clock.reached(clock.now + self._proving_s)  # The lamps that burn may not change, so look again.
        self._find_stray_feeds(clock, burning)
        settled = reading.settled and self.fed == fed_before
        self._prove(aspect, burning, settled)
        self.at_stop = not self.fed and not burning & self._proceed_lamps and (settled or self.at_stop)

    def _find_failures(self, clock: Clock, burning: frozenset[str]) -> None:
        late = {lamp for lamp, moment in self._awaited.items() if clock.now >= moment} - burning
        # With the stop lamp back on, the device has dropped its outputs and no filament is to blame.
        gone_out = set() if burning & self._stop_lamps else self._alight - burning
        if self._filaments and (spared := self._filaments.change_over(late | gone_out)):
            late, gone_out, self._alight, self._changing = late - spared, gone_out - spared, self._alight - spared, True
            self._awaited = {lamp: moment for lamp, moment in self._awaited.items() if lamp not in spared}
        self.failed = (self.failed - burning) | late | gone_out
        if (late | gone_out) & self.fed:
            self._avoided |= late | gone_out
            self._retry_at = clock.now + _RETRY_S
        if late and not self.fed:
            self._changing = False

    def _find_stray_feeds(self, clock: Clock, burning: frozenset[str]) -> None:
        stray = sorted((burning & self._proceed_lamps) - self.fed)
        self._stray = {lamp: self._stray.get(lamp, clock.now + self._proving_s) for lamp in stray}
        self.unfed = tuple(lamp for lamp, moment in self._stray.items() if clock.reached(moment))

    def _aim(self, clock: Clock, wanted: str | None) -> None:
        wanted = wanted or self._stop
        if wanted != self._wanted or (self._target == self._stop != wanted and clock.reached(self._retry_at)):
            self._wanted, self._avoided = wanted, set()
        target = wanted
        while target != self._stop and self._avoided & _wires(self._head.aspects[target]):
            target = self._head.aspects[target].fallback or self._stop
        if target == self._stop != wanted:
            clock.reached(self._retry_at)
        self._changing |= target != self._target
        self._target = target

    def _prove(self, aspect: Aspect, burning: frozenset[str], settled: bool) -> None:
        if burning == _wires(aspect) and (settled or not self._changing):
            self.proved, self._changing = self._target, False
        elif not self._changing or (settled and not self._awaited):
            self.proved = next((n for n, a in self._head.aspects.items() if _wires(a) == burning), None)
        elif self.proved and _RANK[aspect.means] < _RANK[self._head.aspects[self.proved].means]:
            # While lamps change over, the more restrictive of the old and the new aspect stands.
            self.proved = self._target


def _wires(aspect: Aspect) -> frozenset[str]:
    return frozenset((*aspect.lamps, "flash") if aspect.flashing else aspect.lamps)


def _feed(aspect: Aspect, burning: frozenset[str]) -> frozenset[str]:
    """Each lamp is fed only while those before it burn: one yellow alone would mean more than two."""
    fed = {"flash"} if aspect.flashing else set()
    for lamp in aspect.lamps:
        fed.add(lamp)
        if lamp not in burning:
            break
    return frozenset(fed)
