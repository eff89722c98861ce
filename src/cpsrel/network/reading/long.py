"""Reads a table with a row for each packet: its time, its path and its delay."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.network import units
from cpsrel.network.delays import Delays, by_path, require_size
from cpsrel.network.names import path_names, select
from cpsrel.network.reading import gaps, headers, rounds
from cpsrel.network.reading.cells import LOSS_WORDS, UNITS, Cells
from cpsrel.network.reading.layouts import RowsLayout
from cpsrel.network.reading.reader import Reader
from cpsrel.network.reading.times import note_skips, read_times
from cpsrel.tables.cells import folded, tidy
from cpsrel.tables.packed import Indices
from cpsrel.tables.table import Column, Mask

_MOST_MISSING = 0.2


def read_rows(reader: Reader, layout: RowsLayout) -> Delays:
    labels, codes = _labels(layout.path)
    chosen = select(reader.wanted, labels) if reader.wanted else list(range(len(labels)))
    split = units.split_units([labels[index] for index in chosen])
    names = reader.wanted or path_names(name for name, _ in split)
    places = np.full(len(labels), -1)
    places[chosen] = np.arange(len(chosen))
    rows = np.flatnonzero(places[codes] >= 0)
    paths, delay = places[codes[rows]], _within(layout.delay, rows)
    own_units = np.array([UNITS.index(unit) for _, unit in split])[paths]
    cells = Cells.of(delay, reader.marks, _units(layout, rows, own_units))
    (series,), unit = reader.delays([cells], [delay.name or delay.label])
    _note_reported_losses(reader, rows[series < np.inf])

    if layout.times:
        times = read_times(reader, [_within(column, rows) for column in layout.times])
        others = _times_of_others(reader, layout, codes, places[codes] < 0, times)
        samples, moments = _samples(
            reader, names, _within(layout.times[-1], rows), times, paths, others
        )
    else:
        samples, moments = _by_position(reader, names, paths)
    require_size(len(moments), len(names))
    values = np.full((len(moments), len(names)), np.inf)
    values[samples, paths] = series
    missing = np.ones(values.shape, bool)
    missing[samples, paths] = False
    if missing.any():
        reader.notes.append(
            "A path without a row at a time has lost that packet: "
            f"{by_path(names, missing.sum(axis=0))}."
        )
    missing[samples, paths] = cells.empty

    def moment(sample: int) -> str:
        row = rows[np.argmax(samples == sample)]
        return quoted(layout.times[-1].text(row)) if layout.times else f"sample {sample + 1}"

    gaps.check_gaps(reader, names, missing, moment)
    note_skips(reader, moments)
    used = [*layout.times, layout.path, layout.delay, *filter(None, [layout.unit])]
    parts = [f"times from {' and '.join(c.label for c in layout.times)}"] * bool(layout.times)
    parts.append(f"paths from {layout.path.label}")
    parts.append(f"delays{f' in {unit}' if unit else ''} from {delay.label}")
    spare = listing(quoted(label) for label, place in zip(labels, places, strict=True) if place < 0)
    parts += [f"paths not used: {spare}"] * bool(spare)
    return reader.finish("a row a packet", parts, used, names, values, unit)


def _within(column: Column, rows: Indices) -> Column:
    whole = len(rows) == len(column.cells)
    return column if whole else column.take(rows)


def _labels(column: Column) -> tuple[list[str], Indices]:
    """The paths in order of appearance, and each row's place among them."""
    codes, texts = column.packed.distinct()
    firsts = np.unique(codes, return_index=True)[1]
    known, labels, places = dict[str, int](), list[str](), np.zeros(len(texts), np.intp)
    for code in np.argsort(firsts):
        if not (key := folded(texts[code])):
            raise column.fault(firsts[code], "must name a path")
        places[code] = known.setdefault(key, len(known))
        labels += [tidy(texts[code])] * (len(known) > len(labels))
    return labels, places[codes]


def _units(layout: RowsLayout, rows: Indices, of_paths: Indices) -> Any:
    """Each row's unit: from a column of units, the path's name or the header, in that order."""
    header = layout.delay.name
    unit = units.unit_of(header) or units.split_units([header])[0][1]
    found = np.where(of_paths, of_paths, UNITS.index(unit or units.unit_of(layout.delay.unit)))
    if layout.unit is None:
        return found
    column = _within(layout.unit, rows)
    codes, texts = column.packed.distinct()
    own = np.array([UNITS.index(units.unit_of(text)) for text in texts])[codes]
    unknown = (own == 0) & np.array([bool(text.strip()) for text in texts])[codes]
    column.refuse(unknown, f"must be one of {listing(units.MILLISECONDS)}")
    return np.where(own, own, found)


def _note_reported_losses(reader: Reader, delivered: Indices) -> None:
    """A logger may write its timeout as the delay, and the outcome in another column."""
    for column in reader.table.columns:
        if len(delivered) and headers.names_remarks(column.name):
            codes, texts = _within(column, delivered).packed.distinct()
            said = np.array([bool(LOSS_WORDS.fullmatch(folded(text))) for text in texts])[codes]
            if said.any():
                first = delivered[said.argmax()]
                reader.notes.append(
                    f"{column.label} says {quoted(column.text(first))} or the like beside "
                    f"{counting(said.sum(), 'delay')}, first in row {column.rows[first]}. They are "
                    "taken as measured; write 'lost' in place of any that are not."
                )


def _times_of_others(
    reader: Reader, layout: RowsLayout, codes: Indices, unused: Mask, times: Floats
) -> Floats:
    """The times of unused paths that keep to the same clock, which show where all others lost."""
    if unused.any():
        with suppress(InputError):
            every = read_times(replace(reader, remarks=[*reader.remarks]), layout.times)
            # Times that are read apart may differ by their origin.
            every += times[0] - every[np.argmin(unused)]
            rows = unused & (every > times.min()) & (every < times.max())
            shared = np.bincount(codes[rows], np.isin(every[rows], times))
            alike = shared >= (1 - _MOST_MISSING) * np.bincount(codes[rows])
            return np.unique(every[rows][alike[codes[rows]]])
    return np.empty(0)


def _samples(
    reader: Reader,
    names: tuple[str, ...],
    clock: Column,
    times: Floats,
    paths: Indices,
    others: Floats,
) -> tuple[Indices, Floats]:
    """Each row's sample, and each sample's time."""
    order = np.lexsort((times, paths))
    steps = np.where(np.diff(paths[order]) == 0, np.diff(times[order]), np.inf)
    if not steps.all():
        pairs = np.flatnonzero(steps == 0)
        first, second = order[pairs[order[pairs + 1].argmin()] :][:2]
        raise InputError(
            f"{clock.source}, rows {clock.rows[first]} and {clock.rows[second]} both give the path "
            f"{quoted(names[paths[first]])} at {quoted(clock.text(first))}; remove one, or name "
            "a column of finer times or of sequence numbers with --time"
        )
    moments = np.union1d(times, others)
    samples, steps = np.searchsorted(moments, times), steps[steps < np.inf]
    apart = "so the paths were not sampled together; name a column of sequence numbers with --time"
    if len(moments) * len(names) > len(times) and len(steps):
        joined = rounds.join_near_times(moments, samples, paths, steps)
        if joined is not None:
            reader.notes.append(
                "The paths' times differ a little. Rows that lie closer together than half the "
                f"time between a path's packets are taken as one sample, which makes "
                f"{counting(joined[-1] + 1, 'sample')} of {len(moments):,} times."
            )
            samples, moments = joined[samples], moments[np.diff(joined, prepend=-1) > 0]
        elif not reader.marks.gaps and rounds.are_split(moments, samples, paths, steps):
            raise InputError(
                f"the paths' times interleave and do not fall into rounds, {apart}, or {gaps.VOUCH}"
            )
    counts = np.bincount(paths)
    if counts.min() < (1 - _MOST_MISSING) * len(moments) and not reader.marks.gaps:
        raise InputError(
            f"the path {quoted(names[counts.argmin()])} has a row at only {counts.min():,} of "
            f"{len(moments):,} times, {apart}, or {gaps.VOUCH}"
        )
    return samples, moments


def _by_position(reader: Reader, names: tuple[str, ...], paths: Indices) -> tuple[Indices, Floats]:
    counts = np.bincount(paths)
    if counts.min() < counts.max():
        raise InputError(
            f"the paths have different numbers of rows ({by_path(names, counts)}), and no column "
            "says which belong together; name one with --time"
        )
    if len(names) > 1:
        reader.notes.append("Without times, the paths' rows are paired in the order of the table.")
    samples = np.empty(len(paths), np.intp)
    samples[np.argsort(paths, kind="stable")] = np.arange(len(paths)) % counts[0]
    return samples, np.arange(float(counts[0]))
