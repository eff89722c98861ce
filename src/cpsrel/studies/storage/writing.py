"""Writes a file whole or not at all."""

import os
from pathlib import Path

from cpsrel._drafts import DRAFTS, drafted


def write_whole(path: Path, content: bytes, *, sync: bool) -> None:
    with drafted(path) as draft, draft.open("xb") as file:
        file.write(content)
        if sync:
            file.flush()
            os.fsync(file.fileno())


def remove_drafts(folder: Path) -> None:
    """Those of a run that was killed."""
    for draft in folder.glob(DRAFTS):
        draft.unlink()
