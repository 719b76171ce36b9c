"""R14: authority for one train to go on at sight past a signal at stop."""

from typing import Literal

from blockpost.protocol.messages import Authority
from blockpost.services.interlocking import conditions
from blockpost.services.interlocking.working import Working
from blockpost.services.interlocking.yard import Granted, Yard


def grant(yard: Yard, signal: str, scope: Literal["pass", "inside", "plain"], route: str | None = None) -> None:
    # The count of sealed actions is on disk, so no token is ever used twice.
    authority = Authority(token=f"{yard.sealed_actions}:{signal}", scope=scope)
    yard.authorities[signal] = Granted(authority, route, yard.clock.now + yard.timing.authority_s)
    yard.ledger.note(signal, "authority given to go on at sight", "R14", "warning")


def covers(yard: Yard, working: Working) -> bool:
    granted = yard.authorities.get(working.route.entry)
    return granted is not None and granted.route == working.id


def withdraw(yard: Yard, signal: str, why: str = "withdrawn") -> None:
    if yard.authorities.pop(signal, None):
        yard.ledger.note(signal, f"authority {why}", "R14")


def withdraw_for(yard: Yard, working: Working) -> None:
    if covers(yard, working):
        withdraw(yard, working.route.entry)


def advance(yard: Yard) -> None:
    """An authority outlasts a route that its own train has released, until that train is at the next signal."""
    drivers = yard.neighbour.status
    for signal, granted in list(yard.authorities.items()):
        token, working = granted.authority.token, yard.workings.get(granted.route or "")
        if drivers and token in drivers.authorities_finished:
            withdraw(yard, signal, "used")
        elif working and (obstacles := list(conditions.against_authority(yard, working))):
            withdraw(yard, signal, f"withdrawn: {conditions.describe(obstacles)}")
        elif not (drivers and token in drivers.authorities_taken) and yard.clock.reached(granted.lapses_at):
            withdraw(yard, signal, "lapsed")
        elif granted.route and granted.authority.scope == "pass" and not (working and working.whole):
            granted.authority = Authority(token=token, scope="inside")
