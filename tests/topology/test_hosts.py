import pytest

from blockpost.topology.load import station_from_text
from blockpost.topology.problems import StationError
from support.stations import LOOP, changed

HOSTS = (
    LOOP
    + """
[network]
broker = "mqtt://broker.example"
[hosts.centre]
address = "10.0.0.1"
second_address = "10.1.0.1"
runs = ["interlocking", "N2"]
[hosts.west]
transport = "both"
runs = ["N*", "panel"]
[cabinets.throat]
host = "west"
runs = ["1", "1SP"]
"""
)


def test_hosts_patterns_and_cabinets_place_every_actor():
    placement = station_from_text(HOSTS).plan.placement
    assert placement.processes("west") == {"panel": ["panel"], "N": ["N"], "N1": ["N1"], "throat": ["1", "1SP"]}
    assert {placement.seats[name].host for name in ("N2", "EP", "world")} == {"centre"}


def test_a_link_takes_its_objects_transport_or_else_its_hosts():
    placement = station_from_text(changed(HOSTS, "N1  = {", 'N1  = { transport = "mqtt",')).plan.placement
    assert placement.paths("N", "interlocking") == ("zmq", "zmq2", "mqtt")
    assert placement.paths("N1", "interlocking") == placement.paths("N1", "world") == ("mqtt",)
    assert placement.paths("EP", "interlocking") == ("zmq",)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"N*"', '"Z*"', "names nothing"),
        ('"N*"', '"N2"', "is run by 'centre' too"),
        ('"1", "1SP"', '"world"', "cannot share a cabinet"),
        ('"1", "1SP"', '"N2"', "also run by host 'centre'"),
        ('host = "west"', 'host = "wets"', "unknown host"),
        ("hosts.centre", 'hosts."../etc"', "cannot name a host"),
        ("cabinets.throat", "cabinets.WP", "is taken"),
        ('address = "10.0.0.1"\nsecond_address = "10.1.0.1"', "", "has no address"),
        ('"10.0.0.1"', '"10.0.0.1:80"', "not an address"),
        ('broker = "mqtt://broker.example"', "", "no broker"),
        ("broker.example", "me:hunter2@broker.example", "holds a password"),
    ],
)
def test_a_fault_in_the_placement_is_named(old, new, cause):
    with pytest.raises(StationError, match=cause) as raised:
        station_from_text(changed(HOSTS, old, new))
    assert "hunter2" not in str(raised.value)
