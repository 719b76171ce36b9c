"""On a line, a station's own panel is shown only its own part of the world."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from blockpost.protocol.desk import Board
from blockpost.topology.station import Station


class StationBoards(Board):
    """The whole world's board, which also keeps one for each station."""

    def __init__(self, line: Station) -> None:
        super().__init__()
        self.of = {name: Board() for name in line.parts}
        ends = accumulate(len(part.plan.graph.runs) for part in line.parts.values())
        self._runs = {
            name: range(end - len(part.plan.graph.runs), end)
            for (name, part), end in zip(line.parts.items(), ends, strict=True)
        }
        self._showing: dict[str, set[str]] = {}
        """For each train's key, the stations whose boards have it."""

    def post(self, topic: str, key: str, value: Any) -> None:
        version = self.version
        super().post(topic, key, value)
        if not self.of or version == self.version:
            return
        if topic == "devices":
            self.of[key.partition("/")[0]].post(topic, key, value)
        elif topic == "trains":
            self._post_train(key, value)
        else:
            for board in self.of.values():
                board.post(topic, key, value)

    def _post_train(self, key: str, train: Mapping[str, Any] | None) -> None:
        before = self._showing.get(key, set())
        self._showing[key] = {section.partition("/")[0] for section in (train["sections"] if train else ())}
        for name in before | self._showing[key]:
            self.of[name].post(
                "trains", key, self._within(name, train) if train and name in self._showing[key] else None
            )

    def _within(self, name: str, train: Mapping[str, Any]) -> dict[str, Any]:
        runs = self._runs[name]
        spans = [[run - runs.start, *along] for run, *along in train["spans"] if run in runs]
        return {**train, "spans": spans, "sections": [one for one in train["sections"] if one.startswith(f"{name}/")]}
