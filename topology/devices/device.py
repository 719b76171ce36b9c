"""A device as its URL describes it, and the part of a URL that is the same for every driver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from blockpost.topology.devices.url import DeviceError, Options, Url
from blockpost.topology.devices.wires import CODES, Wires, is_code, is_track_relay

SettingsT = TypeVar("SettingsT")

_SHORTEST_WATCHDOG_S = 0.1
_USUAL_WATCHDOG_S = 0.5


@dataclass(frozen=True)
class Device(Generic[SettingsT]):
    url: str
    scheme: str
    wires: Wires
    shadow: bool
    """It is only read. It then has no outputs."""
    outputs: Mapping[str, str]
    """The address of each wire that is joined: a pin, a coil, a topic."""
    inputs: Mapping[str, str]
    assumed: frozenset[str]
    """Inputs that it lacks, which are taken to follow the outputs."""
    watchdog_s: float | None
    """It drops its outputs this long after they were last written. None if it never does."""
    debounce_s: float
    travel_s: float
    settings: SettingsT
    """Whatever else its own driver needs."""
    uses: frozenset[str] = frozenset()
    """What no other object may use as well, in words."""
    pins: frozenset[int] = frozenset()
    """What no other object on its host may use."""
    watchdog_of: str | None = None
    """Where one watchdog serves a whole coupler, that coupler."""


class Draft:
    """A URL, part read. A scheme's reader takes its own options, fills in its defaults and calls `device`."""

    def __init__(self, text: str, url: Url, wires: Wires, *, shadow: bool) -> None:
        self.url, self.wires, self.shadow = url, wires, shadow
        self.options = options = Options(url.query)
        self.no_feedback = options.choice("feedback", "none") is not None
        self.declared = options.flag("unsupervised") or self.no_feedback
        self.outputs = self._addresses({wire: wire for wire in wires.outputs})
        self.inputs = self._addresses({wire: wires.key(wire) for wire in wires.inputs})
        self._text = text
        self._debounce_s = options.number("debounce_s", 0, 5)
        self._travel_s = options.number("travel_s", 0.05, 60)

    def _addresses(self, keys: Mapping[str, str]) -> dict[str, str]:
        given = {wire: self.options.text(key) for wire, key in keys.items()}
        return {wire: address for wire, address in given.items() if address is not None}

    @property
    def needed_outputs(self) -> list[str]:
        return [wire for wire in self.wires.outputs if self.wires.is_needed(wire)]

    @property
    def needed_inputs(self) -> list[str]:
        wanted = [wire for wire in self.wires.inputs if self.wires.is_needed(wire)]
        return [wire for wire in wanted if self._must_be_read(wire) or not self.no_feedback]

    def _must_be_read(self, wire: str) -> bool:
        """Nothing can stand in for a track relay, a button, or a device that has no outputs to follow."""
        return is_track_relay(wire) or wire.startswith("button_") or not self.wires.outputs

    def server(self, form: str, default_port: int) -> tuple[str, int]:
        if not self.url.host:
            raise DeviceError("the URL names no host", f"Write it as {form}.")
        return self.url.host, self.url.port or default_port

    def watchdog_s(self) -> float:
        """It must fit in what is left of a lease just before the next order renews it."""
        longest_s = max(_SHORTEST_WATCHDOG_S, round(self.wires.max_age_s - 2 * self.wires.heartbeat_s, 3))
        given_s = self.options.number("watchdog_s", _SHORTEST_WATCHDOG_S, 600)
        if given_s and given_s > longest_s:
            cause = f"a watchdog of {given_s:g} s would outlast this object's lease (L6)"
            raise DeviceError(cause, f"Give at most {longest_s:g}, or raise the object's max_age_s.")
        return given_s or min(longest_s, _USUAL_WATCHDOG_S)

    def must_declare(self, lack: str, remedy: str) -> None:
        """L11. A device that is only read protects nothing, so it need declare nothing."""
        if not self.declared and not self.shadow:
            raise DeviceError(lack, f"{remedy}, or add unsupervised=1 to do without (L11).")

    def device(
        self,
        settings: SettingsT,
        watchdog_s: float | None,
        *,
        watchdog_remedy: str = "Give its time as watchdog_s",
        uses: frozenset[str] = frozenset(),
        watchdog_of: str | None = None,
    ) -> Device[SettingsT]:
        self.options.finish()
        self._check_wires()
        outputs = {} if self.shadow else self.outputs
        if outputs and watchdog_s is None:
            self.must_declare("no watchdog would drop this device's outputs", watchdog_remedy)
        lacking = frozenset(wire for wire in self.wires.inputs if wire not in self.inputs and not is_code(wire))
        return Device(
            url=self._text,
            scheme=self.url.scheme,
            wires=self.wires,
            shadow=self.shadow,
            outputs=outputs,
            inputs=self.inputs,
            assumed=frozenset() if self.shadow else lacking,
            watchdog_s=watchdog_s if outputs else None,
            debounce_s=0.05 if self._debounce_s is None else self._debounce_s,
            travel_s=self._travel_s or self.wires.travel_s,
            settings=settings,
            uses=uses if outputs else frozenset(),
            watchdog_of=watchdog_of if outputs else None,
        )

    def _check_wires(self) -> None:
        if self.shadow:
            if not self.inputs:
                raise DeviceError("a shadow is only read, and this URL has no input", "Give its inputs.")
            return
        if missing := [wire for wire in self.needed_outputs if wire not in self.outputs]:
            raise DeviceError(f"no output is given for {', '.join(missing)}", f"Add {missing[0]}=ADDRESS, and so on.")
        if missing := [self.wires.key(wire) for wire in self.needed_inputs if wire not in self.inputs]:
            unread = any(map(self._must_be_read, missing))
            otherwise = "" if unread else " If the device reports nothing, add feedback=none (L11)."
            raise DeviceError(f"no input is given for {', '.join(missing)}", f"Add {missing[0]}=ADDRESS.{otherwise}")
        for joined in (self.outputs, self.inputs):
            if 0 < len(joined.keys() & CODES) < len(CODES):
                raise DeviceError("only some of the code wires are given", "Give all three, or none.")


def check_distinct(addresses: Mapping[str, object], what: str) -> None:
    """One contact cannot prove two things."""
    seen: dict[object, str] = {}
    for wire, address in addresses.items():
        if seen.setdefault(address, wire) != wire:
            raise DeviceError(f"{seen[address]} and {wire} are both on {what} {address}", "Give each its own.")
