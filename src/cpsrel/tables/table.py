"""A table of numbers with named columns."""

from dataclasses import dataclass

from cpsrel._checks import Floats


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: tuple[str, ...]
    values: Floats
    lines: tuple[int, ...]
    """The line of the file that each row came from."""

    def place(self, row: int, column: int) -> str:
        return cell_place(self.source, self.lines[row], self.columns[column])


def cell_place(source: str, line: int, column: str) -> str:
    return f"{source}, row {line}, column {column!r:.60}"
