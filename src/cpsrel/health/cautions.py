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


def cautions(model: Model, data: Telemetry, monitor: Monitor) -> Iterator[str]:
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
    elif model.max_gap is None and data.ticks is not None and len(data) > 3:
        steps = np.diff(data.ticks)
        if steps.max() > GAP_FACTOR * np.median(steps):
            longest = data.clock.lasting(steps.max())
            yield f"Rows lie up to {longest} apart. If that is a gap in the record, set max_gap."
    for own, column in zip(model.indicators, data.columns, strict=True):
        yield from _doubts(own, column)


def _doubts(own: Indicator, column: Floats) -> Iterator[str]:
    """Signs of a dead sensor that the model scores as a live one."""
    readings = column[own._present(column)]
    low, high = own._range
    if own.better and own.valid is None and len(readings):
        best = readings.max() if own.better == "higher" else readings.min()
        beyond = best - high if own.better == "higher" else low - best
        if beyond > _FAR * (high - low) or (own.better == "lower" and best == -1 and low >= 0):
            yield (
                f"{quoted(own.name)} reads {best:g}, beyond the good end of its range, which "
                "scores 1. If a dead sensor reports that, give missing or valid."
            )
    if own.stuck is None and (run := frozen_run(readings)) >= LONG_RUN:
        yield (
            f"{quoted(own.name)} mostly changes from row to row, but keeps one value for {run:,} "
            f"rows, which are scored as readings. If it was stuck, give stuck = {LONG_RUN}."
        )


def frozen_run(readings: Floats) -> int:
    """The longest run of one value, if readings mostly change at once; otherwise 0."""
    runs = np.diff(np.flatnonzero(np.diff(readings)), prepend=-1, append=len(readings) - 1)
    return int(runs.max()) if len(runs) >= LONG_RUN and np.mean(runs == 1) > 0.8 else 0
