"""Markov chains by textbook linear algebra, with enough digits that cancellation does not matter.

`rates` is a generator without its diagonal.
"""

import mpmath as mp
import numpy as np

DIGITS = 120


def stiff_rates(rng, size, density=0.5):
    """From 1e-9 to 1e3, on a ring so that every state reaches every other."""
    linked = (rng.random((size, size)) < density) | np.roll(np.eye(size, dtype=bool), 1, axis=1)
    return 10 ** rng.uniform(-9, 3, (size, size)) * (linked & ~np.eye(size, dtype=bool))


def with_diagonal(rates):
    return rates - np.diag(rates.sum(axis=1))


def without_repair(rates, failed):
    return rates * ~np.isin(np.arange(len(rates)), failed)[:, None]


def _generator(rates):
    matrix = mp.matrix(np.asarray(rates).tolist())
    for state in range(matrix.rows):
        matrix[state, state] = -mp.fsum(matrix[state, :])
    return matrix


def _floats(row):
    return np.array([float(value) for value in row])


@mp.workdps(DIGITS)
def probabilities(rates, start, time):
    return _floats(mp.matrix([list(start)]) * mp.expm(_generator(rates) * float(time)))


@mp.workdps(DIGITS)
def steady_state(rates):
    """For states that all reach each other."""
    equations, size = _generator(rates).T, len(rates)
    equations[0, :] = mp.ones(1, size)
    return _floats(mp.lu_solve(equations, mp.eye(size)[:, 0]))


@mp.workdps(DIGITS)
def mttf(rates, start, failed):
    matrix, up = _generator(rates), [i for i in range(len(rates)) if i not in failed]
    times = mp.lu_solve([[-matrix[i, j] for j in up] for i in up], mp.ones(len(up), 1))
    return float(mp.fdot([start[i] for i in up], times))


@mp.workdps(DIGITS)
def step(rates, start, span, working):
    """The distribution after the span, and the time spent in working states."""
    size = len(rates)
    matrix = mp.zeros(size + 1)
    matrix[:size, :size] = _generator(rates)
    matrix[:size, size] = mp.matrix([float(own) for own in working])
    row = _floats(mp.matrix([[*start, 0]]) * mp.expm(matrix * float(span)))
    return row[:size], row[size]


def stepped(rates_by_sample, samples, start, time, working):
    """The same over a record, whose last rates hold after it."""
    uptime = 0.0
    for rates, begin, end in zip(rates_by_sample, samples, [*samples[1:], np.inf], strict=True):
        if time > begin:
            start, own = step(rates, start, min(time, end) - begin, working)
            uptime += own
    return start, uptime
