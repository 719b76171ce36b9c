"""`blockpost certify`."""

import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from blockpost.ops.certify.bench import RETURN_S
from blockpost.ops.certify.person import Person
from blockpost.ops.certify.results import Result, verdict
from blockpost.ops.cli.common import AsJson, print_json
from blockpost.ops.cli.node import BrokerOption, KeysInDeploy, KeysInState, ObjectName, StationOption
from blockpost.ops.live.logs import printable
from blockpost.ops.nodes import object_named
from blockpost.topology.load import load_station


def certify(
    name: ObjectName,
    url: Annotated[str | None, typer.Argument(metavar="[URL]", help="In place of the object's own driver.")] = None,
    station: StationOption = "demo",
    state: KeysInState = None,
    deploy: KeysInDeploy = None,
    broker: BrokerOption = None,
    listen: Annotated[str | None, typer.Option(metavar="IP:PORT", help="Wait here for a ZeroMQ node.")] = None,
    wait: Annotated[float, typer.Option(metavar="SECONDS", min=1, max=3600, help="For its first call.")] = RETURN_S,
    only: Annotated[list[str] | None, typer.Option(metavar="CHECK", help="Run only these checks.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="The device is free, and safe to work.")] = False,
    unattended: Annotated[bool, typer.Option("--unattended", help="Ask nothing; leave that unchecked.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 unless every check has passed.")] = False,
    as_json: AsJson = False,
) -> None:
    """Take a device or a node through the rules of its kind, and print a pass or a fail for each."""
    from blockpost.ops.certify.sitting import Request, sitting  # Other commands need not wait for its libraries.

    loaded = load_station(station)
    item = object_named(loaded, name)
    request = Request(loaded, Path(station), name, url or item.driver, state, deploy, broker, listen, yes)
    results: list[Result] = []
    with sitting(request, Person(None if unattended or sys.stdin is None else 0)) as course:
        for result in course.run(only or (), wait):
            results.append(result)
            typer.echo(_line(result), err=as_json)
    outcome, counts = verdict(results), Counter(result.outcome for result in results)
    if as_json:
        about = {"object": name, "kind": item.object_kind, "driver": request.url, "verdict": outcome}
        print_json({**about, "checks": [asdict(result) for result in results]})
    else:
        figures = f"{counts['pass']} passed, {counts['fail']} failed, {counts['not checked']} not checked"
        typer.echo(printable(f"{name} ({request.url}): {outcome}. {figures}."))
    if outcome == "fail" or (strict and outcome != "pass"):
        raise typer.Exit(1)


def _line(result: Result) -> str:
    outcome = result.outcome.upper() if result.outcome == "fail" else result.outcome
    line = printable(f"{outcome:<11}  {' '.join(result.rules):<8}  {result.check}: {result.text}")
    return f"{line}\n{'':<23}{printable(result.detail)}" if result.detail else line
