"""Prometheus metrics, read from the panel's documents at each scrape."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from blockpost.services.panel import documents
from blockpost.services.panel.feed import Feed
from blockpost.services.panel.viewpoint import Viewpoint

Document = Mapping[str, Any]


class _Gauge(NamedTuple):
    """One sample for each actor whose state has a value under `key`."""

    name: str
    key: str
    help: str
    value: Callable[[Any], float] = float


_GAUGES = (
    _Gauge("link_up", "link", "Whether the link holds its lease.", lambda link: link == "up"),
    _Gauge("link_round_trip_seconds", "round_trip_ms", "The link's round-trip time.", lambda ms: ms / 1000),
    _Gauge("link_lease_seconds", "lease_ms", "What is left of the link's lease.", lambda ms: ms / 1000),
    _Gauge("link_faults", "faults", "Injected link faults in force.", len),
    _Gauge("section_occupied", "occupied", "Whether the section is not proved clear."),
    _Gauge("locked", "locked", "Whether a route holds the section or points."),
    _Gauge("signal_proceed", "proceed", "Whether the signal shows a proceed aspect."),
    _Gauge("points_detected", "position", "Whether the points are detected.", lambda lie: lie != "undetected"),
    _Gauge("points_reverse", "position", "Whether the points are detected reverse.", lambda lie: lie == "reverse"),
    _Gauge("points_trailed", "trailed", "Whether the points wait for a sealed reset."),
    _Gauge("crossing_closed", "closed", "Whether the crossing is proved closed to the road."),
    _Gauge("section_vanished", "vanished", "Whether a train has vanished in the section."),
    _Gauge("signal_call_on", "call_on", "Whether the call-on lamp burns."),
    _Gauge("broken_filaments", "broken", "Filaments known to be broken.", len),
    _Gauge("points_waiting", "waiting", "Whether a throw waits for its turn."),
    _Gauge("latched", "latched", "Troubles latched since they were last cleared.", lambda latch: latch["count"]),
)
_STATES = (
    ("crossing_health", "health", "Whether the crossing is healthy, degraded or in an emergency."),
    ("section_code", "code", "The code in the section's rails."),
    ("apparatus_state", "state", "The state of the apparatus."),
)
"""Each gives a sample of 1, with the word under that key as a label."""


class StationCollector(Collector):
    def __init__(self, viewpoint: Viewpoint, feed: Feed) -> None:
        self.responses: Counter[tuple[str, int]] = Counter()
        self._viewpoint = viewpoint
        self._observer = viewpoint.observer
        self._feed = feed

    def collect(self) -> Iterator[Metric]:
        state = documents.state(self._viewpoint)
        yield from _actors(state)
        yield from _states(state["objects"])
        yield from _interlocking(state)
        yield from _line(state)
        yield from _world(documents.world(self._observer))
        yield from self._panel()

    def _panel(self) -> Iterator[Metric]:
        latest = max((event["number"] for event in self._observer.interlocking.topic("events").values()), default=0)
        yield CounterMetricFamily("blockpost_events", "Events journalled.", latest)
        yield GaugeMetricFamily("blockpost_panels", "Browsers that follow the feed.", len(self._feed.watchers))
        yield CounterMetricFamily("blockpost_feed_updates", "Updates pushed.", self._feed.updates)
        yield CounterMetricFamily("blockpost_feed_overflows", "Times that a browser fell behind.", self._feed.overflows)
        responses = CounterMetricFamily("blockpost_http_responses", "HTTP responses.", labels=["path", "status"])
        for (path, status), count in self.responses.items():
            responses.add_metric([path, str(status)], count)
        yield responses


def _actors(state: Document) -> Iterator[Metric]:
    actors = {**state["services"], **state["objects"]}
    for gauge in _GAUGES:
        family = GaugeMetricFamily(f"blockpost_{gauge.name}", gauge.help, labels=["object"])
        for name, seen in actors.items():
            if seen.get(gauge.key) is not None:
                family.add_metric([name], gauge.value(seen[gauge.key]))
        yield family
    info = GaugeMetricFamily("blockpost_actor_info", "What and where each actor is.", labels=["object", "kind", "host"])
    rejected = CounterMetricFamily("blockpost_frames_rejected", "Frames refused.", labels=["object", "reason"])
    losses = CounterMetricFamily("blockpost_link_losses", "Times that the link has gone down.", labels=["object"])
    for name, seen in actors.items():
        info.add_metric([name, seen.get("kind", "service"), seen.get("host") or ""], 1)
        for reason, count in seen.get("rejected", {}).items():
            rejected.add_metric([name, reason], count)
        if "link_losses" in seen:
            losses.add_metric([name], seen["link_losses"])
    yield from (info, rejected, losses)


def _states(objects: Document) -> Iterator[Metric]:
    for metric, key, text in _STATES:
        family = GaugeMetricFamily(f"blockpost_{metric}", text, labels=["object", key])
        for name, seen in objects.items():
            if seen.get(key):
                family.add_metric([name, seen[key]], 1)
        yield family
    precautions = GaugeMetricFamily("blockpost_precaution", "Precautions that stand.", labels=["object", "precaution"])
    for name, seen in objects.items():
        for precaution in seen.get("precautions", ()):
            precautions.add_metric([name, precaution], 1)
    yield precautions


def _interlocking(state: Document) -> Iterator[Metric]:
    summary, routes, alarms = state["interlocking"], state["routes"].values(), state["alarms"]
    ready = summary["link"] == "up" and summary.get("ready", False)
    yield GaugeMetricFamily("blockpost_ready", "Whether the interlocking is heard, and has started up.", ready)
    yield GaugeMetricFamily("blockpost_routes", "Routes that are not idle.", len(routes))
    by_state = GaugeMetricFamily("blockpost_routes_in_state", "Routes in each state.", labels=["state"])
    for name, count in Counter(route["state"] for route in routes).items():
        by_state.add_metric([name], count)
    yield by_state
    yield GaugeMetricFamily("blockpost_alarms", "Alarms that stand.", len(alarms))
    unseen = sum(not alarm["acknowledged"] for alarm in alarms)
    yield GaugeMetricFamily("blockpost_alarms_unacknowledged", "Alarms that nobody has acknowledged.", unseen)
    sealed = summary.get("sealed_actions", 0)
    yield CounterMetricFamily("blockpost_sealed_actions", "Sealed actions carried out.", sealed)


def _line(state: Document) -> Iterator[Metric]:
    control = GaugeMetricFamily("blockpost_station_control", "Who works each station.", labels=["station", "control"])
    for name, seen in state["stations"].items():
        control.add_metric([name, seen["control"] or "unknown"], 1)
    direction = GaugeMetricFamily("blockpost_line_direction", "Each line's direction.", labels=["line", "direction"])
    staff = GaugeMetricFamily("blockpost_key_staff_out", "Whether the line's key staff is out.", labels=["line"])
    for name, seen in state["lines"].items():
        direction.add_metric([name, seen["direction"] or "none"], 1)
        staff.add_metric([name], "staff_out" in seen)
    yield from (control, direction, staff)


def _world(world: Document) -> Iterator[Metric]:
    yield GaugeMetricFamily("blockpost_trains", "Simulated trains on the track.", len(world["trains"]))
    yield GaugeMetricFamily("blockpost_trains_waiting", "Simulated trains waiting to enter.", len(world["waiting"]))
    braked = sum(bool(train["cab"]["brake"]) for train in world["trains"])
    yield GaugeMetricFamily("blockpost_trains_braked", "Simulated trains whose emergency brake is on.", braked)
    yield CounterMetricFamily("blockpost_trains_completed", "Journeys finished.", world["trains_completed"])
    yield GaugeMetricFamily("blockpost_violations", "Safety violations on record.", len(world["violations"]))


class CountResponses:
    """By route and status, which also counts commands accepted and refused, and requests turned away."""

    def __init__(self, app: ASGIApp, counts: Counter[tuple[str, int]]) -> None:
        self._app = app
        self._counts = counts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def counting(message: Message) -> None:
            if message["type"] == "http.response.start":
                # Only fixed paths become labels, so that a stranger cannot make new ones.
                fixed = "route" in scope and not scope.get("path_params")
                self._counts[scope["path"] if fixed else "other", message["status"]] += 1
            await send(message)

        await self._app(scope, receive, counting)
