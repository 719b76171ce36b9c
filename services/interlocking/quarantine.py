"""L10: when the journal cannot say what was locked, everything is, until it is released by R11."""

from collections.abc import Iterable, Iterator

from blockpost.services.interlocking.locks import QUARANTINE
from blockpost.services.interlocking.yard import Yard
from blockpost.topology.route import Claim


def impose(yard: Yard, sections: Iterable[str]) -> None:
    for section in sections:
        yard.quarantined[section] = None
        yard.locks.take(QUARANTINE, _claims(yard, section))
    save(yard)


def lift(yard: Yard, sections: Iterable[str]) -> None:
    for section in sections:
        del yard.quarantined[section]
        yard.locks.give_up(QUARANTINE, _claims(yard, section))
    save(yard)


def save(yard: Yard) -> None:
    releasing = list(yard.quarantine_release.sections) if yard.quarantine_release else []
    record = {"sections": list(yard.quarantined), "releasing": releasing}
    yard.ledger.save("quarantine", record if yard.quarantined else None)


def _claims(yard: Yard, section: str) -> Iterator[Claim]:
    yield Claim(section, "path")
    for machine in yard.points_in.get(section, ()):
        yield Claim(machine.id, "lie", "unknown")
    for name, tracks in yard.station.crossed_tracks.items():
        if any(track.line is None and section in track.island for track in tracks):
            yield Claim(name, "closed")
