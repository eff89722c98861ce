"""What a reader of the index should know about the model and the record."""

from collections.abc import Iterator

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.health.clock import GAP_FACTOR, spelt
from cpsrel.health.indicators import Indicator
from cpsrel.health.model import Model
from cpsrel.health.monitor import Monitor
from cpsrel.health.telemetry import Telemetry

LONG_RUN = 30
_FAR = 4
"""In widths of the range."""


def notes_on(model: Model, data: Telemetry, monitor: Monitor) -> Iterator[str]:
    if idle := [name for name in model._stated if name not in model.weights]:
        yield (
            f"These layers have no indicators, so the index says nothing of them: {listing(idle)}. "
            "The weights of the others are scaled to sum to 1."
        )
    if counts := [f"{name} {count:,}" for name, count in monitor.missing.items() if count]:
        yield f"Missing readings score 0, the worst. Their counts: {listing(counts)}."
    if gaps := monitor.gaps:
        yield (
            f"The record has {counting(len(gaps), 'gap')}, the first from {spelt(gaps[0][0])} to "
            f"{spelt(gaps[0][1])}. Health in a gap is unknown, and no alert runs across one."
        )
    elif model.max_gap is None and data._ticks is not None and len(data) > 3:
        steps = np.diff(data._ticks)
        if steps.max() > GAP_FACTOR * np.median(steps):
            longest = data._clock.lasting(steps.max())
            yield f"Rows lie up to {longest} apart. If that is a gap in the record, set max_gap."
    yield from _signs_of_death(model, data)


def _signs_of_death(model: Model, data: Telemetry) -> Iterator[str]:
    """Readings that the model scores as live ones, but that a dead sensor would give."""
    coded, frozen, constant = [], [], []
    for own, column in zip(model.indicators, data._columns, strict=True):
        if not len(readings := column[own._present(column)]):
            continue
        if (code := _flattering_code(own, readings)) is not None:
            coded.append(f"{quoted(own.name)} reads {code:g}")
        if own.stuck is None and (run := frozen_run(readings)) >= LONG_RUN:
            frozen.append(f"{quoted(own.name)} keeps one value for {run:,} rows")
        if own.stuck is None and len(readings) >= LONG_RUN and not np.ptp(readings):
            constant.append(quoted(own.name))
    if coded:
        yield (
            f"Beyond the good end of the range, and so scored 1: {listing(coded)}. If a dead "
            "sensor reports that, give missing or valid."
        )
    if frozen:
        yield (
            f"Scored as readings, though they mostly change from row to row: {listing(frozen)}. "
            f"If that is a stuck sensor, give stuck = {LONG_RUN}."
        )
    if constant:
        yield f"These never change: {listing(constant)}. If that is a stuck sensor, give stuck."


def _flattering_code(own: Indicator, readings: Floats) -> float | None:
    """The best reading, if it is far out of range, or a lone 0 or -1 below it."""
    if own.better is None or own.valid is not None:
        return None
    low, high = own._range
    if own.better == "higher":
        best = float(readings.max())
        return best if best - high > _FAR * (high - low) else None
    best = float(readings.min())
    lone = best in (0, -1) and best < low and not ((readings > best) & (readings < low / 2)).any()
    return best if lone or (best == -1 and low >= 0) or low - best > _FAR * (high - low) else None


def frozen_run(readings: Floats) -> int:
    """The longest run of one value, if readings mostly change at once; otherwise 0."""
    runs = np.diff(np.flatnonzero(np.diff(readings)), prepend=-1, append=len(readings) - 1)
    return int(runs.max()) if len(runs) >= LONG_RUN and np.mean(runs == 1) > 0.8 else 0
