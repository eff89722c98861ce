"""Reads a clean CSV file: UTF-8, commas, one header row, and a number in every cell."""

import csv
import io
import os
import re
from array import array
from collections import Counter
from pathlib import Path

import numpy as np

from cpsrel.errors import InputError
from cpsrel.tables.table import Table, cell_place

MOST_BYTES = 256 * 2**20
# Stricter than float(), which also takes "1_0" and other scripts' digits.
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII | re.I)


def read_csv(path: str | os.PathLike[str]) -> Table:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file, not be a {type(path).__name__}")
    source = os.fspath(path)
    reader = csv.reader(io.StringIO(_read_text(source), newline=""), strict=True)
    rows = (cells for row in reader if any(cells := [cell.strip() for cell in row]))
    values, lines = array("d"), []
    try:
        header = next(rows, None)
        if header is None:
            raise InputError(f"{source} is empty")
        _check_header(header, f"{source}, row {reader.line_num}")
        for cells in rows:
            values.extend(_numbers(cells, header, source, reader.line_num))
            lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{source}, row {reader.line_num} is not valid CSV: {error}") from None
    if not lines:
        raise InputError(f"{source} has a header but no rows")
    return Table(source, tuple(header), np.array(values).reshape(len(lines), -1), tuple(lines))


def _read_text(source: str) -> str:
    try:
        with Path(source).open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {source}: {getattr(error, 'strerror', error)}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{source} is larger than the limit of {MOST_BYTES // 2**20} MiB")
    try:
        if b"\0" not in content:
            return content.decode("utf-8-sig")
        position = content.index(b"\0")
    except UnicodeDecodeError as error:
        position = error.start
    line = content.count(b"\n", 0, position) + 1
    raise InputError(f"{source}, row {line} is not UTF-8 text; save the table as CSV in UTF-8")


def _check_header(header: list[str], place: str) -> None:
    if len(header) == 1 and re.search("[;\t|]", header[0]):
        raise InputError(f"{place}: columns must be separated by commas")
    if _NUMBER.fullmatch(header[0]):
        raise InputError(f"{place} must name the columns, but starts with the number {header[0]}")
    if "" in header:
        raise InputError(
            f"{place} must name the columns, but column {header.index('') + 1} has no name"
        )
    name, uses = Counter(name.casefold() for name in header).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{place} names {uses} columns {name!r:.60}")


def _numbers(cells: list[str], header: list[str], source: str, line: int) -> list[float]:
    if len(cells) != len(header):
        raise InputError(
            f"{source}, row {line} has {len(cells)} cells, but the header has {len(header)}"
        )
    for cell, column in zip(cells, header, strict=True):
        if not _NUMBER.fullmatch(cell):
            found = f"is {cell!r:.60}" if cell else "is empty"
            raise InputError(f"{cell_place(source, line, column)} must be a number, but {found}")
    return [float(cell) for cell in cells]
