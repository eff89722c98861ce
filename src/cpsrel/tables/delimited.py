"""From delimited text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np

from cpsrel.errors import InputError
from cpsrel.tables import limits
from cpsrel.tables.cells import Kind, is_value, kind_of
from cpsrel.tables.table import Cells

# Of two that fit equally well, the earlier is less likely to be part of a cell.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2**20
_BATCH_ROWS = 2**14
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def split(source: str, text: str, delimiter: str | None) -> tuple[Cells, str]:
    """The cells, a row for each record, and the delimiter."""
    head = text[:4096]
    if len(_CONTROL.findall(head.rstrip("\0"))) > len(head) / 20:
        raise InputError(f"{source} is not a table: it is neither text nor a workbook")
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|[\[{]\s*[{\"\[])", head, re.I):
        raise InputError(f"{source} holds HTML, XML or JSON; save the table as CSV or XLSX")
    text = text.replace("\0", "").rstrip("\x1a")
    if hint := re.match(r'"?sep=([^\r\n])"?(?=[\r\n])', text, re.I):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    with _long_cells():
        delimiter = _named(delimiter) if delimiter else _detect(text[:_SAMPLE_CHARACTERS])
        return _grid(source, text, delimiter), delimiter


@contextmanager
def _long_cells() -> Iterator[None]:
    """A tracker's descriptions exceed the csv module's own limit."""
    previous = csv.field_size_limit(limits.MOST_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(previous)


def _named(delimiter: str) -> str:
    names = {name[:-1]: character for character, name in DELIMITERS.items()} | {"\\t": "\t"}
    delimiter = names.get(str(delimiter).lower().removesuffix("s"), delimiter)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"delimiter must be one character, or tab, not {delimiter!r:.60}")
    return delimiter


def _records(text: str, delimiter: str, strict: bool = True) -> Iterator[list[str]]:
    # As bytes, the text takes a quarter of the memory that StringIO would give it.
    content = io.BytesIO(text.encode("utf-8", "replace"))
    lines = io.TextIOWrapper(content, "utf-8", newline=None)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _detect(sample: str) -> str:
    """The delimiter that cuts the most rows into the same number of cells."""
    scores = {delimiter: _agreement(sample, delimiter) for delimiter in DELIMITERS}
    return max(scores, key=lambda delimiter: scores[delimiter])


def _agreement(sample: str, delimiter: str) -> float:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(row for row in islice(_records(sample, delimiter, False), _SAMPLE_ROWS) if row)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    count = max(widths.values())
    cut = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
    if delimiter == " " and any(kind_of(cell) is Kind.TEXT for cell in cut[-1]):
        return -1
    # One column whose values hold commas or spaces has a header that holds none.
    if len(rows[0]) == 1 and all(map(is_value, cut[0])) and is_value(delimiter.join(cut[0])):
        return -1
    # Rows of other widths count a little, so that a ragged table beats no table.
    return count + 0.5 * (len(cut) - count) if 2 * len(cut) > len(rows) else 0


def _grid(source: str, text: str, delimiter: str) -> Cells:
    cells: list[str] = []
    widths: list[int] = []
    # Strict reading catches a stray quote, which would swallow the rows after it.
    records, widest = _records(_without_spaces_after_quotes(text, delimiter), delimiter), 0
    try:
        while True:
            done = len(widths)
            for row in islice(records, _BATCH_ROWS):
                cells += row
                widths.append(len(row))
                if len(row) > widest:
                    widest = len(row)
                    limits.require_extent(source, len(widths), widest)
            limits.require_extent(source, len(widths), widest)
            if len(widths) == done:
                break
    except csv.Error:
        raise InputError(
            f"{source}, row {len(widths) + 1} has a quotation mark that opens a cell but does not "
            "close it at the cell's end; double any quotation mark that is part of the text"
        ) from None
    flat = np.fromiter(cells, object, len(cells))
    if len(flat) == len(widths) * widest:
        return flat.reshape(len(widths), widest)
    grid = np.full((len(widths), widest), "", object)
    grid[np.arange(widest) < np.array(widths)[:, None]] = flat
    return grid


def _without_spaces_after_quotes(text: str, delimiter: str) -> str:
    if delimiter == " " or '" ' not in text:
        return text
    return re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
