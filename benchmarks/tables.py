"""Prints results as Markdown, ready for the docs."""

from rich import box
from rich.console import Console
from rich.table import Table


def show(headers, rows):
    table = Table(*headers, box=box.MARKDOWN)
    for row in rows:
        table.add_row(*row)
    Console(width=200).print(table)
