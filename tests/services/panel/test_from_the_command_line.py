"""The commands of the main line, over real HTTP to a station in virtual time."""

import json
import shlex
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from blockpost.ops.cli import sending
from blockpost.ops.cli.main import app
from blockpost.ops.errors import UserError

SEALED = "--reason tested --yes"


class Terminal:
    """Stands in for `time` too, so that a button is held for virtual seconds."""

    def __init__(self, served, url, call):
        self.served, self.url, self.call = served, url, call
        self.meanwhile = lambda: None

    def run(self, line, status=0, role="maintainer"):
        environment = {"BLOCKPOST_URL": self.url, "BLOCKPOST_TOKEN": f"{role}-token"}
        result = CliRunner().invoke(app, shlex.split(line), env=environment, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    def state_of(self, name):
        return next(line for line in self.run("status").splitlines() if line.startswith(f"{name} "))

    def device(self, name):
        return self.call(lambda: self.served.observer.world.topic("devices")[name])

    def wait(self, seconds):
        self.call(self.served.run_for, seconds)

    def monotonic(self):
        return self.served.virtual.now

    def sleep(self, seconds):
        self.wait(seconds)
        self.meanwhile()


@pytest.fixture
def at(monkeypatch):
    def opened(served):
        terminal = Terminal(served, *stack.enter_context(served.listening()))
        monkeypatch.setattr(sending, "time", terminal)
        return terminal

    with ExitStack() as stack:
        yield opened


@pytest.mark.rule("S1", "S3", "S4", "S5", "S11")
def test_precautions_are_imposed_shown_and_lifted(at, wayside):
    terminal = at(wayside)
    for imposing, name, shown, lifting in (
        ("cut-out 1", "1", "cut out", "cut-out 1"),
        ("cut-out east --throat", "4", "cut out", "cut-out east"),
        ("section fence 3P", "3P", "fence", "fence 3P"),
        ("workers ZW", "ZW", "workers", "workers ZW"),
    ):
        terminal.run(imposing)
        assert f"{shown} (maintainer" in terminal.state_of(name)
        terminal.run(f"lift {lifting}")
        assert "there is no" in terminal.run(f"lift {lifting}", 1)
    assert "main" in terminal.state_of("PW")
    assert "N-N1" in terminal.run("signal clear N")


@pytest.mark.rule("S3")
def test_points_are_cranked_and_a_blade_gap_has_a_size(at, wayside):
    terminal = at(wayside)
    assert "has not been released" in terminal.run("crank turn 1 reverse", 1)
    terminal.run(f"crank release 1 {SEALED}")
    terminal.wait(1)
    terminal.run("crank turn 1 reverse")
    terminal.wait(6)
    terminal.run("lift crank 1")
    for millimetres, position in ((3, "reverse"), (4, "undetected")):
        terminal.run(f"fault 1 blade_gap --mm {millimetres}")
        terminal.wait(1)
        assert position in terminal.state_of("1")


@pytest.mark.rule("S6")
@pytest.mark.parametrize("interrupted", [False, True])
def test_the_call_on_is_held_for_a_time_or_until_ctrl_c(at, wayside, interrupted):
    terminal, lit = at(wayside), []

    def look():
        lit.append(terminal.device("N").get("call_on", False))
        if interrupted and len(lit) == 16:
            raise KeyboardInterrupt

    terminal.meanwhile = look
    terminal.run(f"signal call-on N-N1 {SEALED}" + " --for 4" * (not interrupted))
    assert len(lit) in (16, 17) and all(lit[-8:])
    terminal.wait(0.3)
    assert "call_on" not in terminal.device("N")
    assert "no call-on lamp" in terminal.run(f"signal call-on N1-E {SEALED}", 1)


@pytest.mark.rule("S9", "S12")
def test_latches_are_listed_and_only_a_maintainer_clears_them(at, loop):
    terminal = at(loop)
    terminal.run("route set N-N1")
    terminal.wait(2)
    terminal.run("fault 1P occupied --for 1")
    terminal.wait(8)
    assert "brief track drop" in terminal.run("latch list")
    assert "only a maintainer" in terminal.run("latch clear 1P", 1, "operator")
    terminal.run("latch clear 1P")
    assert json.loads(terminal.run("latch list --json")) == {"latches": {}}
    assert "no train has vanished" in terminal.run(f"section reset 1P {SEALED}", 1)


@pytest.mark.rule("X7", "X8")
def test_the_attendant_and_the_crew_work_their_crossings(at, crossings):
    terminal, warnings = at(crossings), []
    terminal.wait(25)
    terminal.run("crossing close X2")
    terminal.meanwhile = lambda: warnings.append(terminal.device("X2")["warning"])
    terminal.run("crossing open X2 --for 2")
    terminal.wait(0.5)
    assert not warnings[-1] and terminal.device("X2")["warning"]
    assert "has no barriers" in terminal.run("crossing hold-barriers X2", 1)
    assert "above zero" in terminal.run("crossing open X2 --for 0", 2)
    for command in ("silence", "protect"):
        terminal.run(f"crossing {command} X2 {SEALED}")
    for precaution in ("closure", "silence", "protection"):
        terminal.run(f"lift {precaution} X2")
    terminal.run("fault E10 occupied")
    terminal.run("crossing press X4 out")
    terminal.wait(42)
    assert "train signal white going out" in terminal.state_of("X4")


@pytest.mark.rule("C3", "C5")
def test_a_handle_left_alone_brakes_the_train_and_the_cab_shows_it(at, loop):
    terminal = at(loop)
    terminal.run("train send W")
    terminal.wait(15)
    number = terminal.run("status").split("Next signal")[1].split()[1]
    terminal.run(f"cab {number} take")
    terminal.wait(100)
    assert "on: the handle was not pressed" in terminal.run(f"cab {number}")
    for line in (f"cab {number} reset", f"cab {number} give-back", f"train driver {number} speeding"):
        terminal.run(line)
    terminal.wait(1)
    cab = json.loads(terminal.run(f"cab {number} --json"))
    assert (cab["brake"], cab["handle_taken"], cab["driver"]) == (None, False, "speeding")
    with pytest.raises(UserError, match="no train '9'"):
        terminal.run("cab 9")


@pytest.mark.rule("D1", "D2", "D3", "D4")
def test_the_dispatcher_works_lines_and_hands_over(at, line):
    terminal = at(line)
    for command, name, shown in (
        ("line consent B/E", "C/W", "consent received"),
        ("line give-back C/W", "C/W", "free"),
        ("line staff A/W take", "A/W", "key staff out"),
        (f"line turn A/E in {SEALED}", "A/E", "turn in sealed"),
        (f"line turn B/W out {SEALED}", "B/W", "ours"),
        ("control hand-over C", "C", "local"),
    ):
        terminal.run(command)
        terminal.wait(3)
        assert shown in terminal.state_of(name)
    assert "no train on its way" in terminal.run("line arrived B/E", 1)
    assert "must name a station" in terminal.run("control hand-over", 1)
    assert "station's panel" in terminal.run(f"control seize {SEALED}", 1)
    with pytest.raises(UserError, match="'B' has no panel here"):
        terminal.run("status --station B")


@pytest.mark.rule("D5")
def test_a_train_is_described_and_its_passing_times_are_exported(at, line):
    terminal = at(line)
    terminal.run("route set A/N-N1")
    terminal.run("train send A/W")
    terminal.wait(50)
    terminal.run("train describe A/1P @SUM(1)")
    terminal.wait(1)
    assert "A/1P" in terminal.state_of("@SUM(1)")
    rows = [row.split(",") for row in terminal.run("passings --csv").splitlines()]
    assert rows[0] == ["train", "time", "station", "event", "section", "km"]
    assert [rows[2][0], *rows[2][2:]] == ["'@SUM(1)", "A", "arrive", "A/1SP", "0.6"]


@pytest.mark.rule("M3", "M4", "M11")
def test_a_metro_is_worked_by_modes_and_darkened(at, metro):
    terminal = at(metro)
    terminal.run("mode on through")
    assert "M11: mode through works" in terminal.run("mode on turnback", status=1)
    assert "unknown mode" in terminal.run("mode on nothing", status=1)
    terminal.wait(20)
    assert "on, next H-D1" in terminal.state_of("through")
    assert "code 80 km/h" in terminal.state_of("A1")
    assert "indicator D" in terminal.state_of("D1")
    terminal.run(f"darken WA {SEALED}")
    terminal.run("train send WA")
    terminal.wait(12)
    assert terminal.device("A3")["lamps"] == []
    assert "code 80" in terminal.run("cab 2001")
    terminal.run("lift darkening WA")
    terminal.run("mode off through")
    terminal.wait(3)
    assert terminal.device("A3")["lamps"]
    assert not any(seen["on"] for seen in json.loads(terminal.run("mode list --json"))["modes"].values())
