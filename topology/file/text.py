"""From a file's bytes to a TOML document, whichever way an editor saved it."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from blockpost.topology.problems import Problem, StationError

MAX_FILE_BYTES = 4 * 1024 * 1024
_MAX_DUPLICATES = 20
_MAX_KEY_PARTS = 1000
"""The parser's time and memory grow with the square of this."""
_DOTTED = re.compile(r"""(?:\.[ \t]*(?:[\w-]+|"(?:\\.|[^"\\\n])*+"|'[^'\n]*')[ \t]*)++""")
_SAVE_AS_UTF8 = "Save the file as UTF-8."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = f"cannot be read: {getattr(error, 'strerror', error)}"
        raise StationError(str(path), [Problem((), cause, "Check the path and its permissions.")]) from None
    if len(data) > limit:
        cause = f"is larger than the limit of {limit // 1024 // 1024} MiB"
        raise StationError(str(path), [Problem((), cause, "Check that it is the right file.")])
    return data


def decode(data: bytes, source: str) -> str:
    """UTF-8 or UTF-16, marked or not. A legacy code page is named, never guessed at: ids would change."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8-sig":
            cause = f"is not UTF-8: it looks like {_legacy_encoding(data)}"
        else:
            cause = f"is damaged {encoding.upper()}"
        line = data.count(b"\n", 0, error.start) + 1
        raise StationError(source, [Problem((), cause, _SAVE_AS_UTF8, line)]) from None
    # One letter can be spelt with or without a combining mark, and ids that look alike must be alike.
    return unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text))


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 10 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _legacy_encoding(data: bytes) -> str:
    """Cyrillic text has whole words of high bytes; Western text has them singly."""
    words = b"".join(re.findall(rb"[\x80-\xff]{2,}", data))
    if len(words) < len(re.findall(rb"(?<![\x80-\xff])[\x80-\xff][a-z]|[a-z][\x80-\xff]", data)) or not words:
        return "Windows-1252 or Latin-1 (or Windows-1251, if its letters are Cyrillic)"
    names = {"cp1251": "Windows-1251", "koi8-r": "KOI8-R", "cp866": "CP866"}
    common = set("оеаинтсрвлНЧМП")
    return names[max(names, key=lambda page: sum(c in common for c in words.decode(page, "replace")))]


def parse(text: str) -> tuple[dict[str, Any] | None, str, list[Problem]]:
    """The document, the text that it came from, and any problems.

    TOML stops at a repeated key. Here that is a duplicate id, so it is noted and blanked, and the rest of
    the file is still checked.
    """
    lines = text.split("\n")
    for number, written in enumerate(lines, 1):
        if len(written) > _MAX_KEY_PARTS and any(key.count(".") > _MAX_KEY_PARTS for key in _DOTTED.findall(written)):
            cause = f"has a dotted key of over {_MAX_KEY_PARTS} parts"
            return None, text, [Problem((), cause, "Check that it is the right file.", number)]
    problems: list[Problem] = []
    while len(problems) < _MAX_DUPLICATES:
        text = "\n".join(lines) + "\n"
        try:
            return tomllib.loads(text), text, problems
        except (ValueError, RecursionError) as error:
            found = re.search(r"(.*) \(at line (\d+), column", str(error))
            cause, line = (found[1], int(found[2])) if found else (str(error), len(lines))
        if not re.match("Cannot overwrite a value|Cannot declare .* twice", cause):
            remedy = 'Mend the TOML. Text, and any id that is not plain Latin, needs quotes: "Н1".'
            return None, text, [*problems, Problem((), f"is not valid TOML: {cause[:200]}", remedy, line)]
        name = lines[line - 1].split("=")[0].strip()[:100]
        problems.append(Problem((), f"duplicate id or key: {name}", "Rename or remove one of the two.", line))
        if not _blank(lines, line - 1):
            break
    return None, text, problems


def _blank(lines: list[str], index: int) -> bool:
    """Remove a repeated table or one-line entry, keeping the line numbers."""
    if not lines[index].lstrip().startswith("["):
        whole = "=" in lines[index] and not lines[index].lstrip().startswith("{")
        lines[index] = ""
        return whole
    lines[index] = ""
    while (index := index + 1) < len(lines) and not lines[index].lstrip().startswith("["):
        lines[index] = ""
    return True
