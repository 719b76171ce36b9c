"""M7 to M12."""

import pytest

from blockpost.services.interlocking.audit import what_was_missed
from blockpost.topology.load import station_from_text
from blockpost.topology.problems import StationError
from support.rig import Rig
from support.stations import METRO, changed


def working(mode, text=METRO):
    rig = Rig(text)
    rig.must("set_mode", mode=mode)
    return rig


def mode(rig, name):
    return rig.actor("panel").interlocking.topic("modes")[name]


def cleared(rig, *signals):
    """The routes from these signals that have been signalled, in order."""
    notes = (note for _, note in rig.notes if note.subject in signals and note.text.startswith("signal cleared"))
    return [note.text.split()[-1] for note in notes]


def send(rig, at, count):
    for _ in range(count):
        assert rig.ask("world", {"do": "send_train", "at": at}).accepted


def run_until(rig, done):
    rig.until(done, 1200, step_s=1)
    assert not rig.physical.violations


def left_by(rig, end):
    return [at for at, note in rig.notes if note.text == f"has left by {end}"]


@pytest.mark.rule("M7")
def test_through_working_sets_its_route_again_after_a_train_but_not_after_a_fault():
    rig = working("through")
    send(rig, "WA", 1)
    run_until(rig, lambda: left_by(rig, "DO") and rig.proceeds("D1"))
    assert cleared(rig, "H", "D1").count("H-D1") == cleared(rig, "D1").count("D1-DO") == 2
    rig.fault("1P", "occupied", for_s=0.5)
    rig.wait(30)
    assert (rig.proceeds("H"), mode(rig, "through")["halted"]) == (False, ["H-D1"])
    assert "M7" in rig.alarms("through")
    rig.clear("H-D1")
    assert not rig.alarms("through")


def approaching(signal, end, rear):
    rig = working("through", changed(METRO, "call_on_after_s = 90\n", ""))
    rig.until(lambda: rig.proceeds(signal))
    train = rig.send(end)
    rig.until(lambda: train.sections[0] == rear, step_s=0.25)
    rig.wait(0.5)
    return rig


@pytest.mark.rule("M7")
def test_a_brief_drop_in_front_of_a_train_is_no_passage():
    rig = approaching("H", "WA", "A4")
    rig.fault("1P", "occupied", for_s=0.5)
    rig.until(lambda: "M7" in rig.alarms("through"), 7)
    rig.clear("H-D1")
    assert not rig.alarms("through")


@pytest.mark.rule("M7")
@pytest.mark.parametrize(("route", "end", "rear", "first"), [("H-D1", "WA", "A4", "1P"), ("G-D2", "DI", "DIP", "2SP")])
def test_nor_is_a_broken_rail(route, end, rear, first):
    rig = approaching(route[0], end, rear)
    rig.fault(first, "broken_rail")
    rig.until(lambda: mode(rig, "through")["halted"] == [route], 182, step_s=1)
    rig.fault(first, "none")
    rig.wait(15)
    assert (cleared(rig, route[0]), mode(rig, "through")["halted"]) == ([route], [route])


@pytest.mark.rule("M11")
def test_modes_exclude_each_other_and_end_with_a_cancellation_or_a_restart():
    rig = working("turnback")
    assert rig.do("set_mode", mode="through").rule == "M11"
    rig.until(lambda: rig.proceeds("H"))
    rig.must("cancel_route", route="H-D1")
    rig.wait(10)
    assert (mode(rig, "turnback")["on"], rig.route("H-D1")) == (False, None)
    rig.must("set_mode", mode="through")
    rig.restart("interlocking")
    assert not mode(rig, "through")["on"]


@pytest.mark.rule("M11")
def test_a_mode_can_be_written_in_the_station_file():
    own = '[modes.own]\nstrands = [{ steps = [{ route = "G-D2", times = 2 }] }, { steps = [{ route = "D2-WD" }] }]\n'
    rig = working("own", METRO + own)
    rig.stays(lambda: not rig.route("G-D2"), 5)
    send(rig, "DI", 1)
    run_until(rig, lambda: left_by(rig, "WD"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('program = "zone"', 'program = "zones"', "Did you mean 'zone'"),
        ('{ route = "G-D2" }', '{ route = "G-D3" }', "'G-D3', which is no route"),
        ('{ route = "G-D2" }', '{ routes = "G-D2" }', "Give: route"),
        ("through = 2", 'through = "two"', "cannot take 'two'"),
        ('program = "stable"\n', "", "either a `program` or `strands`"),
        ('DO = "D"', 'DI = "D"', "no route runs from 'D1' to 'DI'"),
        ('profile = "metro"', 'profile = "tram"', "profile cannot be"),
    ],
)
def test_a_bad_mode_is_explained(old, new, cause):
    with pytest.raises(StationError, match=cause):
        station_from_text(changed(METRO, old, new))


@pytest.mark.rule("M11")
@pytest.mark.parametrize(
    ("name", "key", "step", "cause"),
    [
        ("own", 'with = { a = "b" }', "", "`with` fills in a `program`"),
        ("own", "", ', when = "always", after_s = 60', "`after_s` has nothing to count from"),
        ("own", "call_on_after_s = 5", "", "no `always` step"),
        ("own", "usual = true", "", "'turnback' and 'own' are both usual"),
        ("H-D1", "", "", "already a route"),
    ],
)
def test_a_mode_that_would_not_do_as_it_says_is_refused(name, key, step, cause):
    with pytest.raises(StationError, match=cause):
        station_from_text(f'{METRO}[modes.{name}]\n{key}\nstrands = [{{ steps = [{{ route = "H-D1"{step} }}] }}]\n')


@pytest.mark.rule("M12")
def test_in_through_working_a_held_train_is_called_on_after_the_delay():
    rig = working("through")
    rig.until(lambda: rig.proceeds("G"))
    rig.fault("2SP", "broken_rail")
    train = rig.send("DI")
    assert rig.until(lambda: rig.device("G").get("call_on"), step_s=0.5) == pytest.approx(90, abs=2)
    run_until(rig, lambda: train.sections == ["2P"])
    assert not rig.device("G").get("call_on")
    assert "call-on ready: it burns until its train has gone by" in [note.text for _, note in rig.notes]


@pytest.mark.rule("M12")
def test_a_call_on_that_is_refused_is_due_again_after_the_same_delay():
    rig = Rig(changed(METRO, "call_on_after_s = 90", "call_on_after_s = 20"))
    rig.clear("S3-D2")
    rig.play("+DIP")
    rig.wait(21)
    rig.must("set_mode", mode="through")
    core = rig.actor("interlocking").core
    rig.stays(lambda: not rig.device("G").get("call_on") and what_was_missed(core) is None, 25)


@pytest.mark.rule("M12", "M9")
def test_a_train_that_a_one_shot_move_awaits_is_not_called_on():
    late = '[modes.late]\nonce = true\nstrands = [{ steps = [{ route = "D1-T4", after_s = 60 }] }]\n'
    rig = working("late", changed(METRO, "call_on_after_s = 90", "call_on_after_s = 20") + late)
    rig.must("set_mode", mode="through")
    train = rig.send("WA")
    run_until(rig, lambda: train.sections[0] in ("DOP", "4P"))
    assert train.sections[0] == "4P"


@pytest.mark.rule("M9")
def test_a_one_shot_move_is_refused_or_ended_unless_the_stabled_trains_allow_it():
    rig = working("turnback")
    assert "no train is stabled on 4P" in rig.do("set_mode", mode="exchange").reason
    rig.must("set_mode", mode="stable")
    send(rig, "WA", 1)
    run_until(rig, lambda: not mode(rig, "stable")["on"])
    assert "stabled on 4P already" in rig.do("set_mode", mode="stable").reason
    rig.must("set_mode", mode="exchange")
    rig.clear("S4-D2")
    run_until(rig, lambda: not mode(rig, "exchange")["on"])
    assert "mode ended: no train is stabled on 4P" in [note.text for _, note in rig.notes]


@pytest.mark.rule("M9", "M11")
def test_a_one_shot_move_takes_the_next_train_from_through_working():
    rig = working("through")
    rig.until(lambda: rig.proceeds("H") and rig.proceeds("D1"))
    assert not rig.must("set_mode", mode="stable").reason
    send(rig, "WA", 1)
    run_until(rig, lambda: len(cleared(rig, "D1")) == 3)
    assert (cleared(rig, "D1"), rig.alarms("through")) == (["D1-DO", "D1-T4", "D1-DO"], "")


@pytest.mark.rule("M9", "M6")
def test_or_the_train_after_one_that_is_approaching():
    rig = approaching("H", "WA", "1P")
    assert "the train after" in rig.must("set_mode", mode="stable").reason
    send(rig, "WA", 1)
    run_until(rig, lambda: not mode(rig, "stable")["on"])
    assert (cleared(rig, "D1")[:2], len(left_by(rig, "DO"))) == (["D1-DO", "D1-T4"], 1)
