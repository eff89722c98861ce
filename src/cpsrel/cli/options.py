"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page with plots.")
]


def listed(values: list[str] | None) -> list[str] | None:
    """The items of an option that may be repeated, or hold several with commas between."""
    if values is None:
        return None
    return [item.strip() for value in values for item in value.split(",") if item.strip()]
