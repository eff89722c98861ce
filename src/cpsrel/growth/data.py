"""Failure data: counts in intervals, by component or in total, or exact failure times."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel._checks import Floats, Place
from cpsrel.errors import InputError

TOTAL = "total"
MASKED_NAMES = ("masked", "unknown", "undetermined")
MOST_INTERVALS = 10_000_000
MOST_COMPONENTS = 1_000
# The span may be this many times the narrowest interval, which a double then still resolves.
_FINEST = 1e15

Places = Callable[[str], Place]
"""From an argument's name to the wording of its elements' places."""


@dataclass(frozen=True, eq=False, repr=False)
class FailureData:
    """Failures seen from `start` to `end`. Build it with one of the `from_` methods."""

    time: Floats
    """The end of each interval; with exact times, each distinct time and then the end."""
    counts: Floats
    """Failures of known cause: a row an interval, a column a component."""
    masked: Floats
    """Failures of unknown cause in each interval."""
    components: tuple[str, ...]
    start: float
    exact_times: bool = False
    notes: tuple[str, ...] = ()
    """What was assumed about the input."""

    @classmethod
    def from_counts(
        cls,
        time: ArrayLike,
        counts: ArrayLike | Mapping[str, ArrayLike],
        *,
        masked: ArrayLike | None = None,
        components: Iterable[str] | None = None,
        start: float | None = None,
    ) -> Self:
        """Failures in each interval (time[j-1], time[j]]. Intervals may have any widths.

        `counts` is one series, a table with a column for each component, a DataFrame, or a mapping
        from names to series. Observation starts at 0 if the first time is about one interval long.
        For labels such as 2008, 2009, ... it starts one interval before the first, and `notes` says
        so. `start` overrides both.
        """
        return cls(**counted(time, counts, masked, components, start, checks.element_of))

    @classmethod
    def from_cumulative(
        cls, time: ArrayLike, cumulative: ArrayLike, *, start: float | None = None
    ) -> Self:
        """Failures up to each time. A first row of zero, at time 0 or `start`, is the origin."""
        return cls(**accumulated(time, cumulative, start, checks.element_of))

    @classmethod
    def from_times(
        cls, times: ArrayLike, *, start: float | None = None, end: float | None = None
    ) -> Self:
        """The time of each failure, in any order, seen from `start` (0) to `end` (the last)."""
        return cls(**timed(times, start, end, checks.element_of))

    @property
    def end(self) -> float:
        return float(self.time[-1])

    @property
    def totals(self) -> Floats:
        """The system's failures in each interval, masked ones included."""
        return np.asarray(self.counts.sum(axis=1) + self.masked)

    @property
    def cumulative(self) -> Floats:
        """The system's failures up to each time, masked ones included."""
        return np.cumsum(self.totals)

    def __post_init__(self) -> None:
        for name in ("time", "counts", "masked"):
            object.__setattr__(self, name, checks.frozen(getattr(self, name)))
        # Kernels trust these shapes, and this constructor can be reached directly.
        rows = self.time.size
        shapes = self.time.shape, self.counts.shape, self.masked.shape
        if not rows or shapes != ((rows,), (rows, len(self.components)), (rows,)):
            raise InputError(f"time, counts and masked have shapes {shapes}, which do not match")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<FailureData: {describe(self)}>"


def describe(data: FailureData) -> str:
    text = f"{data.totals.sum():.15g} failures"
    if data.masked.any():
        text += f" ({data.masked.sum():.15g} masked)"
    if len(data.components) > 1:
        text += f" of {len(data.components)} components"
    text += " at exact times" if data.exact_times else f" in {len(data)} intervals"
    return f"{text}, from time {data.start:.12g} to {data.end:.12g}"


def counted(
    time: Any, counts: Any, masked: Any, components: Any, start: float | None, places: Places
) -> dict[str, Any]:
    """The checked fields of a `FailureData`, from counts in intervals."""
    time = _interval_ends(time, places)
    table, labels = _count_table(counts)
    if table.ndim not in (1, 2) or len(table) != len(time) or table.size == 0:
        raise InputError(
            f"counts must have a row for each of the {len(time)} times and a column for each "
            f"component, but has shape {table.shape}"
        )
    checks.require_counts(table, places("counts"))
    table = table.reshape(len(time), -1)
    names = _component_names(labels if components is None else components, table.shape[1])
    masked = np.zeros(len(time)) if masked is None else _per_time("masked", masked, time, places)
    if not table.any():
        raise InputError(
            "every failure is masked, so nothing tells the components apart; to fit the system "
            "alone, give the totals as the counts"
            if masked.any()
            else "there are no failures at all, so there is nothing to fit"
        )
    start, notes = _infer_start(time) if start is None else (checks.number("start", start), ())
    _require_span(time, start, places("time"))
    fields = {"time": time, "counts": table, "masked": masked, "components": names}
    return fields | {"start": start, "notes": notes}


def accumulated(time: Any, cumulative: Any, start: float | None, places: Places) -> dict[str, Any]:
    """The checked fields of a `FailureData`, from cumulative counts."""
    time = _interval_ends(time, places)
    cumulative = _per_time("cumulative", cumulative, time, places)
    counts = np.diff(cumulative, prepend=0.0)
    if counts.min() < 0:
        row = int(np.argmax(counts < 0))
        raise InputError(
            f"{places('cumulative')((row,))} falls from {cumulative[row - 1]:.15g} to "
            f"{cumulative[row]:.15g}, but a cumulative count cannot fall"
        )
    origin = 0.0 if start is None else checks.number("start", start)
    if len(time) > 1 and cumulative[0] == 0 and time[0] == origin:
        fields = counted(time[1:], counts[1:], None, None, origin, places)
        note = f"The first row, no failures by time {origin:.12g}, is the start of observation."
        return fields | {"notes": (note,)}
    return counted(time, counts, None, None, start, places)


def timed(times: Any, start: float | None, end: float | None, places: Places) -> dict[str, Any]:
    """The checked fields of a `FailureData`, from failure times."""
    times = _times("times", times, places)
    if len(times) == 0:
        raise InputError("there are no failures at all, so there is nothing to fit")
    start = 0.0 if start is None else checks.number("start", start)
    rule = f"must be after the start of observation, {start:.15g} (set it with start)"
    checks.refuse(times <= start, times, places("times"), rule)
    time, counts = np.unique(times, return_counts=True)
    notes: tuple[str, ...] = ()
    if end is None:
        notes = ("Observation is taken to end at the last failure; if it went on, give its end.",)
    else:
        end = checks.number("end", end)
        rule = f"must not be after the end of observation, {end:.15g}"
        checks.refuse(times > end, times, places("times"), rule)
        if end > time[-1]:
            time, counts = np.append(time, end), np.append(counts, 0)
    _require_span(time, start, lambda _: "a time", narrowest=time[0] - start)
    fields = {"time": time, "counts": counts[:, None], "masked": np.zeros(len(time))}
    return fields | {"components": (TOTAL,), "start": start, "exact_times": True, "notes": notes}


def _times(name: str, values: Any, places: Places) -> Floats:
    time = checks.as_floats(name, values)
    if time.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {time.shape}")
    if len(time) > MOST_INTERVALS:
        raise InputError(f"{name} has {len(time)} values, and the limit is {MOST_INTERVALS}")
    checks.require_moderate(time, places(name))
    return time


def _interval_ends(values: Any, places: Places) -> Floats:
    time = _times("time", values, places)
    if len(time) == 0:
        raise InputError("too few points: time is empty")
    if (unordered := time[1:] <= time[:-1]).any():
        row = int(np.argmax(unordered)) + 1
        now, before = time[row], time[row - 1]
        fault = f"repeats {now:.15g}" if now == before else f"is {now:.15g}, after {before:.15g}"
        raise InputError(f"{places('time')((row,))} {fault}, but interval ends must increase")
    return time


def _per_time(name: str, values: Any, time: Floats, places: Places) -> Floats:
    series = checks.as_floats(name, values)
    if series.shape != time.shape:
        raise InputError(
            f"{name} must have a value for each of the {len(time)} times, but has shape "
            f"{series.shape}"
        )
    checks.require_counts(series, places(name))
    return series


def _count_table(counts: Any) -> tuple[Floats, list[Any] | None]:
    """The counts, and the names that they carry."""
    if isinstance(counts, Mapping):
        return checks.as_floats("counts", list(counts.values())).T, list(counts)
    labels = list(counts.columns) if hasattr(counts, "columns") else None
    return checks.as_floats("counts", counts), labels


def _component_names(labels: Any, count: int) -> tuple[str, ...]:
    if count > MOST_COMPONENTS:
        raise InputError(f"counts has {count} components, and the limit is {MOST_COMPONENTS}")
    if labels is None:
        return (TOTAL,) if count == 1 else tuple(f"C{i + 1}" for i in range(count))
    names = checks.names("components", labels)
    if len(names) != count:
        raise InputError(f"components has {len(names)} names, but counts has {count} columns")
    repeated, uses = Counter(name.casefold() for name in names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"components names {repeated!r} {uses} times, ignoring letter case")
    for name in names:
        if name.casefold() in MASKED_NAMES:
            raise InputError(f"counts has a column {name!r}: pass that as masked, or rename it")
    return names


def _infer_start(time: Floats) -> tuple[float, tuple[str, ...]]:
    gaps = np.diff(time) if len(time) > 1 else np.array([abs(time[0]) or 1.0])
    step = float(np.median(gaps))
    regular = np.mean(np.abs(gaps - step) <= 0.15 * step) > 0.7
    longest_first = 1.5 * max(step, gaps[0]) if regular else 3 * gaps.max()
    if 0 < time[0] <= longest_first:
        return 0.0, ()
    start = float(time[0] - step)
    return start, (
        f"The times look like labels, so observation is taken to start at {start:.12g}, one "
        "interval before the first. Give the start to change that.",
    )


def _require_span(time: Floats, start: float, place: Place, narrowest: float | None = None) -> None:
    if time[0] <= start:
        raise InputError(
            f"start is {start:.15g}, but must be before the first time, {time[0]:.15g}"
        )
    widths = np.diff(time, prepend=start)
    narrowest = widths.min() if narrowest is None else narrowest
    if narrowest * _FINEST < time[-1] - start or narrowest < 1e-100:
        raise InputError(
            f"{place((int(widths.argmin()),))} ends an interval only {narrowest:g} wide, which is "
            f"too narrow to resolve in a span of {time[-1] - start:g}"
        )
