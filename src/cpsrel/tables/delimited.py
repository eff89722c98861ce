"""Recognises delimited text, and its delimiter."""

import csv
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from cpsrel.errors import InputError
from cpsrel.tables.cells import Kind, is_value, kind_of
from cpsrel.tables.packed import Indices, Packed
from cpsrel.tables.splitting import records, split_cells

# Of two that fit equally well, the earlier is less likely to be part of a cell.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 2**20
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def split(source: str, text: str, delimiter: str | None) -> tuple[Packed, Indices, list[str], str]:
    """The cells, how many each row had, remarks, and the delimiter."""
    head = text[:4096]
    if len(_CONTROL.findall(head.rstrip("\0"))) > len(head) / 20:
        raise InputError(f"{source} is not a table: it is neither text nor a workbook")
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|[\[{]\s*[{\"\[])", head, re.I):
        raise InputError(f"{source} holds HTML, XML or JSON; save the table as CSV or XLSX")
    text, zeros = text.rstrip("\0\x1a"), []
    if (zero := text.find("\0")) >= 0:
        # Dropping them would make one number of two. So marked, they spoil only their own cells.
        line = text.count("\n", 0, zero) + 1
        text, zeros = (
            text.replace("\0", "\ufffd"),
            [f"zero bytes marked as damage (first line {line})"],
        )
    if hint := re.match(r'"?sep=([^\r\n])"?(?=[\r\n])', text, re.I):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = _named(delimiter) if delimiter else _detect(text[:_SAMPLE_CHARACTERS])
    cells, widths, remarks = split_cells(source, text, delimiter)
    return cells, widths, zeros + remarks, delimiter


def closing_empty_cells(text: str) -> int:
    """The last lines that hold only "", which is how a single column shows a missing value."""
    return text[len(text.rstrip('"\r\n')) :].count('\n""')


def _named(delimiter: str) -> str:
    names = {name[:-1]: character for character, name in DELIMITERS.items()} | {"\\t": "\t"}
    delimiter = names.get(str(delimiter).lower().removesuffix("s"), delimiter)
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise InputError(f"delimiter must be one character, or tab, not {delimiter!r:.60}")
    return delimiter


def _detect(sample: str) -> str:
    """The delimiter that cuts the most rows into the same number of cells."""
    scores = {delimiter: _agreement(sample, delimiter) for delimiter in DELIMITERS}
    return max(scores, key=lambda delimiter: scores[delimiter])


def _agreement(sample: str, delimiter: str) -> float:
    rows: list[list[str]] = []
    with suppress(csv.Error), records(sample, delimiter, strict=False) as found:
        rows.extend(row for row in islice(found, _SAMPLE_ROWS) if row)
    if delimiter == " ":
        # Spaces at the end of a line part nothing.
        rows = [row[:-1] if len(row) > 1 and not row[-1] else row for row in rows]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    count = max(widths.values())
    cut = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
    if delimiter == " " and any(kind_of(cell) is Kind.TEXT for cell in cut[len(cut) // 2]):
        return -1
    # One column whose values hold commas or spaces has a header that holds none.
    if len(rows[0]) == 1 and all(map(is_value, cut[0])) and is_value(delimiter.join(cut[0])):
        return -1
    # Rows of other widths count a little, so that a ragged table beats no table.
    agreeing = count + 0.5 * (len(cut) - count) if 2 * len(cut) > len(rows) else 0
    # Decimal commas cut rows evenly too, but leave pieces such as "5;3" that are not values.
    middle = cut[len(cut) // 2]
    return agreeing * (1 + sum(map(is_value, middle)) / len(middle))
