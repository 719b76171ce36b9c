"""The pages and their files. They are served from memory, so that many browsers opening at once cost little."""

import hashlib
from importlib import resources
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def router() -> APIRouter:
    routes = APIRouter(include_in_schema=False)
    folder = resources.files("blockpost.services.panel") / "static"
    files = {file.name: file.read_bytes() for file in folder.iterdir() if PurePath(file.name).suffix in _MEDIA_TYPES}
    edition = f'"{hashlib.sha256(b"".join(files.values())).hexdigest()[:16]}"'
    headers = {**_HEADERS, "ETag": edition}

    @routes.api_route("/static/{name}", methods=["GET", "HEAD"])
    async def file(request: Request, name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        if request.headers.get("if-none-match") == edition:
            return Response(status_code=304, headers=headers)
        return Response(files[name], headers=headers, media_type=_MEDIA_TYPES[PurePath(name).suffix])

    @routes.get("/")
    async def panel(request: Request) -> Response:
        return await file(request, "index.html")

    @routes.get("/docs")
    async def api_reference(request: Request) -> Response:
        return await file(request, "docs.html")

    return routes
