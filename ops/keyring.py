"""A station's master secret, and the share of keys that one host is given."""

import base64
import hmac
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from blockpost.ops.errors import UserError
from blockpost.protocol.codec import MalformedError, read
from blockpost.protocol.keys import SECRET_BYTES, link_key
from blockpost.topology.placement import Placement

FORMAT = 1
KEYS_FILE = "keys.json"
_MAX_FILE_BYTES = 16 * 1024 * 1024

Stored = TypeVar("Stored")


@dataclass(frozen=True, repr=False)
class Keyring:
    format: int
    station: str
    """Sets this station's topics apart from those of any other on the same broker."""
    host: str | None
    links: Mapping[str, Mapping[str, str]]
    """Keys in hexadecimal, by caller and then by listener."""
    broker_user: str | None = None
    broker_password: str | None = None
    token: str | None = None
    """The maintainer's, on the panel's host."""

    def __call__(self, caller: str, listener: str) -> bytes:
        return bytes.fromhex(self.links[caller][listener])

    def check_covers(self, placement: Placement, source: Path) -> None:
        for caller, listener in links_on(placement, self.host):
            try:
                whole = len(self(caller, listener)) == SECRET_BYTES
            except (KeyError, ValueError):
                whole = False
            if not whole:
                raise UserError(f"{source} has no key for {caller!r}; run `blockpost deploy` and copy the bundle again")


@dataclass(frozen=True, repr=False)
class Master:
    format: int
    secret: str
    generations: Mapping[str, int] = field(default_factory=dict)
    """How often each actor's keys have been replaced."""

    @property
    def station(self) -> str:
        return self._derive("station")[:6].hex()

    def key(self, caller: str, listener: str) -> bytes:
        generation = self.generations.get(caller, 0)
        secret = self._derive(f"generation {generation}") if generation else bytes.fromhex(self.secret)
        return link_key(secret, caller, listener)

    def keyring(self, placement: Placement) -> Keyring:
        """For a run of the whole station on one machine."""
        return Keyring(FORMAT, self.station, None, self._keys(placement, None))

    def share(self, placement: Placement, host: str) -> Keyring:
        user, password = self.broker_login(host) if placement.broker else (None, None)
        token = self._token(placement, host)
        return Keyring(FORMAT, self.station, host, self._keys(placement, host), user, password, token)

    def _token(self, placement: Placement, host: str) -> str | None:
        """That of a station's host opens neither the dispatcher's panel nor another host's."""
        homes = [placement.seats[name].host for name in placement.panels]
        return self._word("token" if host == homes[0] else f"token {host}") if host in homes else None

    def broker_login(self, host: str) -> tuple[str, str]:
        return f"{self.station}-{host}", self._word(f"broker {host}")

    def _keys(self, placement: Placement, host: str | None) -> dict[str, dict[str, str]]:
        keys: dict[str, dict[str, str]] = {}
        for caller, listener in links_on(placement, host):
            keys.setdefault(caller, {})[listener] = self.key(caller, listener).hex()
        return keys

    def _derive(self, purpose: str) -> bytes:
        return hmac.digest(bytes.fromhex(self.secret), f"blockpost {purpose}".encode(), "sha256")

    def _word(self, purpose: str) -> str:
        return base64.urlsafe_b64encode(self._derive(purpose)[:24]).decode()


def links_on(placement: Placement, host: str | None) -> list[tuple[str, str]]:
    """Those with an end on the host."""
    return [link for link in placement.links() if host in (None, *(placement.seats[end].host for end in link))]


def to_file(stored: Keyring | Master) -> bytes:
    return json.dumps(vars(stored), indent=2, ensure_ascii=False).encode() + b"\n"


def from_file(kind: type[Stored], path: Path) -> Stored:
    """No error quotes the file, which is all secrets."""
    try:
        with path.open("rb") as file:
            document = json.loads(file.read(_MAX_FILE_BYTES))
        if isinstance(document, dict) and document.get("format", FORMAT) != FORMAT:
            raise UserError(f"{path} is in a format that this Blockpost does not read; upgrade it")
        stored = read(kind, document)
        if isinstance(stored, Master) and len(bytes.fromhex(stored.secret)) != SECRET_BYTES:
            raise MalformedError
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise UserError(f"{path} is damaged; restore it from a copy") from None
    return stored
