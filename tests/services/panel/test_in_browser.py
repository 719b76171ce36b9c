"""The page in real Chromium, on stations in virtual time. tests/system/test_panel.py does the same on live ones."""

from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from blockpost.topology.apparatus import KINDS
from blockpost.topology.apparatus.kind import Kind
from blockpost.topology.load import load_station, station_from_text, station_text
from support.stations import station

pytestmark = pytest.mark.system
expect.set_options(timeout=30_000)

TWO_ROADS = station(
    """
    W A 700 WP
    A 1.toe 30 1SP
    1.normal j1 50 1SP
    j1 j2 200 MAIN
    j2 2.normal 50 2SP
    1.reverse j3 50 1SP
    j3 j4 200 SIDE
    j4 2.reverse 50 2SP
    2.toe j5 30 2SP
    j5 B 400 constructor
    B T 100 __proto__
    """,
    """
[ends]
W = { kind = "line", way = "in" }
T = { kind = "buffer" }
[points]
1 = {}
2 = {}
[signals]
A = { kind = "home", towards = "1SP" }
B = { kind = "exit", towards = "__proto__" }
""",
)


@pytest.fixture
def open_panel(browser):
    """Gives the page, and a function that lets virtual seconds pass. The page must raise nothing and stay at home."""
    problems = []

    def opened(served, role="maintainer"):
        url, call = stack.enter_context(served.listening())
        page = stack.enter_context(browser.new_page(viewport={"width": 1366, "height": 768}))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: request.url.startswith(url) or problems.append(request.url))
        page.goto(f"{url}/#token={role}-token")
        if role != "wrong":
            expect(page.locator("#pulse")).to_contain_text("Live")
        return page, lambda seconds: call(served.run_for, seconds)

    with ExitStack() as stack:
        yield opened
    assert problems == []


def drawn(page, name, inside=""):
    return page.locator(f'[data-object="{name}"] {inside}')


def click(page, *names):
    for name in names:
        drawn(page, name).click()


def said(page, text):
    expect(page.locator("#message")).to_contain_text(text)


def marked(page, class_name, names):
    expect(page.locator(f"#diagram .{class_name}")).to_have_count(len(names))
    assert page.eval_on_selector_all(f"#diagram .{class_name}", "all => all.map(g => g.dataset.object).sort()") == names


def test_trains_shunts_crossings_and_blocks(demo, open_panel):
    page, wait = open_panel(demo, "operator")
    expect(drawn(page, "B5", '[data-lit="on"]')).to_have_attribute("data-lamp", "green")
    page.click("#shunt")
    click(page, "CH1", "WD")
    said(page, "CH1-WD:shunt accepted")
    click(page, "N1", "ED")
    said(page, "N1-ED accepted")
    expect(drawn(page, "9")).to_have_attribute("data-locked", "true")
    expect(drawn(page, "7")).to_have_attribute("data-position", "moving")
    wait(60)
    expect(drawn(page, "7")).to_have_attribute("data-position", "reverse")
    expect(drawn(page, "X1")).to_have_attribute("data-barriers", "down")
    expect(drawn(page, "X1")).to_have_attribute("data-lights", "flashing")
    expect(drawn(page, "CH1", '[data-lit="on"]')).to_have_attribute("data-lamp", "white")
    expect(drawn(page, "N1", '[data-lit="on"]')).to_have_attribute("data-lamp", "green")


def test_a_click_between_entry_and_exit_chooses_the_way(serve_station, open_panel, tmp_path):
    (tmp_path / "two.toml").write_text(TWO_ROADS)
    page, _ = open_panel(serve_station(load_station(str(tmp_path / "two.toml"))))
    click(page, "A", "SIDE", "B")
    expect(drawn(page, "SIDE")).to_have_attribute("data-state", "locked")
    expect(drawn(page, "MAIN")).to_have_attribute("data-state", "free")
    expect(drawn(page, "constructor")).to_have_attribute("data-state", "locked")
    expect(drawn(page, "1SP", '.rail[data-state="free"]')).to_have_attribute("data-track", "2")


def test_a_refusal_and_a_held_signal_say_why_and_show_where(loop, open_panel):
    page, wait = open_panel(loop)
    click(page, "N")
    marked(page, "offered", ["N1", "N2"])
    click(page, "N1")
    said(page, "accepted")
    wait(2)
    click(page, "1P")
    page.get_by_label("Fault", exact=True).select_option("broken_rail")
    page.get_by_role("button", name="Inject").click()
    expect(page.locator("#routes .why")).to_contain_text("1P")
    marked(page, "at-fault", ["1P"])
    page.click("#show-world")
    expect(page.locator('[data-device="1P"]')).to_have_attribute("data-state", "free")
    expect(drawn(page, "1P")).to_have_attribute("data-state", "occupied")
    click(page, "1")
    page.get_by_label("Throw reverse").click()
    said(page, "Refused: P2")
    expect(page.locator('.at-fault[data-object="1"]')).to_have_count(1)


@pytest.mark.rule("R11", "R12")
def test_a_sealed_action_takes_a_reason_and_a_confirmation(loop, open_panel):
    page, wait = open_panel(loop, "operator")
    click(page, "N", "N1")
    page.locator("#routes").get_by_label("Cancel").click()
    click(page, "1P")
    page.get_by_label("Emergency release").click()
    page.keyboard.type("stuck <b>fast</b>\n")
    expect(page.locator("#sealed .deed")).to_contain_text("emergency release of 1P")
    expect(page.locator("#seal-count")).to_contain_text("0")
    page.get_by_role("button", name="Confirm").click()
    expect(drawn(page, "1P")).to_have_attribute("data-state", "releasing")
    expect(page.locator("#routes .countdown")).to_have_text("free in 3:00")
    page.click("#tab-log")
    page.fill("#log-search", "STUCK operator")
    expect(page.locator("#log tbody tr")).to_have_count(1)
    expect(page.locator("#log tbody tr")).to_contain_text("reason: stuck <b>fast</b>")
    wait(181)
    expect(drawn(page, "1P")).to_have_attribute("data-state", "free")


def test_the_keyboard_alone_works_the_railway(loop, open_panel):
    page, wait = open_panel(loop, "operator")
    for key in ("d", "Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    said(page, "N-N2 accepted")
    wait(6)
    page.keyboard.type("/n\n")
    page.keyboard.press("Delete")
    expect(page.locator("#routes .countdown")).to_have_text("free in 0:06")
    wait(7)
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#diagram :focus")).to_have_attribute("data-object", "1")
    page.keyboard.type("i\n")
    said(page, "Throw normal: 1.")
    expect(drawn(page, "1")).to_have_attribute("data-position", "moving")


def test_pan_zoom_and_search_move_the_view(demo, open_panel):
    page, _ = open_panel(demo, "viewer")
    before = drawn(page, "1P").bounding_box()
    page.mouse.move(before["x"] + before["width"] / 2, before["y"] + before["height"] / 2)
    page.mouse.down()
    page.mouse.move(100, 200, steps=3)
    page.mouse.up()
    assert drawn(page, "1P").bounding_box()["x"] < before["x"] - 400
    expect(page.locator("#inspector h2")).to_have_count(0)
    page.keyboard.type("+++")
    assert drawn(page, "1P").bounding_box()["width"] > 2 * before["width"]
    expect(drawn(page, "X2")).not_to_be_in_viewport()
    page.keyboard.type("/x2\n")
    expect(drawn(page, "X2")).to_be_in_viewport()
    expect(page.locator("#inspector h2")).to_have_text("Crossing X2")


def test_a_station_too_wide_to_read_opens_where_it_can_be_worked(demo, open_panel):
    page, _ = open_panel(demo, "viewer")
    page.set_viewport_size({"width": 600, "height": 768})
    page.reload()
    expect(page.locator("#overview")).to_be_visible()
    expect(page.locator("#diagram .label").first).to_be_visible()
    page.keyboard.type("d")
    expect(page.locator("#diagram :focus")).to_be_in_viewport()
    page.keyboard.type("0")
    expect(page.locator("#diagram .label").first).to_be_hidden()
    page.locator("#diagram").dblclick(position={"x": 80, "y": 10})
    expect(drawn(page, "X2", ".label")).to_be_visible()
    expect(drawn(page, "X2")).to_be_in_viewport()


def test_the_log_is_searched_beyond_what_the_feed_carries(serve_station, open_panel, old_journal):
    page, _ = open_panel(serve_station(load_station("loop"), old_journal), "viewer")
    page.click("#tab-log")
    page.fill("#log-search", "iced")
    expect(page.locator("#log tbody tr")).to_contain_text(["2001"])
    expect(page.locator("#log-scope")).to_have_text("Searched the whole journal")
    page.fill("#log-search", "")
    expect(page.locator("#log")).not_to_contain_text("iced")


def test_the_network_list_scrolls_to_its_last_actor(demo, open_panel):
    page, _ = open_panel(demo)
    page.keyboard.press("4")
    page.hover("#network")
    page.mouse.wheel(0, 10_000)
    expect(page.get_by_label("Kill: X2")).to_be_in_viewport()
    page.fill("#network-search", "service")
    expect(page.locator("#network tbody .link")).to_have_text(["interlocking", "world", "panel"])


def test_a_wrong_token_is_asked_for_again_and_a_viewer_gets_no_controls(loop, open_panel):
    page, _ = open_panel(loop, "wrong")
    expect(page.locator("#login-problem")).to_be_visible()
    page.keyboard.type("viewer-token\n")
    expect(page.locator("#role")).to_have_text("Viewer")
    click(page, "N", "N1", "1")
    expect(page.locator("#inspector h2")).to_have_text("Points 1")
    expect(page.locator("#inspector button")).to_have_count(0)
    assert loop.observer.interlocking.topic("routes") == {}


def test_the_api_reference_needs_nothing_from_outside_and_sends_requests(loop, open_panel):
    page, _ = open_panel(loop)
    page.goto(page.url + "docs")
    commands = page.locator("main > details", has_text="/api/commands")
    commands.locator("summary").first.click()
    expect(commands).to_contain_text('"normal" | "reverse"')
    commands.locator("textarea").fill('{"do": "set_route", "route": "N-N1"}')
    commands.get_by_role("button", name="Send").click()
    expect(commands.locator("pre")).to_contain_text('"accepted": true')


def press(page, label):
    page.locator("#inspector").get_by_role("button", name=label).click()


def seal(page, label):
    press(page, label)
    page.keyboard.type("tested\n")
    page.get_by_role("button", name="Confirm").click()
    said(page, "Confirmed")


@pytest.mark.rule("S6")
def test_the_call_on_burns_only_while_its_button_is_held(wayside, open_panel):
    page, wait = open_panel(wayside, "operator")
    lamp = drawn(page, "N", '[data-lamp="call_on"]')
    click(page, "N")
    seal(page, "Call-on: N-N1")
    wait(2)
    page.locator("#routes [data-hold]").hover()
    page.mouse.down()
    expect(lamp).to_have_attribute("data-lit", "flashing")
    expect(drawn(page, "N", '[data-lamp="red"]')).to_have_attribute("data-lit", "on")
    for _ in range(3):  # Longer than one lease.
        with page.expect_response("**/api/commands"):
            wait(0.4)
    expect(lamp).to_have_attribute("data-lit", "flashing")
    page.mouse.up()
    expect(lamp).to_have_attribute("data-lit", "out")
    expect(page.locator("[data-hold]")).to_have_count(0)


@pytest.mark.rule("S1", "S3", "S4", "S5", "S9")
def test_station_work_is_done_from_the_inspector_and_its_badges_cover_no_name(wayside, open_panel):
    page, wait = open_panel(wayside)
    for name, label in (("3P", "Fence"), ("2", "Cut out throat east"), ("ZW", "Send workers"), ("N", "Ask for signal")):
        click(page, name)
        press(page, label)
        said(page, f"✓ {label}")
    wait(10)
    expect(drawn(page, "3P")).to_have_attribute("data-fenced", "true")
    expect(drawn(page, "ZW", ".state")).to_have_text("on")
    expect(drawn(page, "1P")).to_have_attribute("data-code", "red-yellow")
    click(page, "1P")
    page.get_by_label("For how many seconds").fill("1")
    press(page, "Inject")
    said(page, "Fault on 1P")
    wait(8)
    expect(page.locator("#diagram .badge", has_text="latched")).to_have_count(1)
    assert page.evaluate(COVERED_NAMES) == []
    page.click("#tab-latches")
    expect(page.locator("#latches tbody tr")).to_contain_text(["Brief track drop"])
    page.click("#clear-latches")
    expect(page.locator("#latches")).to_have_text("Nothing is latched.")


COVERED_NAMES = """() => [...document.querySelectorAll("#diagram .label")].filter(label =>
  [...document.querySelectorAll("#diagram .badge rect")].some(badge => {
    const [a, b] = [label.getBoundingClientRect(), badge.getBoundingClientRect()];
    return a.left + 1 < b.right && b.left + 1 < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom;
  })).map(label => label.textContent)"""


def test_a_long_badge_keeps_off_the_next_name(serve_station, open_panel):
    text = station_text("loop").replace("1 = {}", '1 = { driver = "sim:?unsupervised=1" }')
    page, _ = open_panel(serve_station(station_from_text(text)), "viewer")
    expect(page.locator("#diagram .badge")).to_contain_text("unsupervised")
    assert page.evaluate(COVERED_NAMES) == []


@pytest.mark.rule("X4", "X7", "X8")
def test_the_attendant_holds_a_button_by_keyboard_and_the_crew_gets_its_signal(crossings, open_panel):
    page, wait = open_panel(crossings)
    wait(25)
    expect(drawn(page, "X2")).to_have_attribute("data-lights", "white")
    click(page, "X2")
    press(page, "Close")
    expect(drawn(page, "X2")).to_have_attribute("data-lights", "flashing")
    page.get_by_label("Hold open").focus()
    page.keyboard.down("Space")
    expect(drawn(page, "X2")).not_to_have_attribute("data-lights", "flashing")
    page.keyboard.up("Space")
    expect(drawn(page, "X2")).to_have_attribute("data-lights", "flashing")
    click(page, "E10")
    press(page, "Inject")
    said(page, "Fault on E10: occupied")
    click(page, "X4")
    press(page, "Crew button, going out")
    said(page, "✓ Crew button")
    wait(42)
    expect(drawn(page, "X4", '[data-direction="out"] [data-lit="on"]')).to_have_attribute("data-lamp", "white")
    expect(drawn(page, "X4", '[data-direction="in"] [data-lit="on"]')).to_have_attribute("data-lamp", "red")


@pytest.mark.rule("C3", "C5")
def test_whoever_takes_the_handle_must_press_it(loop, open_panel):
    page, wait = open_panel(loop)
    click(page, "W")
    press(page, "Send in a train")
    said(page, "✓")
    wait(15)
    page.locator("#diagram [data-train] path").click()
    press(page, "Take over handle")
    expect(page.locator("#cab")).to_contain_text("without the handle")
    wait(100)
    expect(page.locator("#cab")).to_contain_text("Braked: the handle was not pressed")
    press(page, "Reset brake")
    said(page, "✓ Reset brake")
    wait(1)
    expect(page.locator("#cab")).to_contain_text("Brake off")


def test_a_new_kind_of_apparatus_is_drawn_beside_its_signal_from_its_data_alone(serve_station, open_panel, monkeypatch):
    states = {"up": "is_up", "down": "is_down"}
    kind = Kind("trip_arm", states, "moving", "up", "lower", "down", "signals", faults={"forced": "down"}, travel_s=3)
    monkeypatch.setitem(KINDS, kind.name, kind)
    text = station_text("loop") + '\n[apparatus]\n"A/T" = { kind = "trip_arm", at = ["N1"] }\n'
    page, wait = open_panel(serve_station(station_from_text(text)))
    plate, head = drawn(page, "A/T", ".plate").bounding_box(), drawn(page, "N1", ".head").bounding_box()
    assert abs(complex(plate["x"] - head["x"], plate["y"] - head["y"])) < 2 * head["width"]
    expect(drawn(page, "A/T")).to_have_attribute("data-tone", "acting")
    click(page, "A/T")
    expect(page.locator("#inspector h2")).to_have_text("Trip arm A/T")
    press(page, "Inject")
    said(page, "forced")
    for seconds, state, tone in ((1, "moving", "between"), (3, "down", "quiet")):
        wait(seconds)
        expect(drawn(page, "A/T", ".state")).to_have_text(state)
        expect(drawn(page, "A/T")).to_have_attribute("data-tone", tone)


@pytest.mark.rule("S12")
def test_a_vanished_train_is_marked_until_its_section_is_reset(loop, open_panel):
    page, wait = open_panel(loop)
    click(page, "N", "N1", "W")
    press(page, "Send in a train")
    said(page, "✓ Send in")
    wait(200)
    drawn(page, "1P", ".label").click(force=True)
    page.get_by_label("Fault", exact=True).select_option("loss_of_shunt")
    press(page, "Inject")
    said(page, "Fault on 1P")
    wait(10)
    expect(page.locator("#diagram .badge", has_text="vanished")).to_have_count(1)
    seal(page, "Reset section")
    wait(10)
    expect(drawn(page, "1P")).to_have_attribute("data-state", "free")


@pytest.mark.rule("B3")
def test_a_line_with_four_aspects_shows_yellow_and_green(serve_station, open_panel):
    text = station_text("demo").replace('WA = { kind = "line"', 'WA = { aspects = 4, kind = "line"')
    page, wait = open_panel(serve_station(station_from_text(text)), "viewer")
    wait(5)
    page.click("#show-world")
    for group in ('[data-object="B3"]', '[data-device="B3"]'):
        for lamp in ("yellow", "green"):
            expect(page.locator(f'{group} [data-lamp="{lamp}"]')).to_have_attribute("data-lit", "on")
    expect(drawn(page, "B3")).to_have_attribute("data-code", "yellow")


@pytest.mark.rule("S2", "S7")
def test_a_waiting_throw_and_a_broken_filament_are_drawn(wayside, open_panel):
    page, wait = open_panel(wayside)
    for name in ("1", "2"):
        click(page, name)
        press(page, f"Throw reverse: {name}")
    expect(drawn(page, "2")).to_have_attribute("data-position", "waiting")
    click(page, "N")
    page.get_by_label("Fault", exact=True).select_option("burnt_main_red")
    press(page, "Inject")
    said(page, "Fault on N")
    wait(2)
    expect(drawn(page, "N", "[data-broken]")).to_have_attribute("data-lamp", "red")


@pytest.mark.rule("X4", "X9")
def test_a_failed_flasher_is_drawn_as_steady_red(crossings, open_panel):
    page, wait = open_panel(crossings)
    click(page, "X2")
    press(page, "Close")
    page.get_by_label("Fault", exact=True).select_option("failed_flasher")
    press(page, "Inject")
    said(page, "Fault on X2")
    wait(2)
    expect(drawn(page, "X2")).to_have_attribute("data-lights", "steady")


def push(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


@pytest.mark.rule("D1", "D3", "D5")
def test_the_dispatcher_works_the_line_and_follows_a_train(line, open_panel):
    page, wait = open_panel(line)
    expect(page.locator('[data-station="B"]')).to_have_text("Birchdispatcher")
    click(page, "B/CH1", "B/W")
    said(page, "B/CH1-W accepted")
    wait(3)
    expect(drawn(page, "B/W")).to_have_attribute("data-sending", "true")
    expect(drawn(page, "A/E")).to_have_attribute("data-sending", "false")
    page.click("#tab-lines")
    assert page.get_by_role("link", name="Panel: Alder").get_attribute("href").startswith("http://127.0.0.1:8521/#")
    push(page, "Consent: B/E")
    said(page, "Consent: B/E")
    wait(2)
    expect(page.locator('#lines tr[key="C/W"]')).to_contain_text("consent received")

    click(page, "C/E")
    push(page, "Send in a train: C/E")
    said(page, "Train 2")
    wait(10)
    page.click('[data-section="C/EP"]')
    page.get_by_label("Train number").fill("=<b>7")
    push(page, "Describe")
    expect(page.locator('[data-section="C/EP"]')).to_have_text("=<b>7")
    page.click("#tab-graph")
    expect(page.locator("#graph .thread")).to_have_text("=<b>7")
    with page.expect_download() as export:
        page.click("#export-passings")
    assert export.value.path().read_text().splitlines()[1].startswith("'=<b>7,")


@pytest.mark.rule("D2", "D4")
def test_a_station_says_that_it_is_not_in_control_and_can_seize_it(line, open_panel):
    page, _ = open_panel(line.own_panel("B"), "operator")
    expect(page.locator("#control")).to_contain_text("Not in control")
    click(page, "B/N", "B/N1")
    said(page, "under the control of the dispatcher")
    push(page, "Seize control: Birch")
    page.get_by_label("Reason, for the journal").fill("no answer")
    push(page, "Request")
    push(page, "Confirm")
    expect(page.locator("#control")).to_contain_text("Local control")
    click(page, "B/E")
    push(page, "Take staff: E")
    expect(page.locator("#diagram .badge")).to_have_text("staff out")
    push(page, "Hand over: Birch")
    expect(page.locator("#control")).to_contain_text("Not in control")


@pytest.mark.rule("M3", "M4", "M11", "M12")
def test_a_metro_shows_its_codes_and_is_worked_by_modes(metro, open_panel):
    page, wait = open_panel(metro)
    page.click("#tab-modes")
    push(page, "Switch on: Through working")
    said(page, "Switch on: Through working")
    push(page, "Switch on: Turn back by 3")
    said(page, "mode through works D1, D2, H already")
    wait(20)
    expect(page.locator('#modes tr[key="through"]')).to_contain_text("On")
    expect(drawn(page, "1P", ".rail")).to_have_css("stroke", "rgb(48, 224, 112)")
    expect(drawn(page, "A1", ".readout")).to_have_text("80")
    expect(drawn(page, "D1", ".readout")).to_have_text("D")

    click(page, "WA")
    push(page, "Darken blocks: WA")
    page.get_by_label("Reason, for the journal").fill("codes alone")
    push(page, "Request")
    push(page, "Confirm")
    expect(page.locator("#diagram .badge", has_text="dark")).to_have_count(4)
    push(page, "Light blocks: WA")
    expect(page.locator("#diagram .badge", has_text="dark")).to_have_count(0)

    push(page, "Send in a train: WA")
    said(page, "Train 2")
    wait(12)
    expect(drawn(page, "A1", ".rail")).to_have_css("stroke", "rgb(244, 247, 250)")
    page.click("#diagram [data-train]")
    expect(page.locator("#cab .cab-signal [data-lit]")).to_have_text("80")
