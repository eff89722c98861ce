"""Errors and limits in the papers' own parameters, by plain differences and SciPy's optimisers."""

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import xlogy
from scipy.stats import chi2

from tests.naive.curves import MEANS, masked_loglik, rises


def jacobian(function, point, step=1e-4):
    moves = np.diag(step * np.abs(point))
    return np.stack(
        [(function(point + m) - function(point - m)) / (2 * m.sum()) for m in moves], -1
    )


def loglik(name, data):
    """As a function of every component's parameters in a row."""

    def of_times(parameters):
        after, before = (MEANS[name](data.time * (1 + h), *parameters) for h in (1e-4, -1e-4))
        rates = (after - before) / (2e-4 * data.time)
        return xlogy(data.totals, rates).sum() - MEANS[name](data.end, *parameters)

    def of_counts(parameters):
        rows = np.reshape(parameters, (len(data.components), -1))
        each = np.column_stack([rises(name, data.time, row) for row in rows])
        value = masked_loglik(each, data.counts, data.masked)
        for members, counts in zip(data.candidate_sets, data.candidate_counts.T, strict=True):
            value += xlogy(counts, each[:, np.isin(data.components, members)].sum(axis=1)).sum()
        return value

    return of_times if data.exact_times else of_counts


def hessian_errors(function, point):
    hessian = jacobian(lambda near: jacobian(function, near, 1e-3), point, 1e-3)
    return np.sqrt(np.linalg.inv(-hessian).diagonal())


def sandwich_errors(name, time, point):
    """Two cumulative counts have the variance of the earlier one in common."""
    means = MEANS[name](time, *point)
    solver = np.linalg.pinv(jacobian(lambda near: MEANS[name](time, *near), point))
    return np.sqrt((solver @ np.minimum.outer(means, means) @ solver.T).diagonal())


@np.errstate(all="ignore")
def profile_limit(function, top, fixed, others, bracket, level=0.9):
    """Where in `bracket` the profile has fallen far enough from `top`.

    `fixed(value, others)` gives the parameters at which the figure has that value.
    """

    def excess(value):
        def loss(logs):
            return np.fmin(-function(fixed(value, np.exp(logs))), 1e12)

        return 2 * (top + minimize(loss, np.log(others)).fun) - chi2.ppf(level, 1)

    return brentq(excess, *bracket, rtol=1e-7)
