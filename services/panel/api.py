"""The HTTP API and the page."""

import asyncio
import hmac
import json
from collections.abc import Callable, Mapping
from functools import cache
from importlib import resources
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.middleware.trustedhost import TrustedHostMiddleware

from blockpost.protocol.commands import (
    COMMANDS,
    LINK_FAULTS,
    PROCESS_FAULTS,
    WORLD_COMMANDS,
    Command,
    Fault,
    RefusedError,
    Reply,
    parse_command,
)
from blockpost.protocol.desk import Client
from blockpost.services.interlocking.store import RECENT_EVENTS
from blockpost.services.observer import Observer
from blockpost.services.panel import documents
from blockpost.services.panel.metrics import StationCollector
from blockpost.topology.schematic.svg import draw_svg

MAX_REQUEST_BYTES = 16 * 1024
_STATIC = str(resources.files("blockpost.services.panel") / "static")
_PAGE_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
_OPERATING = {name: kind for name, kind in COMMANDS.items() if name != "fault"}
_TRAINS = {name: kind for name, kind in WORLD_COMMANDS.items() if name != "fault"}


class BadRequestError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.response = JSONResponse({"accepted": False, "reason": reason}, status)


def create_app(
    observer: Observer, step: Callable[[], None], hit_process: Callable[[Fault], Reply], token: str
) -> FastAPI:
    """`step` lets the observer send what it has just been asked."""
    app = FastAPI(title="Blockpost", docs_url=None, redoc_url=None, openapi_url=None)
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])
    registry = CollectorRegistry()
    registry.register(StationCollector(observer))

    async def check_token(request: Request) -> None:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not hmac.compare_digest(given.encode("latin-1"), token.encode()):
            raise HTTPException(
                401, "send the station's token as 'Authorization: Bearer TOKEN'", {"WWW-Authenticate": "Bearer"}
            )

    @app.exception_handler(BadRequestError)
    async def bad_request(request: Request, error: BadRequestError) -> Response:
        return error.response

    @app.get("/")
    async def page() -> Response:
        return FileResponse(f"{_STATIC}/index.html", headers={"Content-Security-Policy": _PAGE_POLICY})

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    for router in (_readings(observer), _actions(observer, step, hit_process)):
        app.include_router(router, prefix="/api", dependencies=[Depends(check_token)])
    app.mount("/static", StaticFiles(directory=_STATIC))
    return app


def _readings(observer: Observer) -> APIRouter:
    router = APIRouter()
    layout, diagram = cache(lambda: documents.layout(observer.station)), cache(lambda: draw_svg(observer.station))

    @router.get("/state")
    async def state() -> Response:
        return JSONResponse(documents.state(observer))

    @router.get("/world")
    async def world() -> Response:
        return JSONResponse(documents.world(observer))

    @router.get("/log")
    async def log(after: int = 0, limit: Annotated[int, Query(ge=1)] = RECENT_EVENTS) -> Response:
        return JSONResponse({"events": documents.events(observer, after, limit)})

    # These two can take a while on a large station, so they are plain functions and run in a thread.
    @router.get("/station")
    def station() -> Response:
        return JSONResponse(layout())

    @router.get("/diagram.svg")
    def drawing() -> Response:
        return Response(diagram(), media_type="image/svg+xml")

    return router


def _actions(observer: Observer, step: Callable[[], None], hit_process: Callable[[Fault], Reply]) -> APIRouter:
    router = APIRouter()

    async def ask(client: Client, command: Mapping[str, Any]) -> Reply:
        reply: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        client.ask(command, reply.set_result)
        step()
        return await asyncio.shield(reply)

    @router.post("/commands")
    async def commands(request: Request) -> Response:
        return _respond(await ask(observer.interlocking, _checked(await _body(request), _OPERATING)))

    @router.post("/trains")
    async def trains(request: Request) -> Response:
        return _respond(await ask(observer.world, _checked(await _body(request), _TRAINS)))

    @router.post("/faults")
    async def faults(request: Request) -> Response:
        fault = _checked({**await _body(request), "do": "fault"}, WORLD_COMMANDS)
        if fault["fault"] in (*PROCESS_FAULTS, "none"):
            reply = hit_process(parse_command(fault, {"fault": Fault}))
            if fault["fault"] != "none":
                return _respond(reply)
        is_device = fault["target"] in observer.station.plan.objects
        if fault["fault"] in LINK_FAULTS or not is_device:
            return _respond(await ask(observer.interlocking, fault))
        reply = await ask(observer.world, fault)
        if fault["fault"] == "none" and reply.accepted:
            reply = await ask(observer.interlocking, fault)
        return _respond(reply)

    return router


async def _body(request: Request) -> dict[str, Any]:
    too_large = BadRequestError(413, f"the request is over the limit of {MAX_REQUEST_BYTES} bytes")
    if int(request.headers.get("content-length", 0)) > MAX_REQUEST_BYTES:
        raise too_large
    data = b""
    async for chunk in request.stream():
        data += chunk
        if len(data) > MAX_REQUEST_BYTES:
            raise too_large
    try:
        body = json.loads(data)
        json.dumps(body, ensure_ascii=False).encode()  # A lone surrogate is valid JSON, but is not text.
    except (ValueError, RecursionError) as error:
        raise BadRequestError(400, f"the request is not JSON: {str(error)[:100]}") from None
    if not isinstance(body, dict):
        raise BadRequestError(400, "the request must be a JSON object")
    return body


def _checked(body: dict[str, Any], known: Mapping[str, type[Command]]) -> dict[str, Any]:
    try:
        parse_command(body, known)
    except RefusedError as refusal:
        raise BadRequestError(400, refusal.reply.reason) from None
    return body


def _respond(reply: Reply) -> Response:
    told = {key: value for key, value in vars(reply).items() if value or key == "accepted"}
    if reply.accepted and "reason" in told:
        told["note"] = told.pop("reason")
    return JSONResponse(told, 200 if reply.accepted else 409)
