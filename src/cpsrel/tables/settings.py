"""Reads a TOML description, and checks its keys."""

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.tables import encodings
from cpsrel.tables.sources import load

MOST_BYTES = 2**20
Settings = dict[str, Any]


def read_settings(path: Any) -> tuple[str, Settings]:
    """The name of a file, an open file or standard input ("-"), and what it holds."""
    source, content = load(path)
    return source, parse_settings(source, content)


def parse_settings(source: str, content: bytes | str) -> Settings:
    if len(content) > MOST_BYTES:
        raise InputError(f"{source} is larger than the limit of 1 MiB for a TOML description")
    text = encodings.decode(source, content, None)[0] if isinstance(content, bytes) else content
    lines = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(lines)
    except RecursionError:
        raise InputError(f"{source} nests its lists or tables too deeply") from None
    except ValueError as error:
        curly = any(mark in text for mark in "\u201c\u201d\u2018\u2019")
        advice = "; it has curly quotation marks, and TOML needs straight ones" * curly
        raise InputError(f"{source} is not valid TOML: {error}{advice}") from None


def located(folder: Path, name: Any) -> Path:
    """A file that a description names, perhaps on Windows, from the description's own folder."""
    if not isinstance(name, str) or not name:
        raise InputError(f"a file's name must be text in quotation marks, not {name!r:.60}")
    path = Path(name.replace("\\", "/"))
    path = path if name.startswith(("~/", "~\\")) else folder / path
    # A bare "-" would be standard input.
    return path.absolute() if str(path) == "-" else path


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def table(
    value: Any, optional: Iterable[str] | None = None, required: Iterable[str] = ()
) -> Settings:
    """A table with these keys, or without `optional`, with any."""
    if not isinstance(value, dict):
        advice = "; give each its own [section.NAME]" * isinstance(value, list)
        raise InputError(f"a table of keys is needed, not {value!r:.60}{advice}")
    if optional is not None:
        allowed = [*required, *optional]
        if strange := [key for key in value if key not in allowed]:
            raise checks.unknown("key", strange[0], allowed)
    if missing := [key for key in required if key not in value]:
        raise InputError(f"the key {missing[0]!r} is missing")
    return value
