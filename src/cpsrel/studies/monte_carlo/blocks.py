"""Deals a scenario's rows out in blocks of one size, so that sums round alike for any chunks."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsrel.studies.monte_carlo.columns import STATUSES
from cpsrel.studies.storage.parquet import codes_in

Block = dict[str, NDArray[Any]]
"""By column: a row for each of a replicate's rows, and a column a replicate."""

_BLOCK_ROWS = 2**15
_LABELS = ("scenario", "replicate", "estimator", "component", "status")


def blocks_of(tables: Iterable[Any], width: int) -> Iterator[Block]:
    """`width` is the number of rows that a replicate has."""
    size = max(_BLOCK_ROWS // width, 1) * width
    pieces: list[Block] = []
    held = 0
    for table in tables:
        columns = {n: table[n].to_numpy() for n in table.column_names if n not in _LABELS}
        columns["status"] = codes_in(table["status"], STATUSES)
        at = 0
        while at < len(table):
            taken = min(size - held, len(table) - at)
            pieces.append({name: values[at : at + taken] for name, values in columns.items()})
            at, held = at + taken, held + taken
            if held == size:
                yield _joined(pieces, width)
                pieces, held = [], 0
    if pieces:
        yield _joined(pieces, width)


def _joined(pieces: list[Block], width: int) -> Block:
    return {
        name: np.concatenate([piece[name] for piece in pieces]).reshape(-1, width).T.copy()
        for name in pieces[0]
    }
