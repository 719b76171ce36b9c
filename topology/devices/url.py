"""Taking a device URL apart. No error repeats the URL, which might hold a secret."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from blockpost.topology.problems import suggest

SIMULATED, NODE = "sim:", "node:"
PASSWORD_VARIABLE = "BLOCKPOST_DEVICE_PASSWORD"
LONGEST_URL_BYTES = 1000

_SECRET = re.compile(r"pass(word|wd|phrase)?$|pwd$|secret|token|(^|api|[_.-])key$", re.IGNORECASE)
_FORM = "Write it as SCHEME://HOST:PORT/PATH?NAME=VALUE&NAME=VALUE, or as gpio:?NAME=VALUE."


class DeviceError(ValueError):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}. {remedy}")
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class Url:
    scheme: str
    user: str | None
    host: str
    port: int | None
    path: str
    query: Mapping[str, str]


def is_simulated(url: str) -> bool:
    return url.startswith(SIMULATED)


def is_supervised(url: str) -> bool:
    """L11. A URL that lacks a watchdog or feedback is valid only if it says so, and so its own word is enough."""
    query = _query(url.partition("?")[2])
    return query.get("unsupervised") != "1" and query.get("feedback") != "none"


def split(text: str) -> Url:
    if len(text.encode(errors="replace")) > LONGEST_URL_BYTES:
        raise DeviceError(f"the URL is longer than {LONGEST_URL_BYTES} bytes", "Use shorter topics.")
    if not text.isprintable() or " " in text or "#" in text or not unquote(text).isprintable():
        raise DeviceError("the URL holds a space, a # or a control character", "Write a space as %20 and # as %23.")
    try:
        parts = urlsplit(text)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise DeviceError("the URL's host or port cannot be read", _FORM) from None
    if not parts.scheme or not text.startswith(parts.scheme) or port == 0:
        raise DeviceError("this is no device URL", _FORM)
    query = _query(parts.query)
    if parts.password is not None or any(_SECRET.search(name) for name in query):
        cause = "the URL holds a secret, which the journal and the panel would show"
        raise DeviceError(cause, f"Put it in {PASSWORD_VARIABLE} on the host that runs the object.")
    if len(query) != len([pair for pair in parts.query.split("&") if pair]):
        raise DeviceError("the URL gives a name twice", "Give each once.")
    user = unquote(parts.username) if parts.username else None
    return Url(parts.scheme, user, parts.hostname or "", port, unquote(parts.path.removeprefix("/")), query)


def _query(text: str) -> dict[str, str]:
    """Unlike in a web form, + stands for itself."""
    pairs = (pair.partition("=") for pair in text.split("&") if pair)
    return {unquote(name): unquote(value) for name, _, value in pairs}


class Options:
    """A URL's query. Each name is taken once, and whatever is left over is a mistake."""

    def __init__(self, query: Mapping[str, str]) -> None:
        self.left = dict(query)
        self._known: set[str] = set()

    def text(self, name: str) -> str | None:
        self._known.add(name)
        return self.left.pop(name, None)

    def choice(self, name: str, *allowed: str) -> str | None:
        value = self.text(name)
        if value is not None and value not in allowed:
            raise DeviceError(f"{name} cannot be {value!r}", f"Write {_either(f'{name}={a}' for a in allowed)}.")
        return value

    def flag(self, name: str) -> bool:
        return self.choice(name, "1", "0") == "1"

    def number(self, name: str, least: float, most: float) -> float | None:
        value = self.text(name)
        if value is None:
            return None
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not least <= number <= most:
            raise DeviceError(f"{name} cannot be {value!r}", f"Give a number from {least:g} to {most:g}.")
        return number

    def finish(self) -> None:
        for name in self.left:
            known = f"This driver takes: {', '.join(sorted(self._known))}."
            raise DeviceError(f"{name!r} is no wire or option of this device", suggest(name, self._known, known))


def whole_number(text: str, what: str, least: int, most: int) -> int:
    """In decimal, or in hexadecimal after 0x, as manuals give registers."""
    if re.fullmatch(r"[0-9]{1,9}|0[xX][0-9a-fA-F]{1,8}", text):
        number = int(text, 16 if "x" in text.lower() else 10)
        if least <= number <= most:
            return number
    raise DeviceError(f"{what} cannot be {text!r}", f"Give a whole number from {least} to {most}.")


def _either(words: Iterable[str]) -> str:
    return " or ".join(words)
