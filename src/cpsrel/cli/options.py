"""Arguments that several commands share. The library is imported late, to keep --help quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cpsrel.growth.data import FailureData

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="A CSV file of failures, or the name of a bundled table such as tomcat5_masked.",
    ),
]
Time = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The column of times, if not the first.")
]
Start = Annotated[float | None, typer.Option(help="When observation began.")]
End = Annotated[float | None, typer.Option(help="When observation ended, for failure times.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]


def read_data(file: str, time: str | None, start: float | None, end: float | None) -> "FailureData":
    from cpsrel.growth.reading import dataset_files, read_failures

    bundled = dataset_files().get(file.casefold())
    path = bundled if bundled and not Path(file).exists() else file
    return read_failures(path, time=time, start=start, end=end)


def listed(values: list[str] | None) -> list[str] | None:
    """The items of an option that may be repeated, or hold several with commas between."""
    if values is None:
        return None
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def data_document(file: str, data: "FailureData") -> dict[str, Any]:
    return {
        "file": file,
        "intervals": len(data),
        "exact_times": data.exact_times,
        "start": data.start,
        "end": data.end,
        "components": data.components,
        "failures": data.totals.sum(),
        "masked": data.masked.sum(),
    }
