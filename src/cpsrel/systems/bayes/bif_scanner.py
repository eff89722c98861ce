"""Splits BIF text into words and marks, and knows the line of each."""

import re

from cpsrel._text import quoted
from cpsrel.errors import InputError
from cpsrel.tables import limits

# The format ignores commas, as it does white space.
_BETWEEN = re.compile(r"(?:[\s,\ufeff\u200b\x1a]+|//[^\n]*|/\*.*?\*/)*+", re.S)
_QUOTED = r'["\u201c][^"\u201d\n]*["\u201d]'
_TOKEN = re.compile(rf'[{{}}()\[\];|]|{_QUOTED}|(?:[^\s,{{}}()\[\];|"\u201c/]|/(?![/*]))++')
# Only quoted text may run over lines, so that a lost semicolon cannot swallow a row.
_PROPERTY = re.compile(r'\s*+((?:"[^"]*"|[^";\n])*+)\s*;')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_MARKS = frozenset("{}()[];|")


class Scanner:
    def __init__(self, source: str, text: str) -> None:
        self._source, self._text = source, text
        self._start = self._end = 0
        self.line = 1
        self.token = ""
        """The next to be taken, with any quotation marks; empty at the end."""
        self._advance()

    def place(self, line: int) -> str:
        return f"{self._source}, line {line}"

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.place(self.line)}: {message}")

    def unexpected(self, wanted: str) -> InputError:
        found = quoted(self.token) if self.token else "the end of the file"
        return self.fault(f"expected {wanted}, but found {found}")

    def take(self, word: str) -> bool:
        """Pass a keyword or a mark, if it is next."""
        if found := self.token.lower() == word:
            self._advance()
        return found

    def expect(self, word: str) -> None:
        if not self.take(word):
            raise self.unexpected(f"'{word}'")

    def name(self, wanted: str = "a name") -> str:
        token = self.token
        name = (token[1:-1] if token.startswith(('"', "\u201c")) else token).strip()
        if not name or token in _MARKS:
            raise self.unexpected(wanted)
        limits.require_short(self.place(self.line), name)
        self._advance()
        return name

    def names_until(self, mark: str) -> list[str]:
        names = []
        while not self.take(mark):
            names.append(self.name(f"a name or '{mark}'"))
        return names

    def numbers(self) -> list[float]:
        """Up to a semicolon."""
        numbers = []
        while not self.take(";"):
            if not _NUMBER.fullmatch(self.token):
                raise self.unexpected("a number or ';'")
            numbers.append(float(self.token))
            self._advance()
        return numbers

    def property(self) -> str | None:
        """Pass a property, if one is next, and give its free text."""
        if self.token.lower() != "property":
            return None
        if not (found := _PROPERTY.match(self._text, self._end)):
            raise self.fault("a property must end with ';'")
        self._end = found.end()
        self._advance()
        return found[1]

    def _advance(self) -> None:
        between = _BETWEEN.match(self._text, self._end)
        start = between.end() if between else self._end
        found = _TOKEN.match(self._text, start)
        if start < len(self._text):
            self.line += self._text.count("\n", self._start, start)
            if not found:
                opened = "comment" if self._text[start] == "/" else "quotation mark"
                raise self.fault(f"a {opened} is opened and never closed")
        self.token = found[0] if found else ""
        self._start, self._end = start, start + len(self.token)
