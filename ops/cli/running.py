"""`blockpost run` and `blockpost tokens`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.cli.common import AsJson, StateOption, StationName, print_json
from blockpost.ops.cli.remote import Remote
from blockpost.ops.live.front_door import DEFAULT_PORT, LOOPBACK
from blockpost.ops.live.launch import Options, become_supervisor, login_url, prepare
from blockpost.ops.live.setup import Source
from blockpost.services.panel.access import Tls
from blockpost.topology.load import load_station


class LogFormat(StrEnum):
    text = "text"
    json = "json"


class TransportName(StrEnum):
    zmq = "zmq"
    mqtt = "mqtt"
    both = "both"


def run(
    station: StationName = "demo",
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help=f"The panel's port; 0 for any. Without it, {DEFAULT_PORT} if free."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the journal here, and take up the locks and trains that it holds."),
    ] = None,
    bind: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where the panel listens; 0.0.0.0 for every interface.")
    ] = LOOPBACK,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name by which browsers reach the panel.")
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this certificate.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, if in a file of its own.")] = None,
    no_traffic: Annotated[bool, typer.Option("--no-traffic", help="Run no trains unless asked.")] = False,
    simulate: Annotated[
        bool, typer.Option("--simulate/--no-simulate", help="Simulate every device, whatever the file says.")
    ] = False,
    allow_faults: Annotated[
        bool, typer.Option("--allow-faults", help="Take injected faults even with real devices attached.")
    ] = False,
    transport: Annotated[
        TransportName | None, typer.Option(help="What carries the links, in place of the file's choice.")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="mqtt://HOST:PORT", help="The MQTT broker; mqtts:// for TLS.")
    ] = None,
    broker_ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The authority for the broker's certificate.")
    ] = None,
    host: Annotated[str | None, typer.Option(metavar="NAME", help="Run only this host's share.")] = None,
    keys: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The host's keys, if not beside the station file.")
    ] = None,
    log_format: Annotated[LogFormat, typer.Option(help="How to write the log.")] = LogFormat.text,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log every section and detection.")] = False,
) -> None:
    """Start a station, one process to each object, and print `ready URL` once routes can be set."""
    if tls_key and not tls_cert:
        raise typer.BadParameter("it needs --tls-cert too", param_hint="--tls-key")
    tls = Tls(tls_cert.absolute(), tls_key and tls_key.absolute()) if tls_cert else None
    if keys and not host:
        raise typer.BadParameter("it needs --host too", param_hint="--keys")
    source = Source(station, host, keys, transport.value if transport else None, broker, broker_ca, simulate)
    options = Options(
        source, port, state, not no_traffic, log_format.value, verbose, bind, tuple(allow_host or ()), tls, allow_faults
    )
    launch = prepare(load_station(station), options)
    if launch.exposed:
        text = f"the panel listens on {bind} without TLS, so its tokens can be overheard; use --tls-cert and --tls-key"
        as_json = log_format is LogFormat.json
        typer.echo(json.dumps({"level": "warning", "event": text}) if as_json else f"warning: {text}", err=True)
    become_supervisor(launch)


def tokens(state: StateOption = None, as_json: AsJson = False) -> None:
    """Print the address that opens a running station's panel as a viewer, an operator or a maintainer."""
    remote = Remote.find(state)
    known = remote.get("access")["tokens"]
    logins = {role: {"token": token, "url": login_url(remote.public_url, token)} for role, token in known.items()}
    if as_json:
        print_json(logins)
    else:
        typer.echo("\n".join(f"{role:<10}  {login['url']}" for role, login in logins.items()))
