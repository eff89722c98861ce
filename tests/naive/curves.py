"""Growth curves as the papers write them, fitted by general-purpose optimisers."""

import mpmath as mp
import numpy as np
from scipy.optimize import minimize
from scipy.special import gammainc, gammaln, xlogy

from tests.naive.allocation import enumerated

EXACT = {
    "GO": lambda t, a, b: a * (1 - mp.exp(-b * t)),
    "DSS": lambda t, a, b: a * (1 - (1 + b * t) * mp.exp(-b * t)),
    "ISS": lambda t, a, b, c: a * (1 - mp.exp(-b * t)) / (1 + c * mp.exp(-b * t)),
    "RH": lambda t, a, b: a * t**b,
}
MEANS = {
    "GO": lambda t, a, b: -a * np.expm1(-b * t),
    "DSS": lambda t, a, b: a * gammainc(2, b * t),
    "ISS": lambda t, a, b, c: (
        -a * np.expm1(-b * t) / (-np.expm1(-b * t) + (1 + c) * np.exp(-b * t))
    ),
    "RH": lambda t, a, b: a * t**b,
}


def rises(name, time, parameters):
    return np.diff(MEANS[name](time, *parameters), prepend=0.0)


def masked_loglik(all_rises, known, masked):
    """`all_rises` and `known` have a column for each component."""
    value = xlogy(known, all_rises).sum() + xlogy(masked, all_rises.sum(axis=1)).sum()
    return value - all_rises.sum() - gammaln(known + 1).sum() - gammaln(masked + 1).sum()


def _scaled(name, method, time, counts, logs):
    """The loss (MSE, or minus the log-likelihood) and parameters, at the best scale for a shape."""
    b = np.exp(logs[0]) / (1 if name == "RH" else time[-1])
    shape = (b, np.exp(logs[1]) - 1) if name == "ISS" else (b,)
    curve, cumulative = MEANS[name](time, 1.0, *shape), np.cumsum(counts)
    if method == "ls":
        a = curve @ cumulative / (curve @ curve)
        loss = np.mean((a * curve - cumulative) ** 2)
    else:
        a = cumulative[-1] / curve[-1]
        loss = -masked_loglik(np.diff(a * curve, prepend=0.0)[:, None], counts[:, None], 0 * counts)
    return (loss if np.isfinite(loss) else 1e300), (a, *shape)


@np.errstate(all="ignore")
def best_fit(name, method, time, counts, descents=3):
    """The lowest loss found from a dense grid, and its parameters."""
    grid = [[b] for b in np.linspace(-8, 6, 57)]
    if name == "ISS":
        turns = np.concatenate([np.linspace(-10, 10, 21), np.geomspace(12, 200, 14)])
        grid = [[b, c] for b in np.linspace(-6, 5.5, 24) for c in turns]

    def loss(logs):
        return _scaled(name, method, time, counts, logs)[0]

    options = {"xatol": 1e-9, "fatol": 1e-12, "maxfev": 600}
    bounds = [(-12, 8), (-14, 600)][: len(grid[0])]
    ends = [
        minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options).x
        for start in sorted(grid, key=loss)[:descents]
    ]
    return _scaled(name, method, time, counts, min(ends, key=loss))


def expectation_least_squares(names, time, known, masked, rule):
    """Each component's parameters, and the allocated counts."""
    allocated = known + masked[:, None] / len(names)
    for _ in range(200):
        fits = [best_fit(name, "ls", time, allocated[:, i], 1)[1] for i, name in enumerate(names)]
        shares = np.column_stack([rises(n, time, fit) for n, fit in zip(names, fits, strict=True)])
        previous = allocated
        if rule == "truncated":
            allocated = np.array(
                [enumerated(*row) for row in zip(known, masked, shares, strict=True)]
            )
        else:
            allocated = known + masked[:, None] * shares / shares.sum(axis=1, keepdims=True)
        if np.abs(allocated - previous).max() < 1e-6:
            return fits, allocated
    raise AssertionError("the twin did not settle")
