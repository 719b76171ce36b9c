"""A check on the agenda: looking at everything again must change nothing."""

from typing import Any

from blockpost.services.interlocking.core import Interlocking


def what_was_missed(core: Interlocking) -> str | None:
    """Call between inputs. If anything was missed, it is now done."""
    before, due_at = _decisions(core), core.deadline()
    core.reconsider_everything()
    if core.deadline() < due_at:  # A wake-up that is no longer needed does no harm.
        return f"deadline: {due_at} became {core.deadline()}"
    after = _decisions(core)
    return next(
        (
            f"{key}: {before.get(key)} became {after.get(key)}"
            for key in before | after
            if before.get(key) != after.get(key)
        ),
        None,
    )


def _decisions(core: Interlocking) -> dict[str, Any]:
    yard = core.yard
    return {
        **{f"order for {name}": peer.order for name, peer in yard.peers.items()},
        **{f"{key} of {name}": value for name, one in yard.workings.items() for key, value in vars(one).items()},
        "notes": yard.ledger.changes,
    }
