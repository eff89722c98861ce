"""How results look in a notebook."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from cpsrel._text import printable


def summary(title: str, table: pd.DataFrame, notes: Iterable[str]) -> str:
    """The classes keep Jupyter from reading a name with dollar signs as mathematics."""
    items = "".join(f"<li>{escape(printable(note))}</li>" for note in notes)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{escape(printable(title))}</b></p>"
        f"{table.to_html(max_rows=12, max_cols=20, border=0)}<ul>{items}</ul></div>"
    )
