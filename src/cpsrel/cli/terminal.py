"""What commands print: tables and JSON on standard output, everything else on standard error."""

import io
import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cpsrel.errors import InputError

BAD_INPUT = 2
# Control characters, and those that reorder text, would let a name rewrite the terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_QUIET_SECONDS = 1.0


@contextmanager
def running() -> Iterator[None]:
    """Announce compiling, and turn bad input into a short message."""
    from cpsrel.kernels.compiling import before_first_compile

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    notice = "Compiling kernels for this processor. This takes some seconds; later runs reuse them."
    try:
        with before_first_compile(lambda: print(notice, file=sys.stderr)):
            yield
    except InputError as error:
        print(f"Error: {_printable(str(error))}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the share done. It draws a bar once the work proves to be long."""
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(label, total=1.0)
    first_call: list[float] = []

    def report(done: float) -> None:
        # Timed from the first report, so that compiling does not count.
        first_call[:] = first_call or [time.monotonic()]
        bar.update(task, completed=done)
        if time.monotonic() - first_call[0] > _QUIET_SECONDS:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def say(text: str = "", *, style: str = "") -> None:
    console = Console()
    console.print(Text(_printable(text), style), soft_wrap=not console.is_terminal)


def show_notes(notes: Sequence[str]) -> None:
    if notes:
        say()
        say("Notes", style="bold")
    for note in notes:
        say(f"- {note}")


def show_table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text to the left and numbers to the right. Nothing is cut to fit the window."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for column, header in enumerate(headers):
        words = any(isinstance(row[column], str) for row in rows)
        table.add_column(Text(_printable(header)), justify="left" if words else "right")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    Console(width=100_000).print(table)


def show_json(document: Any) -> None:
    """Strict JSON: a number that is infinite or undefined becomes null."""
    print(json.dumps(_finite(document), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _printable(value)
    return "-" if value is None or math.isnan(value) else f"{value:.6g}"


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
