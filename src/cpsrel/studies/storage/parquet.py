"""Rows to and from the bytes of a Parquet file."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray


class Labels(NamedTuple):
    """A column of text, as places in a list of names."""

    codes: NDArray[np.integer[Any]]
    names: Sequence[str]


Columns = Mapping[str, NDArray[Any] | Labels]


def encode(columns: Columns) -> bytes:
    """NaN is stored as null, which takes no room."""
    table = pa.table({name: _array(values) for name, values in columns.items()})
    worded = [name for name, values in columns.items() if isinstance(values, Labels)]
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=worded, write_statistics=table.column_names[:2])
    return bytes(sink.getvalue())


def decode(content: bytes) -> Any:
    """An Arrow table."""
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def codes_in(column: Any, names: Sequence[str]) -> NDArray[np.int8]:
    """For a column of `Labels`. Parquet may have numbered them afresh."""
    pieces = []
    for piece in column.chunks:
        places = np.array([names.index(name) for name in piece.dictionary.to_pylist()], np.int8)
        pieces.append(places[piece.indices.to_numpy()])
    return np.concatenate(pieces)


def _array(values: NDArray[Any] | Labels) -> Any:
    if isinstance(values, Labels):
        names = pa.array(values.names, pa.string())
        return pa.DictionaryArray.from_arrays(values.codes.astype(np.int32), names)
    return pa.array(values, from_pandas=True)
