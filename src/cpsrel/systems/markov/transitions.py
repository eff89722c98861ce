"""A chain's states and transitions, from the ways in which they are given."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import quoted
from cpsrel.errors import InputError
from cpsrel.systems.markov.states import States
from cpsrel.tables.cells import folded, tidy
from cpsrel.tables.settings import within

BASE = "base"
SLOWEST = 1e-100
_ARROW = re.compile("[-=\u2013\u2014]+>|\u2192")
# A generator's diagonal is only checked, so it may be rounded as it is in print.
_DIAGONAL_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Transitions:
    states: States
    edges: NDArray[np.int64]
    """A row for each transition: its source and its target."""
    base: Floats
    weights: Floats
    """A row for each transition, and a column for each signal."""
    signals: tuple[str, ...] = ()

    def name(self, edge: int) -> str:
        return " -> ".join(self.states.names[state] for state in self.edges[edge])

    def matrix(self, rates: Floats) -> Floats:
        """The generator without its diagonal."""
        matrix = np.zeros((len(self.states.names),) * 2)
        matrix[self.edges[:, 0], self.edges[:, 1]] = rates
        return matrix

    def leaving(self, sources: NDArray[np.bool_]) -> "Transitions":
        """Only the transitions out of these states."""
        kept = sources[self.edges[:, 0]]
        own = self.edges[kept], self.base[kept], self.weights[kept]
        return Transitions(self.states, *own, self.signals)


def from_rates(rates: Any, names: Any) -> Transitions:
    if not isinstance(rates, Mapping):
        raise InputError(
            f'the transitions must pair names with rates, as "up -> down" with 0.001, '
            f"not {rates!r:.60}"
        )
    listed = list(_listed(rates))
    mentioned = (name for source, target, _ in listed for name in (source, target))
    states = States.among(mentioned) if names is None else States.of(names)
    terms: dict[tuple[int, int], dict[str, float]] = {}
    signals: dict[str, str] = {}
    for source, target, rate in listed:
        with within(f"transition {quoted(f'{source} -> {target}')}"):
            edge = states.index(source), states.index(target)
            if edge[0] == edge[1]:
                raise InputError("it must lead to another state; staying needs no rate")
            if edge in terms:
                raise InputError("it is given twice; give the sum of its rates once")
            terms[edge] = _terms(rate, signals)
    keys = [BASE, *signals]
    table = np.array([[own.get(key, 0.0) for key in keys] for own in terms.values()])
    table = table.reshape(len(terms), len(keys))
    edges = np.array(list(terms), np.int64).reshape(-1, 2)
    base, weights = table[:, 0].copy(), table[:, 1:].copy()
    return Transitions(states, edges, base, weights, tuple(signals.values()))


def _listed(rates: Mapping[Any, Any]) -> Iterator[tuple[str, str, Any]]:
    for key, value in rates.items():
        ends = list(map(str, key)) if isinstance(key, tuple) else _ARROW.split(str(key))
        if len(ends) == 2 and not ends[0].endswith("<"):
            yield ends[0].strip(), ends[1].strip(), value
        elif len(ends) == 1 and isinstance(value, Mapping):
            yield from ((ends[0], str(target), rate) for target, rate in value.items())
        else:
            raise InputError(
                f'transition {quoted(str(key))} must name a source and a target, as "up -> down"'
            )


def _terms(rate: Any, signals: dict[str, str]) -> dict[str, float]:
    """The base and the weights by their folded names. New signals are added to `signals`."""
    terms: dict[str, float] = {}
    for name, value in rate.items() if isinstance(rate, Mapping) else [(BASE, rate)]:
        key = folded(str(name))
        what = "the rate" if key == BASE else f"the weight of {quoted(str(name))}"
        if key in terms:
            raise InputError(f"{what} is given twice")
        if isinstance(value, bool) or value is None:
            raise InputError(f"{what} must be a number, not {value}")
        terms[key] = checks.number(what, value)
        if key != BASE:
            signals.setdefault(key, tidy(str(name)))
    if not terms:
        raise InputError("it has no rate")
    # With signals, a base may be negative; it is their sum that must not be.
    if not any(weight for key, weight in terms.items() if key != BASE):
        _require_rates(np.array(terms.get(BASE, 0.0)), lambda _: "the rate")
    return terms


def _require_rates(rates: Floats, place: checks.Place) -> None:
    checks.require_not_negative(rates, place)
    checks.refuse((rates > 0) & (rates < SLOWEST), rates, place, f"must be 0 or above {SLOWEST:g}")


def from_generator(generator: Any, names: Any) -> Transitions:
    if hasattr(generator, "columns"):
        generator, names = _of_frame(generator, names)
    elif hasattr(generator, "toarray"):
        States.require_count(max(generator.shape))
        generator = generator.toarray()
    matrix = checks.finite("generator", generator)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"generator must be a square matrix, but has shape {matrix.shape}")
    states = States.of(range(len(matrix)) if names is None else names)
    if len(states.names) != len(matrix):
        raise InputError(f"there are {len(states.names)} states, but {len(matrix)} generator rows")
    rates, labels = matrix.copy(), [quoted(name) for name in states.names]
    np.fill_diagonal(rates, 0)
    _require_rates(
        rates, lambda at: f"the generator's rate from {labels[at[0]]} to {labels[at[1]]}"
    )
    _require_balance(matrix, rates, labels)
    edges = np.ascontiguousarray(np.argwhere(rates), np.int64)
    return Transitions(states, edges, rates[rates > 0], np.empty((len(edges), 0)))


def _of_frame(frame: Any, names: Any) -> tuple[Any, Iterable[Any]]:
    """A DataFrame's labels say which row and column is whose, unless they only count."""
    counted = [list(labels) == list(range(len(labels))) for labels in (frame.index, frame.columns)]
    if all(counted):
        return frame, names
    rows, columns = (frame.columns if counted[0] else frame.index), frame.columns
    states = States.of(columns if names is None else names)
    with within("the generator's labels"):
        orders = [[states.index(label) for label in labels] for labels in (rows, columns)]
    if any(sorted(order) != list(range(len(states.names))) for order in orders):
        raise InputError("the generator must have one row and one column for each state")
    return frame.iloc[np.argsort(orders[0]), np.argsort(orders[1])], states.names


def _require_balance(matrix: Floats, rates: Floats, labels: list[str]) -> None:
    def unbalanced(axis: int) -> NDArray[np.bool_]:
        return np.asarray(np.abs(matrix.sum(axis)) > _DIAGONAL_TOLERANCE * rates.sum(axis))

    if (bad := unbalanced(1)).any():
        row, advice = int(bad.argmax()), f"its diagonal entry would be {-rates.sum(1)[bad][0]:.15g}"
        if not unbalanced(0).any():
            advice = "its columns do, so transpose it: a row holds the rates out of one state"
        elif np.allclose(matrix.sum(axis=1), 1):
            advice = "it holds the probabilities of a step, and a generator holds rates"
        raise InputError(
            f"the generator's row of {labels[row]} must sum to 0, but sums to "
            f"{matrix[row].sum():.6g}; {advice}"
        )
