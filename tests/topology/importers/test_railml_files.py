import io
import re
import zipfile

import pytest

from blockpost.topology.problems import StationError
from support.railml import passing_loop, placed, railml3, signal, tag

LOOP = passing_loop()


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{LOOP}'


def zipped(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("loop.railml", text)
    return data.getvalue()


FORMS = {
    "byte-order mark and white space": "\ufeff \r\n\n" + declared("utf-8"),
    "UTF-16": declared("utf-16").encode("utf-16"),
    "UTF-16 unmarked": declared("utf-16").encode("utf-16-be"),
    "UTF-32": declared("utf-32").encode("utf-32"),
    "saved anew as UTF-8": declared("utf-16"),
    "saved anew with a mark": "\ufeff" + declared("ISO-8859-1"),
    "Latin-1": declared("ISO-8859-1").encode("latin-1"),
    "a multi-byte code page": declared("GB18030").encode("gb18030"),
    "another namespace": LOOP.replace("2013", "2021"),
    "a prefix": re.sub(r"<(/?)", r"<\1r:", LOOP).replace("xmlns", "xmlns:r"),
    "no railml element": re.sub(r"</?railml[^>]*>", "", LOOP),
    "a bare DOCTYPE": "<!DOCTYPE railml>" + LOOP,
    "zipped": zipped(LOOP),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_file_is_the_same_station(convert, form):
    assert convert(FORMS[form]).text == convert(LOOP).text


def limited(**place):
    section = tag("speedSection", tag("linearLocation", tag("associatedNetElement", **place)), id="V", maxSpeed=30)
    return railml3({"a": 100}, "", section)


BAD = {
    "speedChange lies at 9000 m": passing_loop(tag("speedChange", pos=9000, vMax=40)),
    "has a speed of -40 km/h": passing_loop(tag("speedChange", pos=0, vMax=-40)),
    "'lost', which is no speedProfile": passing_loop(tag("speedChange", pos=0, vMax=40, profileRef="lost")),
    "speedSection 'V' lies on 'b'": limited(netElementRef="b"),
    "speedSection 'V' lies at 500 m": limited(netElementRef="a", posBegin=500, posEnd=600),
    "XML entities": '<!DOCTYPE railml [<!ENTITY a "b">]>' + LOOP.replace("Å", "&a;"),
    "those are refused": '<!DOCTYPE railml SYSTEM "missing.dtd">' + LOOP,
    "undefined entity": LOOP.replace("Å", "&a;"),
    ":3: is not well-formed XML": "\n\n<railml><",
    "not railML: it begins with <svg>": "<svg/>",
    "railML with no track": "<railml><timetable/></railml>",
    "nested too deeply": "<railml>" * 5000,
    "unknown encoding 'martian'": declared("martian"),
    "is not in ascii": declared("ascii"),
    "is not UTF-8": declared("utf-8").encode("latin-1"),
    "pos='NaN', which is no usable number": passing_loop(signal("Z", "NaN", "up")),
    "pos='1,5'": passing_loop(signal("Z", "1,5", "up")),
    "signal 'Z' has no pos": passing_loop(signal("Z", None, "up")),
    "lies at 9000 m along a track of 2600 m": passing_loop(signal("Z", 9000, "up")),
    "refers to 'lost', which is no other connection": LOOP.replace('ref="w_b"', 'ref="lost"'),
    "does not refer back": LOOP.replace('ref="w_b"', 'ref="e_b"'),
    "repeats the id": LOOP.replace('id="w_b"', 'id="e_b"'),
    "refers to 'b', which is no netElement": railml3({"a": 100}, "a1-b0"),
    "positionOnA to be 0 or 1": railml3({"a": 100, "b": 100}, "a2-b0"),
    "lies on 'b', which is no netElement": railml3({"a": 100}, "", placed("signalIS", "S", "b", 0)),
    "of 200 m, which is assumed": railml3({"a": None}, "", placed("signalIS", "S", "a", 900)),
    "bufferStop 'B' lies at 999 m": railml3({"a": 100}, "", placed("bufferStop", "B", "a", 999)),
    "is -5 m long": railml3({"a": -5}, ""),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_is_refused_with_its_cause(convert, cause):
    with pytest.raises(StationError, match=re.escape(cause)):
        convert(BAD[cause])
