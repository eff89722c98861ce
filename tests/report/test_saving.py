import os

import pytest

from cpsrel import InputError
from cpsrel.report.saving import replace_file


def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = write("old", "out.html")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        replace_file(path, ["new"])
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_replacing_keeps_a_link_and_the_permissions(write):
    path = write("old", "out.html")
    path.chmod(0o640)
    link = path.with_name("link.html")
    link.symlink_to(path)
    replace_file(link, ["new"])
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )
