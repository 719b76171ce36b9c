"""`gpio:?WIRE=PIN&...`, with pins by their Broadcom numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from blockpost.topology.devices.device import Device, Draft, check_distinct
from blockpost.topology.devices.url import DeviceError, whole_number


@dataclass(frozen=True)
class Gpio:
    outputs: Mapping[str, int]
    inputs: Mapping[str, int]
    watchdog_pin: int | None
    active_low: bool
    pull_up: bool
    inverted: frozenset[str]
    """Inputs whose contact opens to permit."""
    servo_pin: int | None
    servo_pulses_us: Mapping[str, float]
    """By motor wire."""


def read_gpio(draft: Draft) -> Device[Gpio]:
    options = draft.options
    if draft.url.host or draft.url.path:
        raise DeviceError("a gpio URL has no host or path", "Write it as gpio:?WIRE=PIN&WIRE=PIN.")
    outputs = {wire: _pin(wire, pin) for wire, pin in draft.outputs.items()}
    inputs = {wire: _pin(wire, pin) for wire, pin in draft.inputs.items()}
    spare = ("watchdog", "servo") if draft.wires.kind == "points" else ("watchdog",)
    others = {name: _pin(name, pin) for name in spare if (pin := options.text(name)) is not None}
    pins = {**outputs, **{draft.wires.key(wire): pin for wire, pin in inputs.items()}, **others}
    check_distinct(pins, "pin")
    pulses_us = _servo(draft, others["servo"]) if "servo" in others else {}
    settings = Gpio(
        outputs=outputs,
        inputs=inputs,
        watchdog_pin=others.get("watchdog"),
        active_low=options.choice("active", "high", "low") == "low",
        pull_up=options.choice("pull", "up", "down") != "down",
        inverted=_inverted(draft),
        servo_pin=others.get("servo"),
        servo_pulses_us=pulses_us,
    )
    watchdog_s = draft.watchdog_s() if "watchdog" in others else None
    remedy = "Add watchdog=PIN, which toggles to hold their supply up"
    return replace(draft.device(settings, watchdog_s, watchdog_remedy=remedy), pins=frozenset(pins.values()))


def _pin(name: str, text: str) -> int:
    return whole_number(text, f"the pin of {name}", 0, 53)


def _servo(draft: Draft, pin: int) -> dict[str, float]:
    if draft.outputs:
        raise DeviceError("both a servo and motor pins are given", "Keep one or the other.")
    draft.outputs = dict.fromkeys(draft.wires.outputs, str(pin))
    return {
        "motor_normal": draft.options.number("normal_us", 500, 2500) or 1300,
        "motor_reverse": draft.options.number("reverse_us", 500, 2500) or 1700,
    }


def _inverted(draft: Draft) -> frozenset[str]:
    names = {draft.wires.key(wire): wire for wire in draft.inputs}
    given = [name for name in (draft.options.text("invert") or "").split(",") if name]
    for name in given:
        if name not in names:
            raise DeviceError(f"{name!r} is no input, so it cannot be inverted", f"Name some of: {', '.join(names)}.")
    if given:
        draft.must_declare("an inverted input reads as permissive when its wire is cut", "Use a contact that closes")
    return frozenset(names[name] for name in given)
