"""The documents, their published schemas, and the metrics."""

import re
from pathlib import Path

import jsonschema
import pytest
from prometheus_client.parser import text_string_to_metric_families

from blockpost.protocol.commands import COMMANDS, LINK_FAULTS, WORLD_COMMANDS
from blockpost.services.panel.access import ROLES

MANUAL = Path(__file__).parents[3] / "docs" / "http-api.md"


@pytest.fixture
async def busy(demo):
    """With a route, a train, an alarm, refused frames and points on the move."""
    client = demo.client("maintainer")
    for path, body in [
        ("commands", {"do": "set_route", "route": "N-N1"}),
        ("trains", {"do": "send_train", "at": "WA"}),
        ("faults", {"target": "2P", "fault": "wrong_key"}),
    ]:
        (await client.post(f"/api/{path}", json=body)).raise_for_status()
    demo.run_for(5)
    await client.post("/api/commands", json={"do": "throw_points", "points": "16", "to": "reverse"})
    return client


def check(spec, content, document):
    jsonschema.validate(document, {**content["application/json"]["schema"], "components": spec["components"]})


async def test_each_document_fits_its_schema_with_and_without_the_interlocking(demo, busy):
    spec = (await busy.get("/openapi.json")).json()
    for _ in ("alive", "dead"):
        for path in ("/api/state", "/api/world", "/api/log", "/api/log/search", "/api/station", "/api/access"):
            check(spec, spec["paths"][path]["get"]["responses"]["200"]["content"], (await busy.get(path)).json())
        demo.virtual.freeze("interlocking")
        demo.run_for(2)
    assert (await busy.get("/api/state")).json()["interlocking"]["link"] == "down"


async def test_requests_and_replies_fit_their_schemas(loop):
    client, spec = loop.client("maintainer"), loop.app.openapi()
    operation = spec["paths"]["/api/commands"]["post"]
    for route, status in (("N-N1", 200), ("CH-CH1", 409)):
        body = {"do": "set_route", "route": route}
        check(spec, operation["requestBody"]["content"], body)
        reply = await client.post("/api/commands", json=body)
        assert reply.status_code == status
        check(spec, operation["responses"][str(status)]["content"], reply.json())
    with pytest.raises(jsonschema.ValidationError):
        check(spec, operation["requestBody"]["content"], {"do": "throw_points", "points": "1", "to": "left"})


@pytest.mark.parametrize(
    ("content", "status"),
    [(b"{", 400), (b"[]", 400), (b'{"do": "fly"}', 400), (b"[" * 9000, 400), (b" " * 20_000, 413)],
    ids=range(5),
)
async def test_a_bad_request_is_refused_with_a_reason(loop, content, status):
    reply = await loop.client("operator").post("/api/commands", content=content)
    assert (reply.status_code, reply.json()["accepted"], bool(reply.json()["reason"])) == (status, False, True)


async def scrape(client):
    return list(text_string_to_metric_families((await client.get("/metrics")).text))


async def test_metrics_follow_the_railway(busy):
    await busy.get("/api/no-such-thing")
    samples = {(s.name, *s.labels.values()): s.value for family in await scrape(busy) for s in family.samples}
    expected = {
        ("blockpost_link_up", "2P"): 0,
        ("blockpost_link_up", "world"): 1,
        ("blockpost_link_losses_total", "2P"): 1,
        ("blockpost_link_losses_total", "1P"): 0,
        ("blockpost_link_round_trip_seconds", "1P"): 0.002,
        ("blockpost_locked", "1P"): 1,
        ("blockpost_points_detected", "16"): 0,
        ("blockpost_routes_in_state", "locked"): 1,
        ("blockpost_alarms_unacknowledged",): 1,
        ("blockpost_trains",): 1,
        ("blockpost_http_responses_total", "/api/commands", "200"): 2,
        ("blockpost_http_responses_total", "other", "404"): 1,
    }
    assert {key: samples.get(key) for key in expected} == expected
    assert any(key[:2] == ("blockpost_frames_rejected_total", "2P") for key in samples)


@pytest.mark.rule("S9")
async def test_only_a_maintainer_clears_latches(loop):
    replies = [await loop.client(role).post("/api/commands", json={"do": "clear_latches"}) for role in ROLES]
    assert [reply.status_code for reply in replies] == [403, 403, 200]


async def test_station_work_fits_the_schemas_and_reaches_the_metrics(wayside):
    client, spec = wayside.client("maintainer"), wayside.app.openapi()
    await client.post("/api/commands", json={"do": "fence", "track": "3P"})
    await client.post("/api/commands", json={"do": "clear_signal", "signal": "N"})
    wayside.run_for(10)
    await client.post("/api/faults", json={"target": "1P", "fault": "occupied", "for_s": 1})
    wayside.run_for(8)
    for path in ("/api/state", "/api/world", "/api/station"):
        check(spec, spec["paths"][path]["get"]["responses"]["200"]["content"], (await client.get(path)).json())
    samples = {(s.name, *s.labels.values()): s.value for family in await scrape(client) for s in family.samples}
    assert samples["blockpost_precaution", "3P", "fence"] == samples["blockpost_latched", "1P"] == 1
    assert samples["blockpost_apparatus_state", "PW", "main"] == 1


async def test_the_manual_names_every_route_command_fault_and_metric(demo, busy):
    metrics = [
        family.name.removeprefix("blockpost_") + "_total" * (family.type == "counter") for family in await scrape(busy)
    ]
    wanted = {*demo.app.openapi()["paths"], *COMMANDS, *WORLD_COMMANDS, *LINK_FAULTS, *metrics}
    assert wanted - set(re.findall(r"[\w/.]*\w", MANUAL.read_text())) == set()
