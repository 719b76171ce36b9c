"""Where an MQTT broker is, and how to log in to it. It imports no MQTT library."""

from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

PASSWORD_VARIABLE = "BLOCKPOST_BROKER_PASSWORD"


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool = False
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    """Without one, TLS trusts the system's authorities."""

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_broker(url: str) -> Broker:
    """Raises `ValueError`, whose text never repeats the URL: it might hold a password."""
    form = "must look like mqtt://HOST:PORT or mqtts://USER@HOST:PORT"
    try:
        parts = urlsplit(url)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise ValueError(form) from None
    if parts.password is not None:
        raise ValueError(f"must hold no password, which others could read; put it in {PASSWORD_VARIABLE}")
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or parts.path.strip("/") or parts.query or port == 0:
        raise ValueError(form)
    tls = parts.scheme == "mqtts"
    return Broker(parts.hostname, port or (8883 if tls else 1883), tls, parts.username and unquote(parts.username))
