"""The manual's pages, and the fenced blocks in them."""

import re
from typing import NamedTuple

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block may be indented, as an item of a list is.
_FENCED = re.compile(r"^( *)(`{3,}|~{3,})([^\n]*)\n(.*?)^ *\2$", re.S | re.M)


class Block(NamedTuple):
    language: str
    text: str


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(text):
    return [
        Block(language.strip(), re.sub(f"^{indent}", "", body, flags=re.M))
        for indent, _, language, body in _FENCED.findall(text)
    ]


def prose(page):
    return _FENCED.sub("", page.read_text("utf-8"))
