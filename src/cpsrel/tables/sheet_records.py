"""What must be seen in an XLS workbook's records: how far its sheets reach, and faulty cells.

The file is a compound file, whose sectors are chained by a table. One chain holds the workbook, as
records that each begin with their type and length. Damage raises a `ValueError`.
"""

import struct
from collections.abc import Iterator

import numpy as np

from cpsrel.tables import limits
from cpsrel.tables.sheet_xml import Fault

_LAST_SECTOR = 0xFFFFFFFA
_ENTRY, _SMALL_SECTOR, _SMALL_STREAM = 128, 64, 4096
_SHEET, _PASSWORD, _SHARED_TEXTS, _END = 0x85, 0x2F, 0xFC, 0x0A
_SIZE, _FORMULA, _TRUTH_OR_ERROR, _NUMBERS = 0x200, 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _TRUTH_OR_ERROR, _NUMBERS, 0x203, 0x204, 0x27E, 0xD6, 0xFD}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_MOST_COLUMNS = 256
_HEAD = struct.Struct("<HH").unpack_from


def scan(source: str, content: bytes) -> list[list[Fault]]:
    """For each sheet in turn, the cells that would be loaded as empty."""
    try:
        stream, starts = _workbook_stream(content), []
        for kind, place in _records(stream, 0):
            if kind == _PASSWORD:
                raise ValueError("it is encrypted")
            if kind == _SHEET:
                starts.append(struct.unpack_from("<I", stream, place)[0])
            if kind == _SHARED_TEXTS and struct.unpack_from("<I", stream, place + 4)[0] > len(
                stream
            ):
                raise ValueError("it claims more texts than it holds")
        return _sheets(source, stream, starts)
    except (struct.error, IndexError):
        raise ValueError("it is cut short") from None


def _sheets(source: str, stream: bytes, starts: list[int]) -> list[list[Fault]]:
    """All are loaded together, each as a full rectangle."""
    found, cells, place = {}, 0, -1
    for start in sorted(starts):
        if start < place or start in found:
            raise ValueError("its sheets overlap")
        faults = found[start] = list[Fault]()
        last_row = last_column = 0
        for kind, place in _records(stream, start):
            if kind in _CELLS:
                row, column = _HEAD(stream, place)
                if row > last_row:
                    last_row = row
                if kind == _NUMBERS:
                    column += _HEAD(stream, place - 4)[1] // 6 - 2
                if column > last_column:
                    last_column = column
                if kind in (_FORMULA, _TRUTH_OR_ERROR) and (error := _error(stream, kind, place)):
                    faults.append(Fault(row, column, error))
            elif kind == _SIZE:
                _require_true_size(stream, place)
        if last_column >= _MOST_COLUMNS:
            raise ValueError("a cell lies beyond the last column")
        limits.require_cells(source, cells := cells + (last_row + 1) * (last_column + 1))
    return [found[start] for start in starts]


def _error(stream: bytes, kind: int, place: int) -> str | None:
    value = stream[place + 6 : place + 14]
    if kind == _TRUTH_OR_ERROR:
        return _ERRORS.get(value[0], "#N/A") if value[1] else None
    return _ERRORS.get(value[2], "#N/A") if value[0] == 2 and value[6:] == b"\xff\xff" else None


def _require_true_size(stream: bytes, place: int) -> None:
    """Room is reserved for the size that a sheet claims."""
    layout = "<IIHH" if _HEAD(stream, place - 4)[1] >= 14 else "<HHHH"
    top, bottom, left, right = struct.unpack_from(layout, stream, place)
    if not (top <= bottom <= 2**16 and left <= right <= _MOST_COLUMNS) and bottom and right:
        raise ValueError("a sheet claims an impossible size")


def _records(stream: bytes, place: int) -> Iterator[tuple[int, int]]:
    """Each one's type, and where its content begins, up to the end of a sheet or of the head."""
    while place < len(stream):
        kind, length = _HEAD(stream, place)
        if kind == _END:
            return
        yield kind, place + 4
        place += 4 + length
    raise ValueError("it is cut short")


def _workbook_stream(content: bytes) -> bytes:
    (shift,) = struct.unpack_from("<H", content, 30)
    tables, directory, _, _, small_table, small_tables, more, _ = struct.unpack_from(
        "<8I", content, 44
    )
    if shift not in (9, 12) or max(tables, small_tables) << shift > len(content):
        raise ValueError("its head is not sound")
    size = 1 << shift
    sectors, listed = content[size:], _numbers(content[76:512])
    while more < _LAST_SECTOR:
        *own, more = _numbers(sectors[more * size : (more + 1) * size])
        listed += own
        if 4 * len(listed) > len(content):
            raise ValueError("its sectors form a loop")
    used = dict.fromkeys(number for number in listed if number < _LAST_SECTOR)
    table = _numbers(b"".join(sectors[number * size : (number + 1) * size] for number in used))
    entries, streams = _chain(sectors, size, table, directory), dict[str, tuple[int, ...]]()
    for place in range(0, len(entries) - _ENTRY + 1, _ENTRY):
        name = entries[place : place + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams.setdefault(name if place else "/", struct.unpack_from("<II", entries, place + 116))
    first, length = streams.get("Workbook") or streams.get("Book") or (0, 0)
    if not 0 < length <= len(content):
        raise ValueError("it holds no sheets")
    small = _chain(sectors, size, table, streams["/"][0]) if small_tables else b""
    small_links = _numbers(_chain(sectors, size, table, small_table)) if small_tables else []
    if length < _SMALL_STREAM:
        return _chain(small, _SMALL_SECTOR, small_links, first)[:length]
    return _chain(sectors, size, table, first)[:length]


def _numbers(content: bytes) -> list[int]:
    return list(np.frombuffer(content, "<u4", len(content) // 4).tolist())


def _chain(sectors: bytes, size: int, table: list[int], number: int) -> bytes:
    parts: dict[int, bytes] = {}
    while number < _LAST_SECTOR:
        if number in parts:
            raise ValueError("its sectors form a loop")
        parts[number] = sectors[number * size : (number + 1) * size]
        number = table[number]
    return b"".join(parts.values())
