"""Who may use the panel, and under which names it answers."""

import hmac
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Role = Literal["viewer", "operator", "maintainer"]

ROLES: tuple[Role, ...] = ("viewer", "operator", "maintainer")
"""Each may do all that those before it may."""


@dataclass(frozen=True)
class Tls:
    certificate: Path
    key: Path | None = None
    """None if the certificate's file holds the key too."""


@dataclass(frozen=True)
class Access:
    tokens: Mapping[Role, str] = field(repr=False)
    host_names: tuple[str, ...] = ()
    """Besides loopback, and the address at which a request arrives."""
    tls: Tls | None = None

    def role_of(self, token: str) -> Role | None:
        given = token.encode(errors="replace")
        return next((role for role in ROLES if hmac.compare_digest(given, self.tokens[role].encode())), None)

    def shared_by(self, role: Role) -> dict[Role, str]:
        """The tokens that the holder of one may pass on."""
        return {lesser: self.tokens[lesser] for lesser in ROLES if may_act_as(role, lesser)}


def may_act_as(role: Role, needed: Role) -> bool:
    return ROLES.index(role) >= ROLES.index(needed)
