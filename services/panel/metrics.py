"""Prometheus metrics, read from the panel's documents at each scrape."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from blockpost.services.observer import Observer
from blockpost.services.panel import documents


class StationCollector(Collector):
    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def collect(self) -> Iterator[Metric]:
        state, world = documents.state(self._observer), documents.world(self._observer)
        up = GaugeMetricFamily("blockpost_link_up", "Whether the link holds its lease.", labels=["object"])
        rejected = CounterMetricFamily("blockpost_frames_rejected", "Frames refused.", labels=["object", "reason"])
        for name, seen in {"interlocking": state["interlocking"], **state["objects"]}.items():
            up.add_metric([name], seen["link"] == "up")
            for reason, count in seen.get("rejected", {}).items():
                rejected.add_metric([name, reason], count)
        yield from (up, rejected)
        yield GaugeMetricFamily("blockpost_routes", "Routes that are not idle.", len(state["routes"]))
        yield GaugeMetricFamily("blockpost_alarms", "Alarms that stand.", len(state["alarms"]))
        sealed = state["interlocking"].get("sealed_actions", 0)
        yield CounterMetricFamily("blockpost_sealed_actions", "Sealed actions carried out.", sealed)
        yield GaugeMetricFamily("blockpost_trains", "Simulated trains on the track.", len(world["trains"]))
        yield CounterMetricFamily("blockpost_trains_completed", "Journeys finished.", world["trains_completed"])
