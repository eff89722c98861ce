"""Keeps two runs out of one folder. The system frees the lock however a process ends."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cpsrel.errors import InputError

NAME = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    # The file stays: were it removed, two runs could each lock a file of that name.
    with (folder / NAME).open("ab") as file:
        try:
            _set_lock(file.fileno(), held=True)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                raise
            raise InputError(
                f"{folder} is in use by another run; wait for it, or choose another folder"
            ) from None
        try:
            yield
        finally:
            # Closing is not enough if a forked child shares the descriptor.
            _set_lock(file.fileno(), held=False)


def _set_lock(descriptor: int, held: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)
