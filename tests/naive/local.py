"""Local polynomials from the normal equations, with enough digits to make them safe."""

import mpmath as mp
import numpy as np

DIGITS = 400


def _equations(x, y, at, bandwidth, degree):
    lags = [mp.mpf(float(value)) - mp.mpf(float(at)) for value in x]
    weights = [mp.exp(-((lag / float(bandwidth)) ** 2) / 2) for lag in lags]
    sums = [mp.fdot(weights, [lag**k for lag in lags]) for k in range(2 * degree + 1)]
    weighted = [weight * float(value) for weight, value in zip(weights, y, strict=True)]
    targets = [mp.fdot(weighted, [lag**k for lag in lags]) for k in range(degree + 1)]
    matrix = mp.matrix([sums[row : row + degree + 1] for row in range(degree + 1)])
    return matrix / sums[0], mp.matrix(targets) / sums[0], sums[0]


def _estimate(x, y, at, bandwidth, degree, derivative=0):
    matrix, targets, _ = _equations(x, y, at, bandwidth, degree)
    return mp.lu_solve(matrix, targets)[derivative] * mp.factorial(derivative)


@mp.workdps(DIGITS)
def fitted(x, y, at, bandwidth, degree, derivative=0):
    return np.array([float(_estimate(x, y, point, bandwidth, degree, derivative)) for point in at])


def _trace(x, bandwidth, degree):
    parts = (_equations(x, x, point, bandwidth, degree) for point in x)
    return mp.fsum((matrix**-1)[0, 0] / scale for matrix, _, scale in parts)


@mp.workdps(DIGITS)
def trace(x, bandwidth, degree):
    return float(_trace(x, bandwidth, degree))


@mp.workdps(DIGITS)
def score(x, y, bandwidth, degree, criterion):
    x, y, count = np.asarray(x), np.asarray(y), len(x)
    errors = []
    for i in range(count):
        used = {"loo": np.arange(count) != i, "gcv": np.full(count, True), "forward": x < x[i]}
        used = used[criterion]
        if criterion == "forward" and len(set(x[used])) < 5:
            continue
        if len(set(x[used])) <= degree:
            return np.inf
        errors.append((_estimate(x[used], y[used], x[i], bandwidth, degree) - float(y[i])) ** 2)
    mean = mp.fsum(errors) / len(errors)
    if criterion == "gcv":
        mean /= (1 - _trace(x, bandwidth, degree) / count) ** 2
    return float(mean)


def smoother_matrix(x, bandwidth, leave_out=False):
    """The local linear smoother in doubles, for well-conditioned cases."""
    lag = x[None, :] - x[:, None]
    weight = np.exp(-0.5 * (lag / bandwidth) ** 2)
    if leave_out:
        np.fill_diagonal(weight, 0)
    s0, s1, s2 = ((weight * lag**k).sum(axis=1, keepdims=True) for k in range(3))
    return weight * (s2 - s1 * lag) / (s0 * s2 - s1**2)
