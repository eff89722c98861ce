"""Cells as spans of one UTF-8 buffer, so that a long column needs no Python string for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Bytes = NDArray[np.uint8]

WIDEST = 256
"""The most bytes in a cell that is handled as a row of a matrix. The buffer has as many spare."""
_MANY_CELLS = 10_000
# Entry k keeps the first k bytes of a word.
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], "<u8")


@dataclass(frozen=True, eq=False)
class Packed:
    """Indexed and iterated like an array of strings."""

    buffer: bytes
    starts: Indices
    ends: Indices
    doubled_quotes: bool = False

    @classmethod
    def of(cls, texts: list[str]) -> Self:
        joined = "".join(texts).encode("utf-8", "replace")
        sized = texts if joined.isascii() else [text.encode("utf-8", "replace") for text in texts]
        lengths = np.fromiter(map(len, sized), np.intp, len(texts))
        ends = np.cumsum(lengths)
        return cls(joined + bytes(WIDEST), ends - lengths, ends)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.starts.shape

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> Any:
        starts, ends = self.starts[index], self.ends[index]
        return replace(self, starts=starts, ends=ends) if starts.ndim else self._text(starts, ends)

    def __iter__(self) -> Iterator[str]:
        return map(self._text, self.starts.tolist(), self.ends.tolist())

    def _text(self, start: Any, end: Any) -> str:
        text = self.buffer[start:end].decode()
        return text.replace('""', '"') if self.doubled_quotes else text

    def begin_visibly(self) -> NDArray[np.bool_]:
        """Which cells surely hold more than spaces. In UTF-8, these first bytes begin no space."""
        first = np.frombuffer(self.buffer, np.uint8)[self.starts]
        visible = (first > 0x20) & (first != 0xC2) & ((first < 0xE1) | (first > 0xE3))
        return np.asarray(visible & (self.ends > self.starts))

    def matrix(self) -> Bytes | None:
        """A row of bytes for each cell, filled up with zeros. None if some cell is too long."""
        lengths = self.ends - self.starts
        shortest, longest = int(lengths.min(initial=WIDEST)), int(lengths.max(initial=0))
        if longest > WIDEST:
            return None
        width = max(-(-longest // 8), 1) * 8
        matrix = sliding_window_view(np.frombuffer(self.buffer, np.uint8), width)[self.starts]
        for word in range(shortest // 8, width // 8):
            matrix.view("<u8")[:, word] &= _FIRST_BYTES[np.clip(lengths - 8 * word, 0, 8)]
        return np.asarray(matrix)

    def distinct(self) -> tuple[Indices, list[str]]:
        """The different texts, and for each cell the index of its own."""
        if (matrix := self.matrix()) is None:
            seen: dict[str, int] = {}
            return np.array([seen.setdefault(text, len(seen)) for text in self]), list(seen)
        codes, examples = group_rows(matrix)
        return codes, list(self[examples])


def outlines(matrix: Bytes) -> tuple[Indices, list[str]]:
    """Like `Packed.distinct`, with every digit taken for a 9."""
    digits = (matrix - np.uint8(ord("0"))) < 10
    outlined = np.maximum(matrix, digits.view(np.uint8) * np.uint8(ord("9")))
    codes, examples = group_rows(outlined)
    return codes, [outlined[row].tobytes().rstrip(b"\0").decode() for row in examples]


def group_rows(matrix: Bytes) -> tuple[Indices, Indices]:
    """A code for each row, the same for equal rows, and for each code a row that has it."""
    codes, count = np.zeros(len(matrix), np.intp), min(len(matrix), 1)
    for words in matrix.view(np.uint64).T:
        if (words != words[:1]).any():
            own, kinds = _number(words)
            codes, count = _number(codes * kinds + own) if count > 1 else (own, kinds)
    examples = np.empty(count, np.intp)
    examples[codes] = np.arange(len(codes))
    return codes, examples


def _number(values: NDArray[Any]) -> tuple[Indices, int]:
    if len(values) < _MANY_CELLS:
        kinds, codes = np.unique(values, return_inverse=True)
        return codes, len(kinds)
    # Hashing beats sorting by more than pandas takes to import.
    import pandas as pd

    codes, kinds = pd.factorize(values, size_hint=1024)
    return codes, len(kinds)
