"""The file of failures that a command reads, and the options for reading it.

The library is imported late, to keep --help quick.
"""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsrel.cli import options
from cpsrel.cli.terminal import say

if TYPE_CHECKING:
    from cpsrel.growth.data import FailureData


@dataclass(frozen=True)
class FailureFile:
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A CSV, TSV, XLSX, XLS or ODS file, - for standard input, or the name of a "
            "bundled table such as tomcat5_masked.",
        ),
    ]
    shape: Annotated[
        str | None, options.holds("NAME", "counts, cumulative, times, gaps or log.")
    ] = None
    time: Annotated[str | None, options.holds("COLUMN", "The column of times or dates.")] = None
    cause: Annotated[str | None, options.holds("COLUMN", "A log's column of causes.")] = None
    period: Annotated[
        str | None,
        options.holds("NAME", "Count a log by hour, day, week, month, quarter, year or a width."),
    ] = None
    components: Annotated[list[str] | None, options.holds("COLUMNS", "The columns of counts.")] = (
        None
    )
    masked: Annotated[str | None, options.holds("COLUMN", "The column of masked failures.")] = None
    count: Annotated[
        str | None, options.holds("COLUMN", "A log's failures in each row, or none.")
    ] = None
    start: Annotated[str | None, options.holds("TIME", "When observation began.")] = None
    end: Annotated[
        str | None, options.holds("TIME", "When it ended. A date includes that day.")
    ] = None
    sheet: options.Sheet = None
    dates: options.Dates = None
    timezone: Annotated[str | None, options.written("ZONE", "Such as Europe/Berlin.")] = None
    decimal: options.Decimal = None
    empty_as_zero: Annotated[
        bool,
        typer.Option(
            "--empty-as-zero",
            help="Read an empty count, or a dash, as none.",
            rich_help_panel="How the file is written",
        ),
    ] = False
    header: options.Header = None
    delimiter: options.Delimiter = None
    encoding: options.Encoding = None

    @property
    def name(self) -> str:
        return options.shown_name(self.file)

    def read(self) -> "FailureData":
        from cpsrel.growth.reading.files import dataset_files, read_failures

        given: dict[str, Any] = asdict(self) | {"components": options.listed(self.components)}
        file = given.pop("file")
        bundled = dataset_files().get(file.casefold())
        return read_failures(bundled if bundled and not os.path.lexists(file) else file, **given)

    def time_of(self, name: str, text: str, data: "FailureData") -> float:
        """A time on the data's clock. A date includes that day."""
        from cpsrel import _checks as checks

        if data._calendar is None or _is_number(text):
            return checks.number(name, text)
        return data._calendar.end_of(name, text, self.dates)

    def announce(self, data: "FailureData") -> None:
        from cpsrel.growth.data import describe

        say(f"{self.name}: {describe(data)}", style="bold")
        say(data.reading or "")

    def document(self, data: "FailureData") -> dict[str, Any]:
        dates = None
        if data.origin and data.dates is not None:
            dates = {"start": data.origin.isoformat(), "end": data.dates[-1].item().isoformat()}
        return {
            "file": self.file,
            "reading": data.reading,
            "intervals": len(data),
            "exact_times": data.exact_times,
            "start": data.start,
            "end": data.end,
            "dates": dates,
            "components": data.components,
            "failures": data.totals.sum(),
            "masked": data.masked.sum(),
            "in_candidate_sets": data.candidate_counts.sum(),
        }


def date_of(data: "FailureData", time: float) -> str | None:
    """For JSON: the moment of a time, if the data are dated."""
    return str(data._calendar.moments(time).astype("M8[s]")) if data._calendar else None


def _is_number(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal()


def reads_failures(command: Callable[..., None]) -> Callable[..., None]:
    """Put the fields of `FailureFile` in place of the command's first parameter."""
    shared = inspect.signature(FailureFile).parameters
    file, *reading = shared.values()
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_file(**given: Any) -> None:
        command(FailureFile(**{name: given.pop(name) for name in shared}), **given)

    parameters = [file, *own, *reading]
    with_file.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_file.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_file
