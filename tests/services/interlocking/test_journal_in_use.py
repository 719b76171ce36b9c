"""The interlocking with a real journal under it, and the order in which it writes and sends."""

import sqlite3
from contextlib import closing

import pytest

from blockpost.protocol.commands import CancelRoute
from blockpost.protocol.messages import SignalOrder
from blockpost.services.interlocking.journal import Journal
from support.rig import Rig
from support.stations import LOOP

pytestmark = pytest.mark.rule("L10")


def restart(rig, path, meanwhile=lambda: None):
    rig.kill("interlocking")
    if isinstance(rig.journal, Journal):
        rig.journal.close()
    meanwhile()
    rig.journals["interlocking"] = Journal(path)
    rig.start("interlocking")
    rig.wait(8)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.sqlite"


@pytest.fixture
def rig(path):
    rig = Rig(LOOP, ready=False)
    restart(rig, path)
    yield rig
    rig.journal.close()


def test_a_route_is_held_after_a_restart_with_its_signal_at_stop(rig, path):
    rig.clear("N-N2")
    restart(rig, path)
    assert rig.held("N-N2") == ["1SP", "2P"]
    assert not rig.proceeds("N")


def test_everything_is_locked_after_the_journal_is_emptied(rig, path):
    restart(rig, path, lambda: path.write_bytes(b""))
    restart(rig, path)
    assert "journal was lost" in rig.alarms("interlocking")
    assert not rig.do("set_route", route="N-N1").accepted
    assert not rig.do("throw_points", points="2", to="reverse").accepted


def test_no_route_is_set_while_the_file_cannot_be_written_but_one_can_be_cancelled(rig, path):
    rig.clear("N-N1")
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert rig.do("set_route", route="CH-CH2").rule == "L10"
        rig.must("cancel_route", route="N-N1")
        rig.wait(0.5)
        assert not rig.proceeds("N")
        assert rig.lies("2") == "normal"
    rig.wait(2)
    rig.clear("CH-CH2")


def watch(rig, signal):
    """Each use of the disk, and each new order to the signal as it leaves, in the order that they happen."""
    happened, link = [], rig.actor("interlocking").exchange.links[signal]
    said, carrier, say = [], rig.carrier, link.say

    def note_order(order):
        said.append(order)
        return say(order)

    def carry(sender, receiver, data):
        if (sender, receiver) == ("interlocking", signal) and said:
            happened.append(said.pop())
        return carrier(sender, receiver, data)

    def noting(use):
        return lambda *arguments, **options: happened.append(dict(arguments[0])) or use(*arguments, **options)

    link.say, rig.carrier = note_order, carry
    rig.journal.write, rig.journal.append = noting(rig.journal.write), noting(rig.journal.append)
    return happened


@pytest.mark.parametrize(
    "restrict",
    [
        lambda rig: rig.fault("1P", "occupied"),
        lambda rig: rig.fault("1", "trailed"),
        lambda rig: rig.must("cancel_route", route="N-N1"),
    ],
    ids=["occupied", "trailed", "cancelled"],
)
def test_a_stop_order_leaves_before_the_disk_is_touched(rig, restrict):
    rig.clear("N-N1")
    rig.wait(1)
    happened = watch(rig, "N")
    restrict(rig)
    rig.wait(0.05)
    assert isinstance(happened[0], SignalOrder)
    assert happened[0].aspect is None
    assert len(happened) > 1


def test_a_proceed_order_leaves_only_after_its_locks_are_written(rig):
    happened = watch(rig, "N")
    rig.clear("N-N1")
    order = next(item for item in happened if isinstance(item, SignalOrder) and item.aspect)
    assert any("route:N-N1" in item for item in happened[: happened.index(order)] if isinstance(item, dict))


@pytest.mark.rule("L2")
def test_a_link_that_opens_as_a_stop_order_leaves_hears_nothing_meant_for_the_connection_before(rig):
    rig.clear("N-N1")
    interlocking = rig.actor("interlocking")
    receive = interlocking.receive

    def cancel_as_the_panel_opens(now, data, path=None):
        was_up = interlocking.exchange.links["panel"].up
        receive(now, data, path)
        if interlocking.exchange.links["panel"].up and not was_up:
            interlocking.core.handle(now, CancelRoute(route="N-N1"))

    interlocking.receive = cancel_as_the_panel_opens
    rig.kill("panel")
    rig.wait(2)
    rig.start("panel")
    client = rig.actor("panel").interlocking
    rig.until(lambda: client.up, step_s=5e-7)
    assert client.topic("objects").keys() == rig.station.plan.objects.keys()
    rig.wait(0.1)
    assert not rig.proceeds("N")
