"""Finds a running station, and calls its HTTP API."""

import json
import os
import ssl
from collections.abc import Mapping
from contextvars import ContextVar
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import parse_qs, urlsplit
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

from blockpost.ops.errors import UserError
from blockpost.ops.live.state_folder import StateFolder, default_folders

_TIMEOUT_S = 10

chosen_station: ContextVar[str | None] = ContextVar("chosen_station", default=None)
"""The command's `--station`."""


class NotRunningError(UserError):
    pass


def running_folder(state: Path | None) -> StateFolder:
    running = [folder for folder in ([StateFolder(state)] if state else default_folders()) if folder.is_running()]
    if not running and state:
        raise NotRunningError(f"no station is running in {state}")
    if not running:
        raise NotRunningError("no station is running; start one with `blockpost run`, or give its --state folder")
    if len(running) > 1:
        choices = ", ".join(f"{folder.path} ({folder.announcement()['station']})" for folder in running)
        raise UserError(f"several stations are running; choose one with --state: {choices}")
    return running[0]


def _panel_of(station: str, panels: Mapping[str, str]) -> str:
    if station not in panels:
        here = f"Those here are: {', '.join(panels)}." if panels else "No station of a line runs here."
        raise UserError(f"station {station!r} has no panel here. {here}")
    return panels[station]


class Remote:
    def __init__(self, url: str, token: str, *, public_url: str | None = None, certificate: str | None = None) -> None:
        self.url = url
        self.public_url = public_url or url
        self._certificate = certificate
        self._token = token

    @classmethod
    def find(cls, state: Path | None) -> "Remote":
        """By --state; or else by BLOCKPOST_URL and BLOCKPOST_TOKEN; or else the one run that was given no folder."""
        station = chosen_station.get()
        if state is None and (address := os.environ.get("BLOCKPOST_URL")):
            return cls._at(address) if station is None else cls._at(address)._own_panel_of(station)
        run = running_folder(state).announcement()
        if station is not None:
            url = _panel_of(station, run.get("station_panels", {}))
            run |= {"url": url, "public_url": run["public_station_panels"][station]}
        if not run["url"]:
            raise UserError(
                f"the panel is on host {run['panel_host']}; run this there, or set BLOCKPOST_URL and BLOCKPOST_TOKEN"
            )
        return cls(run["url"], run["token"], public_url=run.get("public_url"), certificate=run.get("certificate"))

    @classmethod
    def _at(cls, address: str) -> "Remote":
        """The address that `run` prints carries its token, and will do by itself."""
        try:
            parts = urlsplit(address)
        except ValueError as error:
            raise UserError(f"BLOCKPOST_URL is not a URL: {error}") from None
        if parts.scheme not in ("http", "https") or not parts.netloc:
            raise UserError("BLOCKPOST_URL must look like http://127.0.0.1:8520")
        token = os.environ.get("BLOCKPOST_TOKEN") or parse_qs(parts.fragment).get("token", [""])[0]
        if not token or not (token.isascii() and token.isprintable()):
            raise UserError("set BLOCKPOST_TOKEN to the station's token")
        return cls(f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}", token)

    def _own_panel_of(self, station: str) -> "Remote":
        layout = self.get("station")
        panels = {
            name: self.url if name == layout["part"] else one["panel"] for name, one in layout["stations"].items()
        }
        return Remote(_panel_of(station, {name: url for name, url in panels.items() if url}), self._token)

    def get(self, path: str) -> dict[str, Any]:
        return self._call(path, None)

    def post(self, path: str, body: Mapping[str, Any]) -> dict[str, Any]:
        """A refusal is returned like any other reply."""
        return self._call(path, json.dumps({key: value for key, value in body.items() if value is not None}).encode())

    def _call(self, path: str, data: bytes | None) -> dict[str, Any]:
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        try:
            try:
                # The token is for the station alone, so no proxy is used.
                opener = build_opener(ProxyHandler({}), HTTPSHandler(context=self._trust()))
                response = opener.open(Request(f"{self.url}/api/{path}", data, headers), timeout=_TIMEOUT_S)
            except HTTPError as error:
                response = error
            with response:
                status, text = response.status, response.read()
        except (OSError, HTTPException, ValueError) as error:
            raise UserError(f"no answer from {self.url}: {getattr(error, 'reason', error)}") from None
        return self._reply(status, text)

    def _trust(self) -> ssl.SSLContext | None:
        """A run found by its folder must show the certificate that it was given, whatever name is on it."""
        if self._certificate is None:
            return None
        context = ssl.create_default_context(cafile=self._certificate)
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        context.check_hostname = False
        return context

    def _reply(self, status: int, text: bytes) -> dict[str, Any]:
        if status == 401:
            raise UserError(f"{self.url} does not accept the token; check BLOCKPOST_TOKEN")
        try:
            reply = json.loads(text)
        except ValueError:
            reply = None
        if not isinstance(reply, dict) or (status != 200 and "accepted" not in reply):
            raise UserError(f"{self.url} gave HTTP {status}, and not a station's answer")
        return reply
