"""Reading a running station's file again, and finding which of its processes the change affects."""

import pickle
import subprocess
import sys
from dataclasses import replace

from blockpost.ops.errors import UserError
from blockpost.ops.keyring import Master
from blockpost.ops.live.network import Sockets, endpoint_of
from blockpost.ops.live.setup import Setup, Source
from blockpost.services.links import WORLD, Links
from blockpost.topology.placement import MQTT_PATH, Placement
from blockpost.topology.station import Station

_READING_S = 20


def read_again(source: Source, master: Master) -> Setup:
    """In another process, so that the supervisor never loads the file reader's libraries."""
    command = [sys.executable, "-P", "-m", "blockpost.ops.live.reread"]
    try:
        done = subprocess.run(command, input=pickle.dumps((source, master)), capture_output=True, timeout=_READING_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UserError(f"the station file could not be read again: {error}") from None
    if done.returncode:
        raise UserError(done.stderr.decode(errors="replace").strip())
    setup: Setup = pickle.loads(done.stdout)
    return setup


def check_same_sockets(before: Placement, after: Placement, host: str | None) -> None:
    def served(placement: Placement) -> list[object]:
        homes = {name: placement.host_of(name) for name in (*placement.listeners, *placement.panels)}
        if host is None:
            return [(name, max(1, len(homes[name].addresses))) for name in placement.listeners]
        return [(name, name in placement.panels or home) for name, home in homes.items() if home.name == host]

    if served(before) != served(after):
        raise UserError("this host's addresses or services have changed, so it must be stopped and started")


def fingerprint(setup: Setup, sockets: Sockets, actors: list[str]) -> str:
    """All that a process was started with, except its keys, which it can change as it runs."""
    placement, plan, links = setup.placement, setup.station.plan, Links(setup.station, setup.keyring)
    parts: list[object] = []
    for actor in actors:
        for listener in placement.calls[actor]:
            for path in placement.paths(actor, listener):
                far = _broker(setup) if path == MQTT_PATH else endpoint_of(placement, sockets, listener, path)
                parts.append((actor, placement.seats[actor].host, far))
        if actor in plan.objects:
            parts.append((links.of_object(actor).config, plan.objects[actor].driver))
        else:
            station = setup.station.part_of(actor)
            parts.append(station.text if actor in placement.panels else (_railway(station), _broker(setup)))
    parts += (cores for cores in links.cabled() if WORLD in actors or cores[0] in actors)
    return repr(parts)


def _broker(setup: Setup) -> object:
    return setup.broker and (vars(setup.broker), setup.keyring.station)


def _railway(station: Station) -> object:
    """The station without its labels, its drawing and its placement, on which no decision depends."""
    plan = station.plan
    tracks = [replace(track, bends=()) for track in plan.graph.tracks]
    objects = [replace(item, label="") for item in plan.objects.values()]
    ends = [replace(end, label="") for end in plan.ends.values()]
    settings = plan.name, plan.timing, plan.options, plan.trains, plan.throats, plan.part
    return settings, tracks, objects, ends, plan.diamonds, station.routes, list(map(_railway, station.parts.values()))
