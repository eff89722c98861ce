"""Writes an output file whole or not at all."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cpsrel._drafts import drafted
from cpsrel.errors import InputError


def is_same_file(path: Path, other: str | Path) -> bool:
    with suppress(OSError, ValueError):
        return path.samefile(os.path.expanduser(other))  # noqa: PTH111 (it never raises)
    return False


def require_destination(
    path: Path | None, *inputs: str | Path, suffixes: tuple[str, ...] = (".html", ".htm")
) -> None:
    """Refuse, before any work is done, a place that cannot take the output or holds an input."""
    if path is None:
        return
    if any(is_same_file(path, source) for source in inputs):
        raise InputError(f"cannot write {path}: it is an input file")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {suffixes[0]}")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir raises for a forbidden folder)
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def replace_file(path: Path, pieces: Iterable[str]) -> None:
    target = Path(os.path.realpath(path))
    try:
        with drafted(target) as draft, draft.open("x", encoding="utf-8") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
