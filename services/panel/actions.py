"""The routes that act on the railway."""

import asyncio
import json
import secrets
from collections.abc import Callable, Mapping
from typing import Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import JSONResponse, Response
from starlette.requests import ClientDisconnect

from blockpost.protocol.commands import (
    COMMANDS,
    DEVICE_COMMANDS,
    LINK_FAULTS,
    PROCESS_FAULTS,
    WORLD_COMMANDS,
    ClearLatches,
    Command,
    Fault,
    RefusedError,
    Reply,
    parse_command,
)
from blockpost.protocol.desk import Client
from blockpost.services.interlocking.core import MAX_WHO_LENGTH
from blockpost.services.links import CLIENTS, DISPATCHER, INTERLOCKING, WORLD
from blockpost.services.observer import Observer
from blockpost.services.panel import attaching, schemas
from blockpost.services.panel.access import Role, may_act_as
from blockpost.services.panel.guards import Caller, RejectedError, at_least

MAX_REQUEST_BYTES = 16 * 1024
_OPERATING = {name: kind for name, kind in COMMANDS.items() if name != "fault"}
_TRAINS = {name: kind for name, kind in WORLD_COMMANDS.items() if name != "fault"}


def router(
    observer: Observer, step: Callable[[], None], hit_process: Callable[[Fault], Reply], *, allow_faults: bool
) -> APIRouter:
    routes = APIRouter(responses=schemas.REPLIES)
    operator, maintainer = [Depends(at_least("operator"))], [Depends(at_least("maintainer"))]

    async def ask(client: Client, command: Mapping[str, Any]) -> Reply:
        reply: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        client.ask(command, reply.set_result)
        step()
        return await asyncio.shield(reply)

    @routes.post("/commands", dependencies=operator, openapi_extra=schemas.one_of(_OPERATING))
    async def give_a_command(request: Request, role: Caller) -> Response:
        """For an operator, but `clear_latches` is a maintainer's. A sealed action returns a `seal` for `confirm`."""
        return _respond(await ask(observer.interlocking, _checked(await _body(request), _OPERATING, role)))

    @routes.post("/trains", dependencies=maintainer, openapi_extra=schemas.one_of(_TRAINS))
    async def work_a_simulated_train(request: Request, role: Caller) -> Response:
        """For a maintainer, who also stands in for drivers and for people beside the track."""
        return _respond(await ask(observer.world, _checked(await _body(request), _TRAINS, role)))

    @routes.post("/devices", dependencies=maintainer, openapi_extra=schemas.one_of(DEVICE_COMMANDS))
    async def change_a_device(request: Request, role: Caller) -> Response:
        """For a maintainer. It answers once the device is in use, or has failed its trial."""
        change = _checked(await _body(request), DEVICE_COMMANDS, role)
        change["ticket"] = ticket = secrets.token_hex(8)
        reply = await ask(observer.interlocking, change)
        return _respond(await attaching.outcome(observer, change["object"], ticket) if reply.accepted else reply)

    @routes.post("/faults", dependencies=maintainer, openapi_extra=schemas.just(Fault))
    async def inject_a_fault(request: Request, role: Caller) -> Response:
        """For a maintainer. `/api/station` lists each object's faults. With a real device attached, it is off."""
        fault = _checked({**await _body(request), "do": "fault"}, WORLD_COMMANDS, role)
        attaching.refuse_on_hardware(observer, fault["fault"], allowed=allow_faults)
        fault["target"] = _target(observer, fault["target"], fault["fault"])
        if fault["fault"] in (*PROCESS_FAULTS, "none"):
            reply = hit_process(parse_command(fault, {"fault": Fault}))
            if fault["fault"] != "none" or _has_only_process_faults(observer, fault["target"]):
                return _respond(reply)
        is_device = fault["target"] in observer.station.plan.objects
        if fault["fault"] in LINK_FAULTS or not is_device:
            return _respond(await ask(observer.interlocking, fault))
        reply = await ask(observer.world, fault)
        if fault["fault"] == "none" and reply.accepted:
            reply = await ask(observer.interlocking, fault)
        return _respond(reply)

    return routes


def _target(observer: Observer, target: str, fault: str) -> str:
    """A station's own panel breaks nothing at another, since it cannot tell whether that has real devices."""
    if (part := observer.station.plan.part) is None:
        return target
    if target == INTERLOCKING:
        return observer.interlocking.server
    if fault not in (*LINK_FAULTS, "none") and target.partition("/")[0] not in (part.name, DISPATCHER, WORLD):
        raise RejectedError(409, f"{target[:80]!r} is not at station {part.name}; its ids begin with {part.name}/")
    return target


def _has_only_process_faults(observer: Observer, target: str) -> bool:
    """A dispatcher that is down cannot pass on the mending of its links."""
    if target == DISPATCHER == observer.interlocking.server:
        return not observer.interlocking.up
    return target in (WORLD, *CLIENTS, *observer.station.plan.placement.panels)


async def _body(request: Request) -> dict[str, Any]:
    too_large = RejectedError(413, f"the request is over the limit of {MAX_REQUEST_BYTES} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_REQUEST_BYTES:
        raise too_large
    data = b""
    try:
        async for chunk in request.stream():
            data += chunk
            if len(data) > MAX_REQUEST_BYTES:
                raise too_large
        body = json.loads(data)
        json.dumps(body, ensure_ascii=False).encode()  # A lone surrogate is valid JSON, but is not text.
    except (ValueError, RecursionError, ClientDisconnect) as error:
        raise RejectedError(400, f"the request is not JSON: {str(error)[:100]}") from None
    if not isinstance(body, dict):
        raise RejectedError(400, "the request must be a JSON object")
    return body


def _checked(body: dict[str, Any], known: Mapping[str, type[Command]], role: Role) -> dict[str, Any]:
    try:
        command = parse_command(body, known)
    except RefusedError as refusal:
        raise RejectedError(400, refusal.reply.reason) from None
    if isinstance(command, ClearLatches) and not may_act_as(role, "maintainer"):
        raise RejectedError(403, "S9: only a maintainer can clear latches")
    return {**body, "who": _signature(role, body.get("who"))}


def _signature(role: Role, name: str | None) -> str:
    """The token's role always comes first, so no name can pass for another role, or for the automatic signaller."""
    if name is None:
        return role
    if not 0 < len(name) <= MAX_WHO_LENGTH or not name.isprintable():
        raise RejectedError(409, f"'who' must have 1 to {MAX_WHO_LENGTH} characters, all printable")
    return f"{role}: {name}"[:MAX_WHO_LENGTH]


def _respond(reply: Reply) -> Response:
    told = {key: value for key, value in vars(reply).items() if value or key == "accepted"}
    if reply.accepted and "reason" in told:
        told["note"] = told.pop("reason")
    return JSONResponse(told, 200 if reply.accepted else 409)
