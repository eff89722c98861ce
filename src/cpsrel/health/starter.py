"""Writes a commented first model for a table of telemetry."""

import json
from collections import Counter
from typing import Any

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import printable
from cpsrel.errors import InputError
from cpsrel.health import cells
from cpsrel.health.clock import GAP_FACTOR
from cpsrel.health.guesses import guess, is_signed, names_failures
from cpsrel.health.indicators import USUAL_SENTINELS
from cpsrel.health.model import LAYERS
from cpsrel.health.notes import LONG_RUN, frozen_run
from cpsrel.health.reading import is_part_of, time_column
from cpsrel.health.scales import LARGEST
from cpsrel.health.times import column_ticks, wraps
from cpsrel.tables.cells import SWITCHES, Kind, folded
from cpsrel.tables.sources import Source, read_table
from cpsrel.tables.table import Column, Table

_SHORTEST_COUNT = 10
_OPENING = """\
# A starting model for cpsrel health. Check every line marked "guess".
#
# Each range runs from the column's median, which scores 1, to its worst reading or to ten standard
# deviations, whichever is further. Put engineering limits in their place: these ranges come from
# all the rows, so they take the usual for healthy, and let a fit glimpse its held-out part.

threshold = 0.7  # an index below this is an alert
nu = 0.5  # the additive index's share; the rest is geometric"""
_COUPLING = """
# Layers that are worse when they degrade together.
# [coupling]
# communication.control = 0.8

# For a chance of failure, give a horizon and the failures, or else coefficients.
# [prediction]"""


def starting_model(
    path: Source,
    *,
    time: str | int | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    **layout: Any,
) -> str:
    """TOML for a model that runs as it stands. The options are those of `read_telemetry`."""
    table = read_table(path, **layout)
    clock = time_column(table, time, [])
    timing, horizon = _timing(table, clock, dates, decimal)
    others = [column for column in table.columns if not is_part_of(column, clock)]
    marks = [column for column in others if names_failures(column.name)]
    switches = {c: _switches(c) for c in others if c.kind is Kind.TEXT}
    numeric = [c for c in others if c not in marks and (c.kind is Kind.NUMBER or switches.get(c))]
    found, skipped = {}, dict.fromkeys(marks, "it may mark failures; see [prediction]")
    wanted = [(column, switches.get(column, {})) for column in numeric]
    for column, own in zip(numeric, cells.readings(table, wanted, decimal)[0], strict=True):
        if len(own) >= _SHORTEST_COUNT and (np.diff(own) == 1).all():
            skipped[column] = "it counts the rows"
        elif len(kept := own[(np.abs(own) < LARGEST / 100) & ~np.isin(own, USUAL_SENTINELS)]):
            found[column] = kept
    if not found:
        raise InputError(f"{table.source} has no column of readings")
    placed = any(guess(column.name)[0] for column in found)
    lines = [_OPENING, *timing, "", "# Weights must sum to 1. A layer without indicators is left"]
    lines += ["# out, and the weights of the others are scaled up.", "[layers]"]
    weights = LAYERS if placed else {"unplaced": 1.0}
    lines += [f"{name} = {weight}" for name, weight in weights.items()]
    lines += [f"# {name} = {weight}" for name, weight in LAYERS.items() if not placed]
    lines += [_COUPLING, f"# horizon = {horizon}"]
    lines += [f"# failures = {_quoted(marks[0].name if marks else 'COLUMN')}"]
    lines += ["# coefficients = { intercept = ..., unreliability = ... }"]
    counts = Counter(folded(column.name) for column in table.columns)
    for column in others:
        if column not in found:
            reason = skipped.get(column, "it holds no readings")
            lines += ["", f"# Not used: {column.label}, as {reason}."]
            continue
        unique = bool(column.name) and counts[folded(column.name)] == 1
        block = _block(column, found[column], unique, switches.get(column, {}))
        if placed and not guess(column.name)[0]:
            lines += ["", "# Not placed: give it a layer, and remove the # marks."]
            lines += [f"# {line}" for line in block]
        else:
            lines += ["", *block]
    return "\n".join(lines) + "\n"


def _timing(
    table: Table, time: Column | None, dates: str | None, decimal: str | None
) -> tuple[list[str], str]:
    """The lines on time, and a horizon to suggest."""
    if time is None:
        return ['time = "none"  # the rows are numbered; name any column of times'], "12"
    clock, ticks, _ = column_ticks(table, time, dates, decimal)
    steps = np.diff(np.unique(ticks))
    if wraps(time.name, ticks):
        return [f'time = "none"  # guess: {time.label} is only part of a time.'], "12"
    if len(steps) + 1 < len(ticks):
        return [
            f'time = "none"  # guess: {time.label} repeats a time, so the rows are numbered.',
            "# If the table mixes several systems or tags, first give each indicator a column.",
        ], "12"
    step = float(np.quantile(steps, 0.75)) if len(steps) else 1.0
    spans = (count * step for count in (GAP_FACTOR, 12))
    gap, horizon = (
        _quoted(clock.lasting(span).replace(",", "")) if clock.kind == "dates" else f"{span:.3g}"
        for span in spans
    )
    named = any(column.name == time.name for column in table.columns) and time.name
    return [
        f"time = {_quoted(time.name) if named else time.position}  # guess",
        f"max_gap = {gap}  # guess; rows further apart have a gap between them",
    ], horizon


def _switches(column: Column) -> dict[str, float]:
    seen = {folded(text) for text in column.packed.distinct()[1]}
    return SWITCHES if seen & set(SWITCHES) else {}


def _block(column: Column, readings: Floats, unique: bool, words: dict[str, float]) -> list[str]:
    layer, better = guess(column.name)
    # A signed error is as bad on either side.
    better = None if is_signed(column.name) and readings.min() < 0 < readings.max() else better
    name = column.name if unique else f"{column.name} (column {column.position})".strip()
    lines = [f"[indicators.{_quoted(name)}]", *[f"column = {column.position}"] * (not unique)]
    lines.append(f'layer = "{layer or "unplaced"}"  # guess')
    if (readings == -1).any() and (readings >= 0).any() and (readings[readings < 0] == -1).all():
        lines.append("valid = [0, inf]  # guess: -1 stands for no reading")
        readings = readings[readings >= 0]
    least, usual, most = np.quantile(readings, [0, 0.5, 1])
    # From the median deviation, which a fault in the record does not inflate. A count that is
    # mostly 0 has none.
    reach = 10 * (1.4826 * np.median(np.abs(readings - usual)) or readings.std())
    worst = {"lower": most - usual, "higher": usual - least, None: np.ptp(readings)}[better]
    reach = max(reach, worst) or (most - least) or abs(usual) or 1.0
    reach = max(reach, 1e-9 * abs(usual), 1e-20)
    digits = min(3 + max(int(np.log10(max(abs(usual), reach) / reach)), 0) + 1, 15)
    seen = f"seen: {least:g} to {most:g}" if least < most else f"guess: it is always {least:g}"
    if better is None:
        lines.append(f"target = {usual:.{digits}g}  # guess: either side is worse; {seen}")
        lines.append(f"tolerance = {reach:.4g}")
    else:
        low, high = (usual, usual + reach) if better == "lower" else (usual - reach, usual)
        lines += [f'better = "{better}"  # guess', f"min = {low:.{digits}g}  # {seen}"]
        lines.append(f"max = {high:.{digits}g}")
    if frozen_run(readings):
        lines.append(f"stuck = {LONG_RUN}  # guess: so many equal readings mean a dead sensor")
    if words:
        lines.append(f"words = {{ {', '.join(f'{w} = {n:g}' for w, n in words.items())} }}")
    return lines


def _quoted(text: str) -> str:
    """A TOML string, with escapes for what must not be printed."""
    written = json.dumps(text, ensure_ascii=False)
    return "".join(c if printable(c) == c else f"\\u{ord(c):04x}" for c in written)
