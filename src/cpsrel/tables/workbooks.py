"""From one sheet of an XLSX, XLS or ODS workbook to a grid of cells."""

import io
import re
import zipfile
import zlib
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cpsrel import _checks as checks
from cpsrel._text import listing, quoted
from cpsrel.errors import InputError
from cpsrel.tables import limits
from cpsrel.tables.cells import as_text, is_value
from cpsrel.tables.table import Cells

_XLSX_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,9})(\d{1,12})[^<>]*[^/]>"""
)
_ODS_PART = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d{1,12})""")
_DAMAGE = CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError


def read_sheet(source: str, content: bytes, sheet: str | int | None) -> tuple[Cells, str]:
    """The cells from A1 on, and the sheet's name."""
    try:
        if content.startswith(b"PK"):
            _require_moderate_size(source, content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            name = _only_table(source, book) if sheet is None else _named(book.sheet_names, sheet)
            chosen = book.get_sheet_by_name(name)
            last_row, last_column = chosen.end or (-1, -1)
            limits.require_extent(source, last_row + 1, last_column + 1)
            rows = chosen.to_python(skip_empty_area=False)
    except _DAMAGE as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}); it may be damaged, or protected "
            "by a password"
        ) from None
    return np.array(rows, object).reshape(len(rows), len(rows[0]) if rows else 0), name


def _named(names: list[str], sheet: str | int) -> str:
    if isinstance(sheet, str):
        return checks.choice("sheet", sheet, names)
    return names[checks.whole_number("sheet", sheet, 0, len(names) - 1)]


def _only_table(source: str, book: Any) -> str:
    """The one visible sheet with rows of numbers or dates. A cover sheet has none."""
    visible = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]
    if len(visible) == 1:
        return str(visible[0])
    tables = [name for name in visible if _rows_with_values(book.get_sheet_by_name(name)) > 1]
    if len(tables) != 1:
        names = listing(map(quoted, tables or book.sheet_names), 100)
        raise InputError(f"{source} has several sheets; choose one with --sheet: {names}")
    return str(tables[0])


def _rows_with_values(sheet: Any) -> int:
    return sum(any(is_value(as_text(cell)) for cell in row) for row in sheet.to_python(nrows=100))


def _require_moderate_size(source: str, content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so a few bytes can ask for all of memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limits.require_bytes(source, sum(member.file_size for member in members), "unpacks to")
        for member in members:
            if member.filename.lower().endswith(".xml"):
                with archive.open(member) as file:
                    xml = file.read(member.file_size + 1)
                extent = _ods_extent if member.filename == "content.xml" else _xlsx_extent
                limits.require_extent(source, *extent(xml))


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    last_row, letters = 0, set()
    for cell in _XLSX_FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    numbers = (sum((code - 64) * 26**k for k, code in enumerate(name[::-1])) for name in letters)
    return last_row, max(numbers, default=0)


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """The rows of all sheets, which are loaded together, and the columns of the widest."""
    earlier_rows = last_row = last_column = row = column = 0
    for part in _ODS_PART.finditer(xml):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(part[2])) else 1
        if part[1] == b"table":
            earlier_rows, last_row, row = earlier_rows + last_row, 0, 0
        elif part[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in part[2]:
                last_row, last_column = row, max(last_column, column)
    return earlier_rows + last_row, last_column
