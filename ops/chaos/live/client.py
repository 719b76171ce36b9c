"""The panel's HTTP API, on one kept connection: it is asked up to forty times a second."""

import json
import time
from collections.abc import Mapping
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import urlsplit

from blockpost.ops.chaos.backend import BackendError, Document
from blockpost.protocol.commands import Reply

_TIMEOUT_S = 5.0
_KEPT_S = 2.0
"""The panel closes a connection that is idle for much longer."""


class NoAnswerError(Exception):
    """The panel is dead, frozen or starved."""


class PanelClient:
    def __init__(self, url: str, token: str) -> None:
        self._connection = HTTPConnection(urlsplit(url).netloc, timeout=_TIMEOUT_S)
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        self._used_at = 0.0
        self._last: dict[str, tuple[bytes, Document]] = {}

    def get(self, path: str) -> Document:
        """An unchanged document is the same object, which spares those who compare looks."""
        status, text = self._call("GET", path, None)
        if status != 200:
            raise BackendError(f"the panel gave HTTP {status} for /api/{path}")
        if path not in self._last or self._last[path][0] != text:
            self._last[path] = text, json.loads(text)
        return self._last[path][1]

    def post(self, path: str, body: Mapping[str, Any]) -> Reply:
        given = {key: value for key, value in body.items() if value is not None}
        status, text = self._call("POST", path, json.dumps(given).encode())
        if status >= 500:
            raise BackendError(f"the panel gave HTTP {status} for /api/{path}")
        told = json.loads(text)
        reason, objects = told.get("reason") or told.get("note", ""), tuple(told.get("objects", ()))
        return Reply(told["accepted"], reason, told.get("rule"), objects, told.get("seal"), told.get("route"))

    def close(self) -> None:
        self._connection.close()

    def _call(self, method: str, path: str, data: bytes | None) -> tuple[int, bytes]:
        if time.monotonic() > self._used_at + _KEPT_S:
            self._connection.close()
        self._used_at = time.monotonic()
        try:
            self._connection.request(method, f"/api/{path}", data, self._headers)
            response = self._connection.getresponse()
            return response.status, response.read()
        except (OSError, HTTPException) as error:
            self._connection.close()  # The next request opens it again.
            raise NoAnswerError(f"the panel does not answer ({error})") from None
