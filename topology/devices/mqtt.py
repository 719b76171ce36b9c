"""Devices behind an MQTT broker: `mqtt:` with any topics, and the presets `jmri:` and `tasmota:`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from blockpost.topology.devices.device import Device, Draft, check_distinct
from blockpost.topology.devices.url import DeviceError, whole_number


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    user: str | None
    tls: bool
    ca_file: str | None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Channel:
    """One wire, as a topic and two payloads."""

    topic: str
    on: str
    off: str
    """If it is empty, an output sends nothing as it drops, and an input is off for any other payload."""
    field: str | None = None
    """For an input, the dotted path to its value in a JSON payload."""


@dataclass(frozen=True)
class Alive:
    topic: str
    online: str | None
    every_s: float | None
    """None for a last will, which speaks only when the device comes or goes."""


@dataclass(frozen=True)
class Topics:
    login: Login
    outputs: Mapping[str, Channel]
    inputs: Mapping[str, Channel]
    alive: Alive | None
    ask: tuple[str, str] | None
    """A topic and a payload that make the device report."""


@dataclass(frozen=True)
class Tasmota:
    login: Login
    topic: str
    relays: Mapping[str, int]
    switches: Mapping[str, int]


def read_mqtt(draft: Draft) -> Device[Topics]:
    login = _login(draft, "mqtt://BROKER:PORT?WIRE=TOPIC")
    if draft.url.path:
        raise DeviceError("an mqtt URL has no path", "Give each wire's whole topic, as WIRE=TOPIC.")
    on, off = draft.options.text("on") or "ON", draft.options.text("off") or "OFF"
    watchdog_s = draft.watchdog_s() if "watchdog_s" in draft.options.left else None
    outputs, inputs = _channels(draft.outputs, on, off), _channels(draft.inputs, on, off)
    remedy = "If it drops each one unless its ON is repeated, give that time as watchdog_s"
    return _topics_device(draft, login, "", outputs, inputs, watchdog_s, remedy)


def read_jmri(draft: Draft) -> Device[Topics]:
    """A wire's address is that of a JMRI light if it is an output, and of a sensor if it is an input."""
    login, address = _login(draft, "jmri://BROKER:PORT/ADDRESS"), draft.url.path
    if not address:
        raise DeviceError("the URL names no address", "Write jmri://BROKER:PORT/12 for JMRI's MT12 or MS12.")
    prefix = draft.options.text("prefix") or ""
    prefix += "/" if prefix and not prefix.endswith("/") else ""
    if draft.wires.kind == "points":
        outputs, inputs = _turnout(draft, prefix, address)
    else:
        lights = {wire: f"{address}-{wire}" for wire in draft.needed_outputs} | draft.outputs
        outputs = {wire: Channel(f"{prefix}track/light/{at}", "ON", "OFF") for wire, at in lights.items()}
        inputs = {
            wire: _sensor(prefix, address if wire == "track_clear" else f"{address}-{wire}", wire)
            for wire in draft.needed_inputs
        }
    inputs |= {wire: _sensor(prefix, at, wire) for wire, at in draft.inputs.items()}
    return _topics_device(draft, login, prefix, outputs, inputs, None, "JMRI's topics have none: use another driver")


def read_tasmota(draft: Draft) -> Device[Tasmota]:
    login, topic = _login(draft, "tasmota://BROKER:PORT/TOPIC?WIRE=NUMBER"), draft.url.path
    _check_topic(topic, "the board's topic")
    if not draft.outputs and not draft.inputs:
        draft.outputs = {wire: str(number) for number, wire in enumerate(draft.needed_outputs, 1)}
        draft.inputs = {wire: str(number) for number, wire in enumerate(draft.needed_inputs, 1)}
    # Beyond the eighth, relays may share their PulseTime with another.
    relays = {wire: whole_number(text, f"the relay of {wire}", 1, 8) for wire, text in draft.outputs.items()}
    switches = {wire: whole_number(text, f"the switch of {wire}", 1, 28) for wire, text in draft.inputs.items()}
    check_distinct(relays, "relay")
    check_distinct(switches, "switch")
    uses = frozenset(f"relay {number} of {topic} at {login}" for number in relays.values())
    return draft.device(Tasmota(login, topic, relays, switches), min(draft.watchdog_s(), 11.1), uses=uses)


def _login(draft: Draft, form: str) -> Login:
    ca_file = draft.options.text("ca_file")
    tls = draft.options.flag("tls") or ca_file is not None
    return Login(*draft.server(form, 8883 if tls else 1883), draft.url.user, tls, ca_file)


def _channels(topics: Mapping[str, str], on: str, off: str) -> dict[str, Channel]:
    """Where wires share a topic, the one's payload is all the off that the other has."""
    wires_on = Counter(topics.values())
    return {wire: Channel(topic, on, off if wires_on[topic] == 1 else "") for wire, topic in topics.items()}


def _turnout(draft: Draft, prefix: str, address: str) -> tuple[dict[str, Channel], dict[str, Channel]]:
    if draft.outputs:
        raise DeviceError("a JMRI turnout has one address, and no motor wires", "Leave them out.")
    usual = f"track/turnout/{address}"
    command, state = (prefix + (draft.options.text(name) or usual) for name in ("command", "state"))
    words = {"normal": "CLOSED", "reverse": "THROWN"}
    outputs = {f"motor_{lie}": Channel(command, word, "") for lie, word in words.items()}
    inputs = {f"detected_{lie}": Channel(state, word, "") for lie, word in words.items()}
    return outputs, {} if draft.no_feedback else inputs


def _sensor(prefix: str, address: str, wire: str) -> Channel:
    """An occupancy sensor is active for a train."""
    on, off = ("INACTIVE", "ACTIVE") if wire == "track_clear" else ("ACTIVE", "INACTIVE")
    return Channel(f"{prefix}track/sensor/{address}", on, off)


def _topics_device(
    draft: Draft,
    login: Login,
    prefix: str,
    outputs: Mapping[str, Channel],
    inputs: Mapping[str, Channel],
    watchdog_s: float | None,
    watchdog_remedy: str,
) -> Device[Topics]:
    outputs = {wire: _customised(draft, wire, channel) for wire, channel in outputs.items()}
    inputs = {wire: _customised(draft, draft.wires.key(wire), channel, read=True) for wire, channel in inputs.items()}
    for channels in (outputs, inputs):
        check_distinct({wire: f"{c.topic} as {c.field or ''}{c.on}" for wire, c in channels.items()}, "topic")
    alive, ask = _alive(draft, prefix), _ask(draft, prefix)
    draft.outputs = {wire: channel.topic for wire, channel in outputs.items()}
    draft.inputs = {wire: channel.topic for wire, channel in inputs.items()}
    uses = frozenset(f"topic {c.topic} ({c.on}) at {login}" for c in outputs.values())
    settings = Topics(login, {} if draft.shadow else outputs, inputs, alive, ask)
    device = draft.device(settings, watchdog_s, watchdog_remedy=watchdog_remedy, uses=uses)
    if alive is None:
        draft.must_declare("a device that had died would seem unchanged", "Name its last will as alive=TOPIC")
    if set(draft.outputs.values()) & set(draft.inputs.values()):
        draft.must_declare("anyone's command on a shared topic would pass for feedback", "Give each its own topic")
    return device


def _customised(draft: Draft, key: str, channel: Channel, *, read: bool = False) -> Channel:
    options = draft.options
    on, off = options.text(f"{key}.on") or channel.on, options.text(f"{key}.off")
    if off is None:
        off = channel.on if on == channel.off else channel.off  # Naming the other payload swaps the two.
    if on == off:
        raise DeviceError(f"{key} has {on!r} for both on and off", f"Give {key}.on and {key}.off.")
    _check_topic(channel.topic, f"the topic of {key}")
    return replace(channel, on=on, off=off, field=options.text(f"{key}.field") if read else None)


def _alive(draft: Draft, prefix: str) -> Alive | None:
    topic = draft.options.text("alive")
    if topic is None:
        return None
    _check_topic(topic, "the alive topic")
    return Alive(prefix + topic, draft.options.text("online"), draft.options.number("alive_s", 0.1, 3600))


def _ask(draft: Draft, prefix: str) -> tuple[str, str] | None:
    topic = draft.options.text("ask")
    if topic is None:
        return None
    _check_topic(topic, "the topic to ask on")
    return prefix + topic, draft.options.text("ask_with") or ""


def _check_topic(topic: str, what: str) -> None:
    if not topic or "+" in topic or "#" in topic:
        raise DeviceError(f"{what} cannot be {topic!r}", "Give one whole topic, without the wildcards + and #.")
