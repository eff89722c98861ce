"""Writes an output file whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from cpsrel._drafts import drafted
from cpsrel.errors import InputError


def require_destination(path: Path | None, source: str) -> None:
    """Refuse, before any work is done, a place that cannot take the page or holds the data."""
    if path is None:
        return
    with suppress(OSError):
        if path.samefile(source):
            raise InputError(f"cannot write {path}: it is the input file")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}: a report's name must end in .html")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir raises for a forbidden folder)
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def replace_file(path: Path, text: str) -> None:
    target = Path(os.path.realpath(path))
    try:
        with drafted(target) as draft, draft.open("x", encoding="utf-8") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
