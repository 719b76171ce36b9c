"""The output pins, and the two things that drop them without the main loop: a timer, and the hardware watchdog.

The MQTT client can block for ever, so a timer drops the outputs at their deadline. A timer can be held up too: on an
ESP32 its callback waits for some network calls. So the watchdog is fed only while its reset would come in time.
"""

import sys
from time import ticks_add, ticks_diff, ticks_ms

from machine import WDT, Pin, Timer

_TICK_MS = 10
_OVERRUN_MS = 200  # How late the watchdog may be, of the 250 ms that L6 allows.
_STUCK_MS = 15000  # A main loop that has been away this long is restarted.
_SETTLE_MS = 20  # How long the inputs may take to follow the outputs.


class Guard:
    def __init__(self, pins: dict[str, int], proceed_lamps: list[str], stop_lamps: list[str], room_ms: int) -> None:
        """`room_ms` is the least that is left of a healthy lease."""
        self.energised: set[str] = set()
        self._pins = {wire: Pin(number, Pin.OUT, value=0) for wire, number in pins.items() if wire not in stop_lamps}
        self._all = list(self._pins.values())
        self._proceed_lamps = set(proceed_lamps)
        self._stop_lamps = [Pin(pins[lamp], Pin.OUT, value=1) for lamp in stop_lamps if lamp in pins]
        self._watchdog: WDT | None = None
        self._watchdog_ms = min(max(room_ms, 250), 8000)  # An RP2040's goes up to 8388.
        self._needed_ms = self._watchdog_ms - _OVERRUN_MS
        self._until = self._driven_at = ticks_ms()
        self._changed_at: int | None = self._until
        self._timer = Timer(0 if sys.platform == "esp32" else -1)
        try:
            self._timer.init(mode=Timer.PERIODIC, period=_TICK_MS, callback=self._tick, hard=True)
        except (TypeError, ValueError):  # An ESP32 has no hard timers, and older firmware no such argument.
            self._timer.init(mode=Timer.PERIODIC, period=_TICK_MS, callback=self._tick)

    def arm(self) -> None:
        """Nothing is energised until this is called. The watchdog can then never be stopped."""
        if self._watchdog is None:
            self._driven_at = ticks_ms()
            self._watchdog = WDT(timeout=self._watchdog_ms)

    def drive(self, wanted: set[str], until: int) -> None:
        now = self._driven_at = ticks_ms()
        left_ms = ticks_diff(until, now)
        wanted = {wire for wire in wanted if wire in self._pins and left_ms > 0 and self._watchdog}
        if left_ms < self._needed_ms:
            wanted &= self.energised  # Too late to start anything: the watchdog could not end it in time.
        for wire in self.energised - wanted:
            self._pins[wire].value(0)
        self._until = until if wanted else now
        for pin in self._stop_lamps:
            pin.value(not wanted & self._proceed_lamps)
        for wire in wanted:
            self._pins[wire].value(1)
        if wanted != self.energised:
            self.energised, self._changed_at = wanted, now

    def settled(self) -> bool:
        if self._changed_at is not None and ticks_diff(ticks_ms(), self._changed_at) >= _SETTLE_MS:
            self._changed_at = None
        return self._changed_at is None

    def drop(self) -> None:
        self._until = ticks_add(ticks_ms(), -1)  # It follows the clock, so no wrap can bring it into the future.
        for pin in self._all:
            pin.value(0)
        for pin in self._stop_lamps:
            pin.value(1)

    def _tick(self, _: Timer) -> None:
        """This may be a hard interrupt, so it must allocate no memory."""
        now = ticks_ms()
        left_ms = ticks_diff(self._until, now)
        if left_ms <= 0:
            self.drop()
        in_time = left_ms <= 0 or left_ms >= self._needed_ms
        if self._watchdog and in_time and ticks_diff(now, self._driven_at) < _STUCK_MS:
            self._watchdog.feed()
