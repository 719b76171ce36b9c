"""Puts the HTTP API, the feed and the pages together behind their guards."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path

from fastapi import Depends, FastAPI, Request
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from blockpost.protocol.commands import Fault, Reply
from blockpost.services.panel import actions, pages, readings, schemas, watching
from blockpost.services.panel.access import Access
from blockpost.services.panel.feed import Feed
from blockpost.services.panel.guards import RejectedError, SameSiteOnly, local_or_token, role_of
from blockpost.services.panel.metrics import CountResponses, StationCollector
from blockpost.services.panel.viewpoint import Viewpoint

_DESCRIPTION = (
    "Each `/api` request carries `Authorization: Bearer TOKEN`. A viewer reads, an operator also gives commands, "
    "and a maintainer also attaches devices and injects faults and trains. "
    "Changes are pushed on the WebSocket `/api/feed`."
)


def create_app(
    viewpoint: Viewpoint,
    feed: Feed,
    step: Callable[[], None],
    hit_process: Callable[[Fault], Reply],
    access: Access,
    *,
    allow_faults: bool = False,
    journals: Mapping[str, Path] | None = None,
    panels: Mapping[str, str] | None = None,
) -> FastAPI:
    """`step` lets the observer send what it has just been asked.

    `journals` are those on this host, as `history.search_all` takes them. `panels` are the stations' own addresses.
    """
    app = FastAPI(
        title="Blockpost", version=version("blockpost"), description=_DESCRIPTION, docs_url=None, redoc_url=None
    )
    app.state.access = access
    registry, collector = CollectorRegistry(), StationCollector(viewpoint, feed)
    registry.register(collector)
    app.add_middleware(SameSiteOnly, access=access)
    app.add_middleware(CountResponses, counts=collector.responses)

    @app.exception_handler(RejectedError)
    async def rejected(request: Request, error: RejectedError) -> Response:
        return error.response

    acting = actions.router(viewpoint.observer, step, hit_process, allow_faults=allow_faults)
    for router in (readings.router(viewpoint, access, journals or {}, panels or {}), acting):
        app.include_router(router, prefix="/api", dependencies=[Depends(role_of)], responses=schemas.NO_TOKEN)
    app.include_router(watching.router(feed, access))
    app.include_router(pages.router())

    @app.get("/metrics", response_class=PlainTextResponse, dependencies=[Depends(local_or_token)])
    async def read_the_metrics() -> Response:
        """For Prometheus. From loopback it needs no token."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app
