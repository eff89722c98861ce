"""The --report option."""

import sys
from collections.abc import Sequence
from pathlib import Path

from cpsrel._text import printable
from cpsrel.report.blocks import Section
from cpsrel.report.saving import replace_file


def write_report(path: Path, title: str, subtitle: str, sections: Sequence[Section]) -> None:
    from cpsrel.report.page import render

    replace_file(path, render(title, subtitle, sections))
    print(f"Wrote {printable(str(path))}", file=sys.stderr)
