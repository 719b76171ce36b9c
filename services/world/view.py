"""Posts what is physically so on a board, for clients to follow."""

from collections.abc import Iterable
from dataclasses import asdict
from itertools import count
from typing import Any

from blockpost.protocol.desk import Board
from blockpost.services.world.arrivals import Arrivals
from blockpost.services.world.driving import AT_THE_SIGNAL_M
from blockpost.services.world.train import Train
from blockpost.services.world.world import World

_SETTLED_S = 2.0
"""After standing this long, a train looks the same until something beside the track changes."""


class WorldView:
    def __init__(self, world: World, arrivals: Arrivals, board: Board) -> None:
        self._world = world
        self._arrivals = arrivals
        self._board = board
        self._changes_posted = -1
        self._looks: dict[str, object] = {}
        self._slots: dict[str, str] = {}
        """Trains come and go for ever, and a board keeps every key, so keys are used again."""

    def post_devices(self, names: Iterable[str]) -> None:
        for name in names:
            device = self._world.trackside.devices[name]
            self._board.post("devices", name, {**device.view(), "faults": sorted(device.faults)})

    def post_trains(self) -> None:
        world, board = self._world, self._board
        for number in [number for number in self._slots if number not in world.trains]:
            board.post("trains", self._slots.pop(number), None)
        for train in world.trains.values():
            if train.id not in self._slots:
                self._slots[train.id] = next(s for s in map(str, count()) if s not in self._slots.values())
            looks = world.cabs[train.id].view(), train.driver, train.handle_taken
            moving = train.speed_ms or train.standing_s < _SETTLED_S
            if (
                moving
                or looks != self._looks.get(self._slots[train.id])
                or world.trackside.changes != self._changes_posted
            ):
                self._looks[self._slots[train.id]] = looks
                board.post("trains", self._slots[train.id], self._train(train))
        self._changes_posted = world.trackside.changes
        board.post("world", "waiting", [asdict(waiting) for waiting in self._arrivals.waiting])
        board.post("world", "trains_completed", world.trains_completed)
        board.post("world", "violations", [asdict(violation) for violation in world.violations])

    def _train(self, train: Train) -> dict[str, Any]:
        post, last, distance_m = self._world.drivers.next_signal(train, blocks=False)
        nearest, _, nearest_m = self._world.drivers.next_signal(train) if not train.speed_ms else (None, None, 0.0)
        ends = self._world.station.plan.ends
        return {
            "id": train.id,
            "length_m": train.length_m,
            "engine": train.engine,
            "mode": train.mode,
            "speed_kmh": round(train.speed_kmh, 1),
            "sections": train.sections,
            "spans": [[span.run.id, round(span.from_m, 1), round(span.to_m, 1)] for span in train.spans()],
            "next_signal": post.lights.id if post else None,
            "bound_for": last.end.node if not post and last.end.node in ends else None,
            "distance_m": round(distance_m),
            "stands_at": nearest.lights.id if nearest and nearest_m <= AT_THE_SIGNAL_M else None,
            "past_stop": train.past_stop,
            "called_on": train.called_on,
            "ran_away": train.ran_away,
            "driver": train.driver,
            "cab": {**self._world.cabs[train.id].view(), "handle_taken": train.handle_taken},
            "wrecked": train.wrecked,
            "journeys": train.journeys,
        }
