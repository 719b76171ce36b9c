from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from blockpost.ops.chaos.campaign import simulate_scenario
from blockpost.ops.chaos.report import traces
from blockpost.ops.chaos.report.case import Campaign, Case
from blockpost.ops.chaos.report.distributions import delay_card, properties_card, stops_card
from blockpost.ops.chaos.report.figures import timed_stops
from blockpost.ops.chaos.report.junit import junit_xml
from blockpost.ops.chaos.report.page import report_html
from blockpost.ops.chaos.results import Entry, Finding, Journey, Run, Stop
from blockpost.ops.chaos.scenario.file import load_scenario
from blockpost.ops.cli.main import app
from blockpost.ops.errors import UserError
from blockpost.topology.load import load_station

LOOP = load_station("loop")
MARKUP = "</script><img src=x onerror=alert(1)>&amp;\"'Ч"


def case(name="seed 1", cut_short=False, **fields):
    return Case(Run(name, "Loop", 1, seconds=60.0, **fields), LOOP, cut_short=cut_short)


def text_of(element):
    return "".join(element.itertext())


@cache
def cut_signal():
    return Case(simulate_scenario(load_scenario("cut-signal")), LOOP)


@pytest.mark.rule("L6")
@pytest.mark.parametrize(
    ("others", "bound_s"),
    [
        ([], 1.25),
        ([Entry(5, "fault", "1", "drop", for_s=6)], 2.5),
        ([Entry(5, "fault", "1", "drop", for_s=2)], 1.25),
        ([Entry(5, "fault", "1", "drop"), Entry(8, "fault", "1", "none")], 1.25),
        ([Entry(5, "fault", "1", "obstructed")], 1.25),
    ],
)
def test_a_stop_is_allowed_twice_the_bound_only_beside_another_link_or_process_fault(others, bound_s):
    cases = [case(timeline=[*others, Entry(10, "fault", "N", "cut", for_s=5)], stops=[Stop(10, "cut", "N", "N", 1.5)])]
    (timed,) = stops = list(timed_stops(cases))
    assert timed.bound_s == bound_s
    assert ("1 came later than L6 allows" in text_of(stops_card(cases, stops))) is (bound_s == 1.25)


def test_every_stop_is_on_the_chart_however_late():
    cases = [case(stops=[Stop(1, "cut", "N", "N", after_s) for after_s in (0.0, 0.7, 0.7, 10.0)])]
    bars = list(stops_card(cases, list(timed_stops(cases))).iter("rect"))
    assert [text_of(bar).split()[1] for bar in bars] == ["1", "2", "1"]
    assert all(0 < float(bar.get("x")) < 590 and float(bar.get("height")) >= 2 for bar in bars)


def test_delay_is_set_against_undisturbed_traffic_and_unfinished_journeys_are_owned_up_to():
    stormy = case(journeys=[Journey("1", 0, 50, 30.0), Journey("2", 0, 55, 50.0), Journey("3", 0, None, 9.0)])
    quiet = case(journeys=[Journey("1", 0, 30, 10.0)]).run
    text = text_of(delay_card(Campaign("sim", [stormy], 1.0, [quiet])))
    assert "+30 s on average" in text and "1 journey still under way" in text


@pytest.mark.parametrize(
    ("cases", "standing"),
    [
        ([case(calm_at_s=40)], "held"),
        ([case()], "not judged"),
        ([case(calm_at_s=40), case(calm_at_s=40, cut_short=True)], "shown in 1 of 2"),
        ([case(calm_at_s=40, stalls=[Finding(50, "stuck", 6)])], "broken in 1 run"),
    ],
)
def test_recovery_is_claimed_only_where_it_was_shown(cases, standing):
    assert text_of(list(properties_card(cases).iter("b"))[5]) == standing


def test_junit_has_a_case_for_each_run_and_keeps_odd_text():
    cases = [
        replace(case("fine"), remarks=("clock_drift is left out",)),
        case(MARKUP + "\x00", violations=[Finding(3, f"{MARKUP}\x1b", 3)]),
        case("stuck", stalls=[Finding(9, "no train has come", 6)]),
    ]
    root = ElementTree.fromstring(junit_xml(Campaign("chaos", cases, 3.0)))
    assert (root.get("tests"), root.get("failures"), root.find("testsuite").get("name")) == ("3", "2", "chaos.Loop")
    assert [(item.get("type"), item.get("message")) for item in root.iter("failure")] == [
        ("violation", MARKUP + "\\x1b"),
        ("stall", "no train has come"),
    ]
    assert "clock_drift is left out" in root.findtext(".//system-out")


def test_past_the_limit_of_timelines_the_failed_runs_keep_theirs(monkeypatch):
    monkeypatch.setattr(traces, "MOST_RUNS", 2)
    page = report_html(Campaign("sim", [case(), case(), case(failures=[Finding(1, "no")])], 1.0))
    assert 'data-run="2"' in page and 'data-run="1"' not in page and "Only 2 of the 3 runs" in page


def test_sim_writes_both_files(tmp_path):
    html, xml = tmp_path / "new" / "report.html", tmp_path / "junit.xml"
    done = CliRunner().invoke(app, ["sim", "--scenario", "cut-signal", "--report", str(html), "--junit", str(xml)])
    assert done.exit_code == 0, done.output
    assert "The railway stayed safe" in html.read_text()
    assert ElementTree.parse(xml).getroot().get("tests") == "1"


@pytest.mark.parametrize("command", ["sim", "chaos"])
@pytest.mark.parametrize("name", [".", "file/report.html", "station.toml"])
def test_a_path_that_will_not_do_is_refused_before_anything_runs(tmp_path, command, name):
    (tmp_path / "file").touch()
    done = CliRunner().invoke(app, [command, "loop", "--report", str(tmp_path / name)])
    assert isinstance(done.exception, UserError) and done.output == ""


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, and fails the test if the page complains or asks for anything else."""
    page, troubles, path = browser.new_page(), [], tmp_path / "report.html"
    page.on("pageerror", troubles.append)
    page.on("console", troubles.append)
    page.on("request", lambda request: request.url.startswith(path.as_uri()) or troubles.append(request.url))

    def open_report(cases):
        path.write_text(report_html(Campaign("sim", cases, 1.0)))
        page.goto(path.as_uri())
        page.wait_for_selector("#timeline[data-run]")
        return page

    yield open_report
    page.close()
    assert troubles == []


@pytest.mark.system
def test_the_plan_and_the_events_follow_the_cursor(opened):
    page = opened([cut_signal()])
    lit = page.locator('#plan [data-object="N"] [data-lit="on"]')
    expect(lit).to_have_attribute("data-colour", "yellow")
    expect(page.locator("#plan .tags")).to_have_text("cut_down")
    width = float(page.locator("#lanes rect.timed").get_attribute("width"))
    page.click("#zoom-in")
    assert float(page.locator("#lanes rect.timed").get_attribute("width")) == pytest.approx(2 * width)
    page.locator("#events .of-stop").click()
    expect(lit).to_have_attribute("data-colour", "red")
    page.locator("#lanes rect.timed").hover()
    expect(page.locator("#tip")).to_contain_text("after cut_down on N")
    page.fill("#filter", "refused")
    expect(page.locator("#events li")).to_have_count(1)


@pytest.mark.system
def test_among_500_runs_a_failure_comes_first_and_users_text_stays_text(opened):
    run = cut_signal().run
    odd = replace(
        run,
        name=MARKUP,
        station=MARKUP,
        faults={MARKUP: 1},
        timeline=[*run.timeline, Entry(9, "fault", "N", MARKUP), Entry(9, "train", MARKUP, "running", "1P")],
        violations=[Finding(10, MARKUP, 3, ("N",))],
    )
    cases = [replace(cut_signal(), run=replace(run, name=f"seed {number}")) for number in range(500)]
    cases[321] = Case(odd, LOOP, (MARKUP,))
    page = opened(cases)
    expect(page.locator("h1")).to_have_text("1 of 500 runs failed")
    expect(page.locator("#timeline")).to_have_attribute("data-run", "321")
    for place in ("header", "#findings", ".remarks", "#faults", "#plan .tags", "#events .of-finding", "tr.open"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    page.locator("#runs th").first.click()
    page.locator("#runs tbody a").first.click()
    expect(page.locator("#timeline")).to_have_attribute("data-run", "499")
