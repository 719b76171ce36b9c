"""From the bytes of a railML file to its elements, whatever their namespace and encoding."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from blockpost.topology.file.text import decode
from blockpost.topology.importers.layout import plain_text

EXPORT_AGAIN = "Mend it at that line, or export the file again."
_DEEPEST = 100
_LARGEST_NUMBER = 1e9
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_PROLOGUE = re.compile(r"\A[\s\ufeff]*(<\?xml\s[^>]*>)?(\s*<!DOCTYPE\s+[\w:]+\s*>)?")


class BadFileError(Exception):
    def __init__(self, cause: str, line: int | None = None, remedy: str = EXPORT_AGAIN) -> None:
        self.cause, self.line, self.remedy = cause, line, remedy


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    line: int
    attributes: Mapping[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    @property
    def id(self) -> str:
        return self.get("id")

    @property
    def label(self) -> str | None:
        """railML 2 gives a name as an attribute, and railML 3 as a child."""
        names = (self.get("name"), self.child("name", "name"), self.get("code"), self.child("designator", "entry"))
        return next(filter(None, map(plain_text, names)), None)

    def __str__(self) -> str:
        return f"{self.tag} {self.id[:80]!r}" if self.id else self.tag

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def flag(self, attribute: str) -> bool | None:
        return {"true": True, "1": True, "false": False, "0": False}.get(self.get(attribute).lower())

    def number(self, attribute: str) -> float | None:
        if not (written := self.get(attribute)):
            return None
        try:
            number = float(written)
        except ValueError:
            number = math.nan
        if not abs(number) <= _LARGEST_NUMBER:
            raise self.error(f"has {attribute}={written[:40]!r}, which is no usable number")
        return number

    def all(self, path: str) -> list["Element"]:
        """The elements at a path of tags below this one. `*` is any tag."""
        found = [self]
        for tag in path.split("/"):
            found = [child for parent in found for child in parent.children if tag in (child.tag, "*")]
        return found

    def child(self, path: str, attribute: str) -> str:
        return next((child.get(attribute) for child in self.all(path)), "")

    def refs(self, path: str) -> list[str]:
        return [ref for child in self.all(path) if (ref := child.get("ref"))]

    def walk(self) -> Iterator["Element"]:
        ahead = [self]
        while ahead:
            element = ahead.pop()
            yield element
            ahead += reversed(element.children)

    def error(self, cause: str, remedy: str = EXPORT_AGAIN) -> BadFileError:
        return BadFileError(f"{self} {cause}", self.line, remedy)


def by_id(elements: list[Element]) -> dict[str, Element]:
    """For elements that others refer to, where a repeated id would leave the meaning in doubt."""
    found: dict[str, Element] = {}
    for element in elements:
        if element.id and (first := found.setdefault(element.id, element)) is not element:
            raise element.error(f"repeats the id at line {first.line}", "Rename one of the two.")
    return found


def parse(data: bytes, source: str) -> Element:
    # The declaration has done its work once the text is decoded, and white space before it is no longer wrong.
    text = _PROLOGUE.sub(lambda prologue: "\n" * prologue[0].count("\n"), _decoded(data, source))
    builder = _Builder()
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except DefusedXmlException:
        cause = "has a DOCTYPE that can declare XML entities, and those are refused"
        raise BadFileError(cause, builder.line, "Remove it, and write out any entity. railML needs none.") from None
    except ParseError as error:
        raise BadFileError(f"is not well-formed XML: {ErrorString(error.code)}", error.position[0]) from None
    return builder.open[0].children[0]


def _decoded(data: bytes, source: str) -> str:
    """A byte-order mark outranks the declaration, which an editor leaves as it was when it saves the file anew."""
    declared = _DECLARED.match(data)
    encoding = declared[1].decode() if declared else "utf-8"
    if encoding.lower().startswith(("utf", "unicode", "ucs")):
        return decode(data, source)
    try:
        return unicodedata.normalize("NFC", data.decode(encoding).encode().decode())
    except LookupError:
        raise BadFileError(f"declares the unknown encoding {encoding!r}", 1, "Save the file as UTF-8.") from None
    except UnicodeError:
        raise BadFileError(f"is not in {encoding}, which it declares", 1, "Declare its real encoding.") from None


class _Builder:
    """Takes the parser's events."""

    def __init__(self) -> None:
        self.parser: Any = DefusedXMLParser(target=self, forbid_dtd=True)
        self.open = [Element("", 0, {})]
        self._expat = self.parser.parser

    @property
    def line(self) -> int:
        return int(self._expat.CurrentLineNumber)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) > _DEEPEST:
            raise BadFileError("is nested too deeply to be railML", self.line, "Check that it is the right file.")
        # An extension's attribute must not hide railML's own of the same name.
        local = {_local(name): value for name, value in attributes.items()} | attributes
        element = Element(_local(tag), self.line, local)
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, _tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        if self.open[-1].tag == "title" and len(self.open[-1].text) < 1000:
            self.open[-1].text += text


def _local(name: str) -> str:
    return name.rpartition("}")[2]
