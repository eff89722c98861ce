"""The --report option."""

from collections.abc import Sequence
from pathlib import Path

from cpsrel.cli.terminal import notify
from cpsrel.report.blocks import Section
from cpsrel.report.saving import replace_file


def write_report(path: Path, title: str, subtitle: str, sections: Sequence[Section]) -> None:
    from cpsrel.report.page import render

    replace_file(path, [render(title, subtitle, sections)])
    notify(f"Wrote {path}")
