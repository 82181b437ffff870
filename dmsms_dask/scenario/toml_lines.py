"""Finding a key's line in valid TOML, which `tomllib` does not report."""

import re
from collections import Counter
from collections.abc import Iterator

from dmsms_dask.scenario.fields import Key

_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}'
    r"|'''.*?'{3,5}"
    r'|"(?:\\.|[^"\\])*"'
    r"|'[^']*'"
    r"|#[^\n]*"
    r"|[][{}=,.\n]"
    r"|[^][{}=,.\s#\"']+",
    re.DOTALL,
)


def line_of(text: str, key: Key) -> int | None:
    """The line of `key`, or else of the nearest table around it that the file has."""
    lines = _Scanner(text).lines
    return next((lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in lines), None)


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if not match[0].startswith("#"):
            yield match[0], line
        line += match[0].count("\n")


class _Scanner:
    def __init__(self, text: str) -> None:
        self.lines: dict[Key, int] = {}
        self._lengths: Counter[Key] = Counter()  # of the arrays of tables so far
        self._tokens = _tokens(text + "\n")
        self._advance()
        table: Key = ()
        while self._token:
            if self._token == "\n":
                self._advance()
            elif self._token == "[":
                table = self._header()
            else:
                self._pair(table)

    def _advance(self) -> None:
        self._token, self._line = next(self._tokens, ("", 0))

    def _note(self, key: Key) -> Key:
        self.lines.setdefault(key, self._line)
        return key

    def _skip(self, *tokens: str) -> int:
        skipped = 0
        while self._token in tokens:
            self._advance()
            skipped += 1
        return skipped

    def _dotted(self, key: Key) -> Key:
        while self._token not in ("=", "]", ""):
            if self._lengths[key]:
                key = (*key, self._lengths[key] - 1)
            key = self._note((*key, self._token.strip("\"'")))
            self._advance()
            self._skip(".")
        return key

    def _header(self) -> Key:
        is_array = self._skip("[") == 2
        key = self._dotted(())
        if is_array:
            self._lengths[key] += 1
            key = self._note((*key, self._lengths[key] - 1))
        self._skip("]")
        return key

    def _pair(self, table: Key) -> None:
        key = self._dotted(table)
        self._advance()
        self._value(key)

    def _value(self, key: Key) -> None:
        closing = {"[": "]", "{": "}"}.get(self._token)
        if closing is None:
            while self._token not in (",", "]", "}", "\n", ""):
                self._advance()
            return
        self._advance()
        self._skip("\n")
        position = 0
        while self._token not in (closing, ""):
            if closing == "]":
                self._value(self._note((*key, position)))
            else:
                self._pair(key)
            position += 1
            self._skip(",", "\n")
        self._advance()
