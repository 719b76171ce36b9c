"""The panel's socket, tokens and certificate, each checked before a run starts."""

import base64
import errno
import hmac
import ipaddress
import os
import re
import secrets
import socket
import ssl
from collections.abc import Iterable

from blockpost.ops.errors import UserError
from blockpost.services.panel.access import Role, Tls

DEFAULT_PORT = 8520
LOOPBACK = "127.0.0.1"
_VARIABLES: dict[Role, str] = {
    "viewer": "BLOCKPOST_VIEWER_TOKEN",
    "operator": "BLOCKPOST_OPERATOR_TOKEN",
    "maintainer": "BLOCKPOST_TOKEN",
}

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


def given_tokens() -> dict[Role, str]:
    tokens = {role: token for role, variable in _VARIABLES.items() if (token := os.environ.get(variable))}
    for role, token in tokens.items():
        if not (token.isascii() and token.isprintable()) or token != token.strip():
            raise UserError(f"{_VARIABLES[role]} must be printable ASCII, with no space at either end")
    if len(set(tokens.values())) < len(tokens):
        raise UserError(f"each role needs a token of its own; check {', '.join(map(_VARIABLES.__getitem__, tokens))}")
    return tokens


def all_tokens(given: dict[Role, str], secret: bytes) -> dict[Role, str]:
    """A lesser token lasts as long as the maintainer's and the station's secret do, and betrays neither."""
    maintainer = given.get("maintainer") or secrets.token_urlsafe(24)

    def derived(role: Role) -> str:
        digest = hmac.digest(secret, f"panel token\0{role}\0{maintainer}".encode(), "sha256")
        return base64.urlsafe_b64encode(digest[:24]).decode()

    return {"viewer": derived("viewer"), "operator": derived("operator"), **given, "maintainer": maintainer}


def bind_address(text: str) -> Address:
    try:
        return ipaddress.ip_address(LOOPBACK if text == "localhost" else text)
    except ValueError:
        raise UserError(f"--bind takes an IP address of this machine, or 0.0.0.0 for all; not {text!r}") from None


def host_names(names: Iterable[str]) -> tuple[str, ...]:
    lowered = tuple(name.lower() for name in names)
    for name in lowered:
        if not re.fullmatch(r"[a-z0-9_.-]+|[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*", name):
            raise UserError(f"--allow-host takes one host name or address, with no port or wildcard; not {name!r}")
    return lowered


def check_tls(tls: Tls) -> None:
    def refuse_to_prompt() -> str:
        raise UserError("the TLS key has a passphrase, which a restarted panel could not ask for; remove it")

    files = " and ".join(str(path) for path in (tls.certificate, tls.key) if path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(tls.certificate, tls.key, refuse_to_prompt)
    except ssl.SSLError:
        raise UserError(f"{files} must hold a PEM certificate and its own private key") from None
    except OSError as error:
        raise UserError(f"cannot read {files}: {error.strerror}") from None


def listen(address: Address, port: int) -> socket.socket:
    family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
    return socket.create_server((str(address), port), family=family, backlog=4096)


def listen_for_panel(address: Address, port: int | None) -> socket.socket:
    try:
        return listen(address, DEFAULT_PORT if port is None else port)
    except OSError as error:
        why = os.strerror(error.errno or 0)
        if error.errno not in (errno.EADDRINUSE, errno.EACCES) or port == 0:
            raise UserError(f"cannot listen on {address} ({why}); --bind takes an address of this machine") from None
        if port is None:
            return listen_for_panel(address, 0)
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({why})"
        raise UserError(f"port {port} {cause}; choose another with --port, or --port 0 for any free one") from None
