"""The picture of a whole line."""

from xml.etree.ElementTree import fromstring

from blockpost.topology.load import station_from_text, station_text
from blockpost.topology.schematic.svg import draw_svg


def centre(picture, name):
    frame = picture.find(f".//*[@data-object='{name}']/*[@class='frame']")
    return float(frame.get("x")) + float(frame.get("width")) / 2


def test_each_station_has_its_name_its_joined_ends_and_its_own_supply(tmp_path):
    (tmp_path / "loop").write_text(station_text("loop") + '\n[apparatus]\nPS = { kind = "supply" }\n')
    line = station_from_text(station_text("line").replace("Birch", "<Birch>"), str(tmp_path / "line.toml"))
    picture = fromstring(draw_svg(line))
    names = {group[0].text: float(group[0].get("x")) for group in picture.iterfind(".//*[@data-station]")}
    assert list(names) == ["Alder", "<Birch>", "Cedar"]
    for name, x in zip("ABC", names.values(), strict=True):
        assert centre(picture, f"{name}/N") < x < centre(picture, f"{name}/CH")
    in_order = [centre(picture, name) for name in ("A/CH", "A/E", "B/W", "B/N", "B/E", "C/W", "C/PS", "C/E")]
    assert in_order == sorted(in_order)
    assert len(picture.findall(".//*[@data-object='B/B3']/*[@data-direction]")) == 2
