"""Writes a file whole or not at all."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

DRAFTS = ".cpsrel-*.tmp"
"""Readers of Parquet folders pass over names that begin with a dot."""


def write_whole(path: Path, content: bytes, *, sync: bool) -> None:
    draft = path.with_name(DRAFTS.replace("*", secrets.token_hex(8)))
    try:
        with draft.open("xb") as file:
            file.write(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_drafts(folder: Path) -> None:
    """Those of a run that was killed."""
    for draft in folder.glob(DRAFTS):
        draft.unlink()
