"""Commands that show a running station: `status` and `log`."""

import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from blockpost.ops.cli.common import AsJson, StateOption, moment, print_json, print_table
from blockpost.ops.cli.driving import cab_signal
from blockpost.ops.cli.metro import describe_mode
from blockpost.ops.cli.remote import NotRunningError, Remote, chosen_station
from blockpost.ops.errors import UserError
from blockpost.ops.live.logs import printable
from blockpost.ops.live.state_folder import StateFolder, default_folders
from blockpost.services.interlocking.journal import JournalError, read_events
from blockpost.services.interlocking.store import RECENT_EVENTS
from blockpost.services.panel.history import merged

_FOLLOW_S = 0.3


def status(state: StateOption = None, as_json: AsJson = False) -> None:
    """Show what the interlocking believes: every object, route and alarm."""
    remote = Remote.find(state)
    believed = remote.get("state")
    if as_json:
        print_json(believed)
        return
    core = believed["interlocking"]
    stations = believed["stations"]
    centre = "dispatcher" if len(stations) > 1 else "interlocking"
    typer.echo(f"{believed['station']} at {remote.url}: {centre} {core['link']}, process {core['pid']}\n")
    objects = believed["objects"].items()
    rows = ([name, seen["kind"], seen["link"], seen["pid"] or "", _describe(seen)] for name, seen in objects)
    print_table(("Object", "Kind", "Link", "Process", "State"), rows)
    lines = [_line(name, seen) for name, seen in believed["lines"].items() if seen.keys() - {"direction"}]
    sections = (
        (("Station", "Name", "Link", "Process", "Control"), [_station(*item) for item in stations.items()]),
        (("Line", "Direction", "State"), lines),
        (("Number", "In"), _numbers(believed["numbers"])),
        (("Mode", "State"), [[name, describe_mode(seen)] for name, seen in believed["modes"].items() if seen["on"]]),
        (("Route", "State", "Signal", "Holds", "Why"), [_route(*item) for item in believed["routes"].items()]),
        (("Train", "km/h", "In", "Next signal", "Cab"), [_train(train) for train in remote.get("world")["trains"]]),
        (("Alarm at", "Cause"), [[alarm["object"], alarm["text"]] for alarm in believed["alarms"]]),
    )
    for headings, table in sections:
        if table:
            typer.echo()
            print_table(headings, table)


def _describe(seen: Mapping[str, Any]) -> str:
    throw = seen.get("moving") and f"{'waiting to go' if seen.get('waiting') else 'moving to'} {seen['moving']}"
    words = [seen.get("aspect"), throw or seen.get("position"), seen.get("state")]
    if "occupied" in seen:
        words.append("occupied" if seen["occupied"] else "clear")
    if "closed" in seen:
        words.append("closed" if seen["closed"] else "flashing" if seen["warning"] else "not closed")
    words += [flag for flag in ("locked", "trailed", "releasing", "vanished", "latched", "stabled") if seen.get(flag)]
    words += _main_line(seen)
    words += [f"code {seen['speed_kmh']} km/h"] if seen.get("speed_kmh") is not None else []
    words += [f"indicator {seen['indicator']}"] if seen.get("indicator") else []
    if seen.get("real"):
        words.append(
            f"{'shadowed by' if 'shadow' in seen else 'on'} {seen.get('shadow', seen['driver']).partition(':')[0]}"
        )
    words += ["unsupervised"] if seen.get("supervised") is False else []
    words += [f"fault {name}" for name in seen.get("faults", ())]
    return ", ".join(filter(None, words))


def _main_line(seen: Mapping[str, Any]) -> list[str | None]:
    return [
        seen.get("code") and f"{seen['code']} code",
        "call-on lit" if seen.get("call_on") else seen.get("call_on_for") and "call-on sealed",
        *(f"{filament} filament broken" for filament in seen.get("broken", ())),
        "white light" if seen.get("white") else None,
        seen.get("train_signal") and f"train signal white going {seen['train_signal']}",
        None if seen.get("health") == "healthy" else seen.get("health"),
        *(f"{name.replace('_', ' ')} ({who})" for name, who in seen.get("precautions", {}).items()),
    ]


def _station(name: str, seen: Mapping[str, Any]) -> list[str]:
    return [name, seen["label"], seen["link"], seen["pid"] or "", seen["control"] or "unknown"]


def _line(name: str, seen: Mapping[str, Any]) -> list[str]:
    words = (
        seen.get("state"),
        "next station silent" if seen.get("next_station") == "down" else None,
        seen.get("sealed") and f"turn {seen['sealed']} sealed",
        seen.get("staff_out") and f"key staff out ({seen['staff_out']})",
    )
    return [name, seen["direction"] or "none", ", ".join(filter(None, words))]


def _numbers(numbers: Mapping[str, str]) -> list[list[str]]:
    trains = sorted(set(numbers.values()))
    return [[train, ", ".join(section for section in numbers if numbers[section] == train)] for train in trains]


def _route(name: str, seen: Mapping[str, Any]) -> list[str]:
    countdown = "" if seen["release_in_s"] is None else f", free in {seen['release_in_s']} s"
    return [name, seen["state"] + countdown, seen["signal"], ", ".join(seen["sections"]), seen["held_by"] or ""]


def _train(train: Mapping[str, Any]) -> list[str]:
    cab = ", ".join([cab_signal(train["cab"]), *(name for name in ("whistle", "brake") if train["cab"][name])])
    return [train["id"], f"{train['speed_kmh']:.0f}", ", ".join(train["sections"]), train["next_signal"] or "", cab]


def log(
    lines: Annotated[int, typer.Option("--lines", "-n", min=1, max=10**9, help="How many of the latest events.")] = 50,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Go on printing new events.")] = False,
    state: StateOption = None,
    as_json: AsJson = False,
) -> None:
    """Show the journal's events. It reads the state folder if the station has stopped."""
    if follow and as_json:
        raise typer.BadParameter("--json is one document, so it cannot be followed; use `run --log-format json`")
    events = _latest(state, lines)
    if as_json:
        print_json({"events": events})
        return
    _print_events(events)
    if follow and lines > RECENT_EVENTS:  # A dispatcher numbers events otherwise than its stations' journals do.
        events = Remote.find(state).get("log?limit=1")["events"]
    while follow:
        time.sleep(_FOLLOW_S)
        newer = Remote.find(state).get(f"log?after={events[-1]['number'] if events else 0}")["events"]
        _print_events(newer)
        events = newer or events


def _latest(state: Path | None, lines: int) -> list[dict[str, Any]]:
    """A running station has only its recent events to hand."""
    folders = [StateFolder(state)] if state else default_folders()
    try:
        if state is None or lines <= RECENT_EVENTS:
            events: list[dict[str, Any]] = Remote.find(state).get(f"log?limit={lines}")["events"]
            return events
    except NotRunningError:
        if not folders or not _journals(folders[-1]):
            raise
    try:
        journals = _journals(folders[-1])
        if not journals:
            raise UserError(f"{folders[-1].path} holds no such journal; the events are on the interlocking's host")
        return merged({key: [vars(e) for e in read_events(path, lines)] for key, path in journals.items()})[-lines:]
    except JournalError as error:
        raise UserError(str(error)) from None


def _journals(folder: StateFolder) -> dict[str, Path]:
    """By the prefix that their subjects are given."""
    stations, chosen = folder.station_journals(), chosen_station.get()
    if chosen is not None:
        return {"": stations[chosen]} if chosen in stations else {}
    return {"": folder.journal} if folder.journal.exists() else {f"{name}/": path for name, path in stations.items()}


def _print_events(events: Iterable[Mapping[str, Any]]) -> None:
    for event in events:
        tags = ", ".join(filter(None, (event["rule"], event["who"] and f"by {event['who']}")))
        typer.echo(printable(f"{moment(event['time'])}  {event['subject']}: {event['text']}" + (tags and f" ({tags})")))
