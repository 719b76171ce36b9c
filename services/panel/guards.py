"""What a request must get past: its Host, its Origin and its token."""

import ipaddress
import re
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.responses import JSONResponse, PlainTextResponse, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from blockpost.services.panel.access import Access, Role, may_act_as

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::[0-9]{1,5})?")
_BEARER = HTTPBearer(auto_error=False, scheme_name="token", description="A viewer's, operator's or maintainer's.")
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


class RejectedError(Exception):
    """A request that never reaches the railway. It is answered in the shape of a refusal."""

    def __init__(self, status: int, reason: str) -> None:
        self.response = JSONResponse({"accepted": False, "reason": reason}, status)


class SameSiteOnly:
    """The Host check stops DNS rebinding, and the Origin check stops other sites' pages."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._names = {*_LOOPBACK_NAMES, *access.host_names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] != "lifespan" else None
        if refusal and scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host = ",".join(headers.getlist("host")).lower()
        named, arrived_at = _HOST.fullmatch(host), (scope.get("server") or ("",))[0]
        if not named or (named["address"] or named["name"]) not in {*self._names, arrived_at}:
            return PlainTextResponse("Invalid host header. `blockpost run --allow-host NAME` adds a name.", 400)
        if any(origin.lower() not in (f"http://{host}", f"https://{host}") for origin in headers.getlist("origin")):
            return RejectedError(403, "requests from another origin are not accepted").response
        return None


async def role_of(request: Request, credentials: Credentials) -> Role:
    access: Access = request.app.state.access
    role = access.role_of(credentials.credentials) if credentials else None
    if role is None:
        raise HTTPException(
            401, "send the station's token as 'Authorization: Bearer TOKEN'", {"WWW-Authenticate": "Bearer"}
        )
    return role


Caller = Annotated[Role, Depends(role_of)]


def at_least(needed: Role) -> Callable[[Role], Awaitable[None]]:
    async def check(role: Caller) -> None:
        if not may_act_as(role, needed):
            raise RejectedError(403, f"this needs the {needed}'s token, and yours is the {role}'s")

    return check


async def local_or_token(request: Request, credentials: Credentials) -> None:
    if not (request.client and ipaddress.ip_address(request.client.host).is_loopback):
        await role_of(request, credentials)
