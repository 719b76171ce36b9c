"""Finds the line of each key in a valid TOML text, which no parser reports."""

import re
import tomllib
from collections import Counter

from blockpost.topology.problems import KeyPath

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[\n\[\]{},=.]|[^\s\[\]{},=."'#]+''',
    re.DOTALL,
)


class Locator:
    def __init__(self, text: str) -> None:
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")
        self._tokens.reverse()
        self._lines: dict[KeyPath, int] = {}
        self._document()

    def line(self, where: KeyPath) -> int:
        """The line of that key, or else of the nearest table around it."""
        while where and where not in self._lines:
            where = where[:-1]
        return self._lines.get(where, 1)

    def _next_is(self, *tokens: str) -> bool:
        return self._tokens[-1][0] in tokens

    def _skip(self, *tokens: str) -> None:
        while self._tokens and self._next_is(*tokens):
            self._tokens.pop()

    def _document(self) -> None:
        table: KeyPath = ()
        arrays: Counter[KeyPath] = Counter()
        self._skip("\n")
        while self._tokens:
            if self._next_is("["):
                line = self._tokens.pop()[1]
                is_array = self._next_is("[")
                self._skip("[")
                table = self._key(())
                if is_array:
                    arrays[table] += 1
                    table = (*table, arrays[table] - 1)
                    self._lines[table] = line
            else:
                self._pair(table)
            self._skip("]", "\n")

    def _key(self, path: KeyPath) -> KeyPath:
        while not self._next_is("=", "]"):
            token, line = self._tokens.pop()
            if token != ".":
                path = (*path, tomllib.loads(f"key = {token}")["key"] if token[0] in "\"'" else token)
                self._lines.setdefault(path, line)
        return path

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table)
        self._skip("=")
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        if not self._next_is("[", "{"):
            while not self._next_is(",", "]", "}", "\n"):
                self._tokens.pop()
            return
        is_array = self._tokens.pop()[0] == "["
        index = 0
        self._skip("\n")
        while not self._next_is("]", "}"):
            if is_array:
                self._lines[(*path, index)] = self._tokens[-1][1]
                self._value((*path, index))
                index += 1
            else:
                self._pair(path)
            self._skip(",", "\n")
        self._tokens.pop()
