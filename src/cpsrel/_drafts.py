"""Replaces a file in one step, so that a failed write leaves the old one whole."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

DRAFTS = ".cpsrel-*.tmp"
"""Readers of Parquet folders pass over names that begin with a dot."""


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A new name beside `path`. What is written there takes its place, unless there is an error."""
    draft = path.with_name(DRAFTS.replace("*", secrets.token_hex(8)))
    try:
        yield draft
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
