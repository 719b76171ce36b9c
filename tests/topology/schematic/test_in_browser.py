import pytest

from blockpost.topology.load import load_station
from blockpost.topology.schematic.svg import draw_svg

pytestmark = pytest.mark.system

MISSED = """() => [...document.querySelectorAll("[data-object]")].filter(group => {
  const middle = (b = group.getBoundingClientRect()) => [b.x + b.width / 2, b.y + b.height / 2];
  scrollBy(middle()[0] - innerWidth / 2, middle()[1] - innerHeight / 2);
  return document.elementFromPoint(...middle())?.closest("[data-object]") !== group;
}).map(group => group.dataset.object)"""


@pytest.fixture(scope="module")
def page(browser):
    return browser.new_page(viewport={"width": 1366, "height": 768})


def test_the_centre_of_every_object_hits_it(page, subject):
    station, use_coordinates = subject
    page.set_content(draw_svg(station, use_coordinates=use_coordinates))
    page.eval_on_selector("svg", "svg => svg.style.minWidth = svg.viewBox.baseVal.width / 2 + 'px'")
    assert page.evaluate(MISSED) == []


@pytest.mark.parametrize(
    ("target", "attribute", "values"),
    [
        ('[data-object="1P"]', "data-state", ["free", "locked", "occupied", "unknown"]),
        ('[data-object="9SP"] [data-track]', "data-state", ["free", "locked"]),
        ('[data-object="9"]', "data-position", ["normal", "reverse", "moving", "undetected", "unknown"]),
        ('[data-object="9"]', "data-locked", ["false", "true"]),
        ('[data-object="N"] [data-lamp="green"]', "data-lit", ["off", "on"]),
        ('[data-object="N"]', "data-state", ["", "unknown"]),
        ('[data-object="N"]', "class", ["", "selected", "offered", "at-fault"]),
        ('[data-object="X1"]', "data-barriers", ["up", "moving", "down"]),
        ('[data-object="X2"]', "data-lights", ["off", "flashing"]),
    ],
)
def test_each_state_looks_different(page, target, attribute, values):
    page.set_content(draw_svg(load_station("demo")))
    part, pictures = page.locator(target).first, set()
    around = page.locator(target.split(" ")[0]).bounding_box()
    for value in values:
        part.evaluate("(part, [name, value]) => part.setAttribute(name, value)", [attribute, value])
        pictures.add(page.screenshot(clip=around, animations="disabled"))
    assert len(pictures) == len(values)
