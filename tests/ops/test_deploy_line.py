"""A line with a host for each station."""

import json

import pytest

from blockpost.ops.deploy.bundles import deploy
from blockpost.topology.load import load_station, station_from_text, station_text

HOSTS = """
[network]
transport = "both"
broker = "mqtt://10.0.0.1:1883"
[hosts]
office = { address = "10.0.0.1" }
alder = { address = "10.0.0.2", runs = ["A"] }
birch = { address = "10.0.0.3", runs = ["B"] }
cedar = { address = "10.0.0.4", runs = ["C"] }
"""


@pytest.fixture(scope="module")
def bundles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundles")
    deploy(station_from_text(station_text("line") + HOSTS), folder, None)
    return folder


def keys(bundles, host):
    return json.loads((bundles / host / "keys.json").read_text())


@pytest.mark.rule("L2")
def test_a_host_has_only_the_keys_of_its_own_links_and_a_token_of_its_own(bundles):
    def links(host):
        return {(caller, listener) for caller, own in keys(bundles, host)["links"].items() for listener in own}

    assert all(any(end.startswith("A/") for end in link) for link in links("alder"))
    assert links("alder") & links("birch") == {("A/interlocking", "B/interlocking")}
    assert not links("alder") & links("cedar")
    assert ("A/N", "A/interlocking") in links("alder") - links("office")
    assert len({keys(bundles, host)["token"] for host in ("office", "alder", "birch", "cedar")} - {None}) == 4


def test_at_the_broker_a_host_answers_only_for_its_own_interlocking(bundles):
    users = (bundles / "mosquitto" / "access").read_text().split("\n\n")
    [alder] = (user for user in users if user.startswith(f"user {keys(bundles, 'alder')['broker_user']}\n"))
    written = [line.split("/", 2)[2] for line in alder.splitlines() if line.startswith("topic write")]
    assert written == ["alder/up/#", "+/down/A.interlocking/+"]


def test_a_bundle_needs_no_other_file_and_its_unit_runs_its_own_share(bundles):
    line = load_station(bundles / "birch" / "station.toml")
    assert {name.partition("/")[0] for name in line.plan.placement.actors_in("birch")} == {"B"}
    assert "[included]" in line.text
    assert "station.toml --host birch" in (bundles / "birch" / "blockpost-line-birch.service").read_text()
