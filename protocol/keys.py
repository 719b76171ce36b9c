"""Addresses, keys and the other values that are derived by hashing."""

import hashlib
import hmac
import json

SECRET_BYTES = 32
NONCE_BYTES = 8


def address(name: str) -> bytes:
    """The fixed-size form of an id, for frame headers."""
    return hashlib.sha256(name.encode()).digest()[:8]


def link_key(secret: bytes, caller: str, listener: str) -> bytes:
    """One key for each link, so that a host can be given only its own."""
    return hmac.digest(secret, b"\0".join((b"blockpost link key", caller.encode(), listener.encode())), "sha256")


def config_hash(config: object) -> bytes:
    """L2: equal for equal JSON-like values, whatever the order of their keys."""
    text = json.dumps(config, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return hashlib.sha256(text.encode()).digest()[:16]


class Nonces:
    """Unrepeating random numbers from one seed, so that a core needs no random source of its own.

    The seed must be fresh each time a process starts.
    """

    def __init__(self, seed: bytes) -> None:
        self._seed = seed
        self._drawn = 0

    def draw(self) -> bytes:
        self._drawn += 1
        return hmac.digest(self._seed, self._drawn.to_bytes(8), "sha256")[:NONCE_BYTES]
