"""Where a chain with constant rates ends up, and how long it takes to fail.

Both come from the balance of flows in a chain whose states all reach each other. Its solution may
span more than a double does, so each state's weight has its own exponent.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from cpsrel._checks import Floats
from cpsrel.kernels.markov.elimination import remove_states

Mask = NDArray[np.bool_]
Wide = tuple[Floats, NDArray[Any]]
"""Mantissas, and their exponents of two."""
_STATES_A_CALL = 32


@dataclass(frozen=True, eq=False)
class Fate:
    mean_time: float
    """Until a failed state is first entered."""
    havens: Mask
    """The working states that can be reached, and that lead to no failed state."""
    escape: float
    """The chance of never failing."""


def reachable(rates: Floats, sources: Mask) -> Mask:
    reached, newest = sources.copy(), sources
    while newest.any():
        newest = rates[newest].any(axis=0) & ~reached
        reached |= newest
    return reached


def limit(rates: Floats, start: Floats) -> Floats:
    """The chance of ending in each closed class of states, spread by the class's steady state."""
    reached = reachable(rates, start > 0)
    links = csr_array(rates > 0)
    classes = csgraph.connected_components(links, connection="strong")[1]
    sources, targets = (classes[states] for states in links.nonzero())
    passing = np.isin(classes, sources[sources != targets]) & reached
    stay, power = _stays(rates, start, passing)
    result = np.zeros(len(start))
    for label in np.unique(classes[reached & ~passing]):
        members = classes == label
        inflows = rates[np.ix_(passing, members)].sum(axis=1)
        chance = start[members].sum() + np.ldexp(*_total(stay * inflows, power))
        weights, exponents = _balance(rates[np.ix_(members, members)])
        total, exponent = _total(weights, exponents)
        result[members] = chance * np.ldexp(weights / total, exponents - exponent)
    return np.asarray(result / result.sum())


def fate(rates: Floats, start: Floats, failed: Mask) -> Fate:
    """For rates that never leave a failed state."""
    reached = reachable(rates, start > 0)
    havens = reached & ~reachable(np.ascontiguousarray(rates.T), failed)
    if havens.any():
        return Fate(np.inf, havens, float(limit(rates, start)[havens].sum()))
    with np.errstate(over="ignore"):
        mean_time = np.ldexp(*_total(*_stays(rates, start, reached & ~failed)))
    return Fate(float(mean_time), havens, 0.0)


def _stays(rates: Floats, start: Floats, passing: Mask) -> Wide:
    """The mean time spent in each of the states that the chain is sure to leave for good.

    These are the weights of a chain that starts again whenever it has left them.
    """
    renewed = np.zeros((passing.sum() + 1,) * 2)
    renewed[0, 1:] = start[passing]
    renewed[1:, 0] = rates[np.ix_(passing, ~passing)].sum(axis=1)
    renewed[1:, 1:] = rates[np.ix_(passing, passing)]
    weights, exponents = _balance(renewed)
    return weights[1:], exponents[1:]


def _balance(rates: Floats) -> Wide:
    """Steady weights, with the first state's at 1, for states that can all reach the first."""
    size = len(rates)
    weights, exponents, exits = np.ones(size), np.zeros(size, np.int32), np.empty(size)
    if size == 1:
        return weights, exponents
    # In this order each state has its own rate to an earlier one, so no divisor can underflow.
    order = csgraph.breadth_first_order(csr_array(rates.T > 0), 0, return_predecessors=False)
    reduced = np.ascontiguousarray(rates[np.ix_(order, order)])
    for stop in range(size, 1, -_STATES_A_CALL):
        remove_states(reduced, exits, max(stop - _STATES_A_CALL, 1), stop)
    leaving, leaving_exponents = np.frexp(exits[1:])
    for state in range(1, size):
        inflow, exponent = _total(weights[:state] * reduced[:state, state], exponents[:state])
        weights[state], extra = np.frexp(inflow / leaving[state - 1])
        exponents[state] = exponent + extra - leaving_exponents[state - 1]
    back = np.argsort(order)
    return weights[back], exponents[back]


def _total(values: Floats, exponents: NDArray[Any]) -> tuple[float, int]:
    """The sum of values times two to their exponents, in the same form."""
    mantissas, own = np.frexp(values)
    if not mantissas.any():
        return 0.0, 0
    exponents = exponents + own
    largest = int(exponents[mantissas > 0].max())
    return float(np.ldexp(mantissas, exponents - largest).sum()), largest
