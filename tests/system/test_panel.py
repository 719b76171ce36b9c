"""The panel in real Chromium, on one live station of real processes."""

from contextlib import suppress

import httpx
import pytest
from playwright.sync_api import expect

from support.live import eventually, running

pytestmark = pytest.mark.system
expect.set_options(timeout=30_000)

TAG = "<img src=x onerror=alert(1)>"
STATION = f"""
format = 1
name = "<script>alert(2)</script>"
speed_kmh = 60
track = [
  {{ from = "W", to = "A", length_m = 100, section = "WP" }},
  {{ from = "A", to = "j", length_m = 50, section = "AP" }},
  {{ from = "j", to = "B", length_m = 60, section = "BP" }},
  {{ from = "B", to = "T", length_m = 60, section = "{TAG}" }},
]
[ends]
W = {{ kind = "line", way = "in" }}
T = {{ kind = "buffer" }}
[signals]
A = {{ kind = "home", towards = "AP" }}
B = {{ kind = "exit", towards = "{TAG}" }}
[timing]
clear_s = 1.5
[trains]
length_m = 30
acceleration_ms2 = 3
braking_ms2 = 3
"""


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    (folder / "station.toml").write_text(STATION)
    with running(folder / "station.toml", folder / "state", "--no-traffic") as station:
        yield station


@pytest.fixture
def page(browser, live):
    problems = []
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        for event in ("pageerror", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.goto(live.login_url)
        expect(page.locator("#pulse")).to_contain_text("Live")
        yield page
    assert problems == []


def shows(page, name, state):
    expect(page.locator(f'[data-object="{name}"]')).to_have_attribute("data-state", state)


@pytest.mark.rule("R8")
def test_two_clicks_set_a_route_and_a_train_releases_it(page, live):
    assert "token" not in page.url
    page.click('[data-object="A"]')
    page.click('[data-object="B"]')
    shows(page, "AP", "locked")
    expect(page.locator('[data-object="A"] [data-lit="on"]')).to_have_attribute("data-lamp", "yellow")
    page.click('[data-object="W"]')
    page.get_by_label("Send in a train").click()
    expect(page.locator("#diagram .train")).to_have_text("2001")
    shows(page, "BP", "occupied")
    shows(page, "AP", "free")
    expect(page.locator('[data-object="A"] [data-lit="on"]')).to_have_attribute("data-lamp", "red")
    expect(page.locator("#routes")).to_have_text("No route is set.")
    assert live.world()["violations"] == []


@pytest.mark.rule("L5")
def test_a_cut_link_shows_as_unknown_and_raises_an_alarm(page, live):
    page.click("#tab-network")
    row = page.locator("#network tr", has=page.get_by_label("Cut: AP"))
    expect(row).to_contain_text(str(live.state()["objects"]["AP"]["pid"]))
    row.get_by_label("Cut").click()
    shows(page, "AP", "unknown")
    expect(row).to_contain_text("down")
    page.click("#alarm-count")
    page.click("#acknowledge")
    expect(page.locator("#alarms tbody")).to_contain_text("link lostacknowledged")
    page.click('[data-object="AP"]')
    page.locator("#inspector").get_by_label("Mend").click()
    shows(page, "AP", "free")
    expect(page.locator("#alarms")).to_have_text("No alarms.")
    assert live.http.get("/api/log/search", params={"words": "AP link lost"}).json()["events"]


def test_a_name_like_a_tag_stays_text(page, live):
    page.click(f'[data-object="{TAG}"]')
    page.locator("#inspector").get_by_label("Cut").click()
    page.click("#show-world")
    for place in ("#diagram", "#world", "#inspector", "#message", "#alarms"):
        expect(page.locator(place)).to_contain_text(TAG)
    for tab in ("log", "network"):
        page.click(f"#tab-{tab}")
        expect(page.locator(f"#{tab}")).to_contain_text(TAG)
    page.fill("#search", "<img")
    expect(page.locator("#found")).to_contain_text(TAG)
    expect(page.locator("h1")).to_contain_text("<script>alert(2)</script>")
    expect(page.locator("img, body script")).to_have_count(0)
    live.fault(TAG, "none")


def test_one_browser_holds_more_panels_than_it_has_http_connections(page, live):
    for _ in range(7):
        (tab := page.context.new_page()).goto(live.login_url)
    eventually(lambda: "blockpost_panels 8.0" in live.http.get("/metrics").text, "eight feeds")
    tab.click('[data-object="AP"]')
    tab.locator("#inspector").get_by_label("Mend").click()
    expect(tab.locator("#message")).to_contain_text("AP mended")


@pytest.mark.parametrize(
    ("target", "fault", "why"),
    [
        ("panel", "freeze", "nothing is heard"),
        ("panel", "kill", "nothing is heard"),
        ("interlocking", "kill", "interlocking"),
    ],
)
def test_the_whole_panel_goes_stale_and_comes_back(page, live, target, fault, why):
    with suppress(httpx.TransportError):  # A panel may die before it has answered.
        live.fault(target, fault, for_s=3.5)
    claims = '[data-lit="on"], [data-kind="track"]:not([data-state="unknown"])'
    expect(page.locator(f"body.stale:not(:has({claims})) #stale")).to_contain_text(why)
    shows(page, "AP", "free")
    expect(page.locator("#stale")).to_be_hidden()
