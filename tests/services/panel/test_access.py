"""Tokens, roles, origins and Host headers. No request here leaves the process."""

import pytest

SET = {"do": "set_route", "route": "N-N1"}
ACTIONS = {
    "/api/commands": SET,
    "/api/faults": {"target": "1P", "fault": "kill"},
    "/api/trains": {"do": "send_train", "at": "W"},
}


async def routes(served):
    return (await served.client("viewer").get("/api/state")).json()["routes"]


@pytest.mark.parametrize(
    ("role", "statuses"),
    [(None, [401] * 3), ("viewer", [403] * 3), ("operator", [200, 403, 403]), ("maintainer", [200] * 3)],
)
async def test_each_role_does_what_it_may_and_no_more(loop, role, statuses):
    assert [(await loop.client(role).post(path, json=body)).status_code for path, body in ACTIONS.items()] == statuses
    assert bool(await routes(loop)) == (statuses[0] == 200)
    assert bool(loop.process_faults) == (statuses[1] == 200)


@pytest.mark.parametrize("header", [b"", b"Bearer", b"Bearer wrong", b"Basic maintainer-token", b"Bearer \xff\xfe"])
async def test_every_api_route_wants_a_token(loop, header):
    paths = {path: methods for path, methods in loop.app.openapi()["paths"].items() if path.startswith("/api")}
    assert len(paths) >= 9
    for path, methods in paths.items():
        for method in methods:
            reply = await loop.client(None).request(method, path, headers={b"Authorization": header})
            assert reply.status_code == 401, path


async def test_an_operator_cannot_slip_a_fault_in_as_a_command(loop):
    reply = await loop.client("operator").post("/api/commands", json={"do": "fault", "target": "1P", "fault": "cut"})
    assert reply.status_code == 400


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:9"}, 403),
        ({"Host": "other.test"}, 400),
        ({"Host": "other.test:8520", "Origin": "http://other.test:8520"}, 400),
        ({"Host": "localhost.other.test"}, 400),
        ({"Host": "localhost:1@other.test"}, 400),
        ({"Host": "other.test", "X-Forwarded-Host": "localhost"}, 400),
        ({"Origin": "http://127.0.0.1:8520"}, 200),
        ({"Host": "[::1]:8520"}, 200),
        ({"Host": "Box.test", "Origin": "https://box.test"}, 200),
    ],
)
async def test_a_good_token_is_not_enough_from_another_site(loop, headers, status):
    reply = await loop.client("maintainer").post("/api/commands", json=SET, headers=headers)
    assert reply.status_code == status
    assert bool(await routes(loop)) == (status == 200)


async def test_a_token_gives_away_only_lesser_ones(loop):
    rights = (await loop.client("operator").get("/api/access")).json()
    assert rights == {"role": "operator", "tokens": {"viewer": "viewer-token", "operator": "operator-token"}}


@pytest.mark.parametrize(
    ("named", "journalled"),
    [({}, "operator"), ({"who": "maintainer"}, "operator: maintainer"), ({"who": "signaller"}, "operator: signaller")],
)
async def test_the_journal_names_the_role_of_the_token(loop, named, journalled):
    operator = loop.client("operator")
    await operator.post("/api/commands", json={"do": "throw_points", "points": "1", "to": "reverse", **named})
    assert (await operator.get("/api/log")).json()["events"][-1]["who"] == journalled


@pytest.mark.parametrize("who", ["", "x" * 65, "x\nmaintainer", "\u202ereniatniam"])
async def test_a_name_that_could_mislead_is_refused(loop, who):
    reply = await loop.client("operator").post("/api/commands", json={**SET, "who": who})
    assert (reply.status_code, await routes(loop)) == (409, {})


@pytest.mark.rule("R12")
async def test_a_seal_cannot_be_confirmed_under_another_role(loop):
    throw = {"do": "auxiliary_throw", "points": "1", "to": "reverse", "reason": "test"}
    seal = (await loop.client("maintainer").post("/api/commands", json=throw)).json()["seal"]
    confirm = {"do": "confirm", "seal": seal}
    assert (await loop.client("operator").post("/api/commands", json={**confirm, "who": "maintainer"})).is_error
    assert (await loop.client("maintainer").post("/api/commands", json=confirm)).is_success


async def test_metrics_want_a_token_only_from_another_machine(loop):
    callers = [(None, "127.0.0.1"), (None, "192.0.2.1"), ("viewer", "192.0.2.1")]
    assert [(await loop.client(*caller).get("/metrics")).status_code for caller in callers] == [200, 401, 200]
