"""The summary of a finished study, and its rows."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsrel import _checks as checks
from cpsrel._frozen import FrozenDict
from cpsrel._text import counting, printable
from cpsrel.errors import InputError
from cpsrel.studies import extras
from cpsrel.studies.plans import MONTE_CARLO
from cpsrel.studies.storage.chunks import Chunks
from cpsrel.studies.storage.manifest import Manifest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """A finished study, of the `kind` "monte_carlo" or "sweep".

    `tables` holds its summary: "scenarios", "estimates", "statuses" and "choices"; or for a sweep,
    "files", "best" and "choices". Read `notes` before the numbers.
    """

    kind: str
    title: str | None
    folder: Path
    tables: "Mapping[str, pd.DataFrame]"
    notes: tuple[str, ...]
    _manifest: Manifest

    def rows(self, scenario: int | None = None) -> "pd.DataFrame":
        """The stored rows, all in memory; or those of one scenario, by its number.

        There is a row for each replicate, estimator and component; or in a sweep, for each file,
        degree and bandwidth.
        """
        import pandas as pd
        import pyarrow as pa

        chunks = Chunks(self.folder, self._manifest)
        parts = chunks.complete()
        if scenario is not None:
            if self.kind != MONTE_CARLO:
                raise InputError("a sweep has no scenarios")
            parts = [parts[checks.whole_number("scenario", scenario, 0, len(parts) - 1)]]
        tables = [table for part in parts for table in chunks.tables(part)]
        frame: pd.DataFrame = pa.concat_tables(tables).to_pandas(use_threads=False)
        # The order in which Parquet lists labels depends on where the chunks were cut.
        for name in frame.select_dtypes("category"):
            labels = frame[name].cat.remove_unused_categories()
            frame[name] = labels.cat.reorder_categories(sorted(labels.cat.categories))
        return frame

    def __repr__(self) -> str:
        sizes = [f"{name} ({counting(len(rows), 'row')})" for name, rows in self.tables.items()]
        return printable(f"<StudyResult: {', '.join(sizes)} in {self.folder}>")


def read_study(folder: str | os.PathLike[str]) -> StudyResult:
    """Open a finished study, without its description or input files. Nothing is written."""
    extras.require_pyarrow()
    path = as_folder(folder)
    return summarise(Chunks(path, Manifest.read(path)))


def summarise(chunks: Chunks) -> StudyResult:
    from cpsrel.studies.monte_carlo import summary as monte_carlo
    from cpsrel.studies.sweeps import summary as sweeps

    manifest = chunks.manifest
    parts = [chunks.tables(part) for part in chunks.complete()]
    tables, notes = (monte_carlo if manifest.kind == MONTE_CARLO else sweeps).summary(
        manifest, parts
    )
    folder = chunks.folder.absolute()
    return StudyResult(
        manifest.kind, manifest.title, folder, FrozenDict(tables), tuple(notes), manifest
    )


def as_folder(value: Any) -> Path:
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"folder must be a path, not {value!r:.60}")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises for an unknown user)
