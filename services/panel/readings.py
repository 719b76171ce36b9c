"""The routes that only look. Any token will do."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response

from blockpost.services.interlocking.store import RECENT_EVENTS
from blockpost.services.panel import documents, history, line_documents, schemas, spreadsheet
from blockpost.services.panel.access import Access
from blockpost.services.panel.guards import Caller
from blockpost.services.panel.layout import layout
from blockpost.services.panel.viewpoint import Viewpoint
from blockpost.topology.schematic.svg import draw_svg


class _Svg(Response):
    media_type = "image/svg+xml"


class _Csv(Response):
    media_type = "text/csv"


def router(viewpoint: Viewpoint, access: Access, journals: Mapping[str, Path], panels: Mapping[str, str]) -> APIRouter:
    routes, observer = APIRouter(), viewpoint.observer
    station = _once(lambda: json.dumps(layout(observer.station, panels)))
    diagram = _once(lambda: draw_svg(observer.station))
    labels = {name: item.label for name, item in observer.station.plan.objects.items()}
    searching = asyncio.Lock()

    @routes.get("/state", response_model=schemas.State)
    async def read_the_state() -> Response:
        """What the interlocking believes. With the interlocking gone it still answers, and shows that link down."""
        return JSONResponse(documents.state(viewpoint))

    @routes.get("/world", response_model=schemas.World)
    async def read_the_world() -> Response:
        """What is physically so in the simulated world."""
        return JSONResponse(documents.world(observer))

    @routes.get("/log", response_model=schemas.Log)
    async def read_the_log(
        after: Annotated[int, Query(description="Only events with a higher number.")] = 0,
        limit: Annotated[int, Query(ge=1, description="At most this many of the latest.")] = RECENT_EVENTS,
    ) -> Response:
        """The journal's latest events, oldest first."""
        return JSONResponse({"events": documents.events(observer, after, limit)})

    @routes.get("/log/search", response_model=schemas.Found)
    async def search_the_journal(
        words: Annotated[str, Query(max_length=200, description="Each in the subject, text, rule or author.")] = "",
        kind: history.Kind = "all",
        limit: Annotated[int, Query(ge=1, le=RECENT_EVENTS)] = RECENT_EVENTS,
    ) -> Response:
        """The latest events that match, oldest first. It searches only the journals on the panel's host."""
        async with searching:
            found, read = await asyncio.to_thread(history.search_all, journals, labels, words, kind, limit)
        return JSONResponse({"events": found, "whole_journal": read == len(observer.station.centres)})

    @routes.get("/passings", response_model=schemas.Passings)
    async def read_the_passing_times() -> Response:
        """Oldest first. Only a line's dispatcher keeps any."""
        return JSONResponse({"passings": line_documents.passings(observer)})

    @routes.get("/passings.csv", response_class=_Csv)
    async def export_the_passing_times() -> Response:
        """The same for a spreadsheet, with times in UTC."""
        return _Csv(spreadsheet.passings_csv(line_documents.passings(observer)))

    @routes.get("/station", response_model=schemas.Layout)
    async def read_the_station() -> Response:
        """What does not change during a run: the objects, their faults and the interlocking table."""
        return Response(await station(), media_type="application/json")

    @routes.get("/diagram.svg", response_class=_Svg)
    async def read_the_diagram() -> Response:
        """The same picture as `blockpost draw` gives."""
        return _Svg(await diagram())

    @routes.get("/access", response_model=schemas.Rights)
    async def read_your_rights(role: Caller) -> Response:
        """The role of your token, and the tokens of that role and the lesser ones."""
        return JSONResponse({"role": role, "tokens": access.shared_by(role)}, headers={"Cache-Control": "no-store"})

    return routes


def _once(make: Callable[[], str]) -> Callable[[], Awaitable[str]]:
    """Slow on a large station, so it runs beside the links, in one thread however many ask."""
    task = cache(lambda: asyncio.ensure_future(asyncio.to_thread(make)))
    return lambda: asyncio.shield(task())
