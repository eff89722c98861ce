"""`python -m tests.surface` writes the snapshot afresh."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.surface.snapshot import STORED, Surface

with TemporaryDirectory() as folder:
    STORED.write_text(Surface(Path(folder)).text(), "utf-8")
