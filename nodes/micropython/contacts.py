"""The input pins. Each is pulled up, and is energised by a contact to ground, so a cut wire permits nothing."""

from machine import Pin

_DEBOUNCE_MS = 50


class Contact:
    """It drops at once, but counts as energised only once it has been so without a break."""

    def __init__(self, number: int, lamp: bool) -> None:
        self._pin = Pin(number, Pin.IN, Pin.PULL_UP)
        self._debounce_ms = 0 if lamp else _DEBOUNCE_MS  # A lamp that burns may be the bad news.
        self._since: int | None = None
        self._breaks = self._breaks_seen = 0
        if not lamp:
            self._pin.irq(self._broke, Pin.IRQ_RISING)  # T3, P5: seen even while the main loop is away.

    def energised(self, now: int) -> bool:
        breaks = self._breaks
        if self._pin.value() or breaks != self._breaks_seen:
            self._since, self._breaks_seen = None, breaks
            return False
        if self._since is None:
            self._since = now
        return now - self._since >= self._debounce_ms

    def _broke(self, _: Pin) -> None:
        self._breaks = (self._breaks + 1) & 0xFFFFFF
