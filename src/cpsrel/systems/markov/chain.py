"""A Markov chain in continuous time, with named states of which some are failed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsrel._checks import Floats
from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.systems.markov import four_states, long_run, transitions
from cpsrel.systems.markov.course import MOST_CHANCES, Course
from cpsrel.systems.markov.notes import notes_on_chain, notes_on_fate
from cpsrel.systems.markov.record import Record
from cpsrel.systems.markov.signals import read_record
from cpsrel.systems.markov.transitions import Transitions
from cpsrel.systems.protocol import as_times, shaped
from cpsrel.tables.units import time_unit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, init=False)
class MarkovChain:
    """A chain whose state probabilities follow dp/dt = pQ.

    `rates` maps "source -> target", or a pair of names, to a rate per `unit` of time. A rate that
    follows `signals` is a mapping such as {"base": 0.01, "latency": 2e-4}. `failed` names the
    failed states, by default the one named "failed". `initial` is a state or a distribution, by
    default the first state. `states` fixes their order, and makes any other name an error.
    """

    unit: str | None
    _transitions: Transitions
    _failed: NDArray[np.bool_]
    _start: Floats
    _record: Record | None

    def __init__(
        self,
        rates: Mapping[Any, Any],
        *,
        failed: Any = None,
        initial: Any = None,
        states: Sequence[Any] | None = None,
        signals: Any = None,
        unit: str | None = None,
    ) -> None:
        own = rates if isinstance(rates, Transitions) else transitions.from_rates(rates, states)
        unit = None if unit is None else time_unit("unit", unit)
        down, start = own.states.failed(failed), own.states.distribution(initial)
        record = read_record(signals, own, unit)
        vars(self).update(unit=unit, _transitions=own, _failed=down, _start=start, _record=record)

    @classmethod
    def from_generator(
        cls,
        generator: Any,
        states: Sequence[Any] | None = None,
        *,
        failed: Any = None,
        initial: Any = None,
        unit: str | None = None,
    ) -> Self:
        """From Q, whose row i has the rates out of state i and sums to zero.

        States are named by `states`, by a DataFrame's labels, or by their numbers from 0.
        """
        own: Any = transitions.from_generator(generator, states)
        return cls(own, failed=failed, initial=initial, unit=unit)

    @classmethod
    def four_state(
        cls,
        degradation: Sequence[Any],
        recovery: Sequence[Any],
        *,
        failed: Any = None,
        initial: Any = None,
        signals: Any = None,
        unit: str | None = None,
    ) -> Self:
        """Normal, degraded, critical and failed, with three rates each way between neighbours.

        Both lists begin with the rate between normal and degraded.
        """
        rates = four_states.rates(degradation, recovery)
        return cls(rates, failed=failed, initial=initial, signals=signals, unit=unit)

    @property
    def states(self) -> tuple[str, ...]:
        return self._transitions.states.names

    @property
    def failed(self) -> tuple[str, ...]:
        return self._transitions.states.chosen(self._failed)

    def probabilities(self, time: ArrayLike) -> "pd.Series[float] | pd.DataFrame":
        """Of each state: a Series for one time, and for a list of them a row each."""
        import pandas as pd

        times, states = as_times(time), pd.Index(self.states, name="state")
        if times.ndim > 1:
            raise InputError(f"time must be one number or a list, but has shape {times.shape}")
        rows = self._probabilities(times.ravel())
        if not times.ndim:
            return pd.Series(rows[0], states, name=float(times))
        return pd.DataFrame(rows, pd.Index(times, name="time", copy=True), states)

    def availability(self, time: ArrayLike) -> Any:
        """The chance of being in a working state at each time, with repairs."""
        return self._share(self._repaired, time, ~self._failed)

    def unavailability(self, time: ArrayLike) -> Any:
        """The chance of being in a failed state at each time, to its own digits."""
        return self._share(self._repaired, time, self._failed)

    def reliability(self, time: ArrayLike) -> Any:
        """The chance of no visit to a failed state by each time."""
        return self._share(self._unrepaired, time, ~self._failed)

    def unreliability(self, time: ArrayLike) -> Any:
        """The chance of a visit to a failed state by each time, to its own digits."""
        return self._share(self._unrepaired, time, self._failed)

    @property
    def steady_state(self) -> "pd.Series[float]":
        """The limit of the probabilities, which may depend on where the chain starts."""
        import pandas as pd

        return pd.Series(self._limit, pd.Index(self.states, name="state"), copy=True)

    @property
    def steady_availability(self) -> float:
        return float(_share_of(self._limit, ~self._failed))

    @property
    def steady_unavailability(self) -> float:
        return float(_share_of(self._limit, self._failed))

    @property
    def mttf(self) -> float:
        """The mean time to the first failure. If that is infinite, `notes` say why."""
        return self._fate.mean_time

    @cached_property
    def notes(self) -> tuple[str, ...]:
        of_chain = notes_on_chain(self._transitions, self._failed, self._start)
        of_fate = notes_on_fate(self._fate, self._transitions, self._failed, self._record)
        return (*of_fate, *of_chain, *(self._record.notes if self._record else ()))

    def plot(
        self, kind: str = "states", *, time: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the "states", "reliability", "unreliability" or driven "rates" up to a time."""
        from cpsrel.report.markov.plots import plot_chain

        return plot_chain(self, kind, time, ax)

    def __repr__(self) -> str:
        driven = f", {counting(len(self._record.times), 'sample')}" if self._record else ""
        failed = listing(map(quoted, self.failed)) or "none"
        return f"<MarkovChain: {counting(len(self.states), 'state')}{driven}; failed: {failed}>"

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which may be large."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _repaired(self) -> Course:
        return Course(self._transitions, self._record, self._start, ~self._failed)

    @cached_property
    def _unrepaired(self) -> Course:
        working = ~self._failed
        return Course(self._transitions.leaving(working), self._record, self._start, working)

    @cached_property
    def _limit(self) -> Floats:
        return long_run.limit(self._repaired.last_rates, self._repaired.last_chances)

    @cached_property
    def _fate(self) -> long_run.Fate:
        course = self._unrepaired
        fate = long_run.fate(course.last_rates, course.last_chances, self._failed)
        return replace(fate, mean_time=course.uptime + fate.mean_time)

    def _probabilities(self, times: Floats) -> Floats:
        rows = self._repaired.at(times)
        return np.asarray(rows / rows.sum(axis=1, keepdims=True))

    def _share(self, course: Course, time: ArrayLike, chosen: NDArray[np.bool_]) -> Any:
        times = as_times(time)
        blocks = np.array_split(times.ravel(), times.size * len(chosen) // MOST_CHANCES + 1)
        return shaped(np.concatenate([_share_of(course.at(b), chosen) for b in blocks]), times)


def _share_of(chances: Floats, chosen: NDArray[np.bool_]) -> Any:
    """Never above 1, as a plain sum may be."""
    own = chances @ chosen
    return own / (own + chances @ ~chosen)
