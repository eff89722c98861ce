"""Logistic regression with Firth's penalty, whose optimum is finite even under separation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsrel._checks import Floats

_MOST_STEPS, _SETTLED = 300, 1e-14


class Logistic(NamedTuple):
    coefficients: Floats
    """The intercept first. That of a feature that is not used is 0."""
    used: NDArray[np.bool_]
    """False for a feature that is constant, or follows from those before it."""
    converged: bool
    separated: bool


def fit_logistic(features: Floats, failed: NDArray[np.bool_]) -> Logistic:
    """Maximise ln L + ln det(information) / 2. `features` has a column for each."""
    centre, scale = features.mean(axis=0), features.std(axis=0)
    basis, used = [np.ones(len(failed))], scale > 1e-9 * np.abs(features).max(axis=0)
    for k in np.flatnonzero(used):
        rest = (features[:, k] - centre[k]) / scale[k]
        for axis in basis:
            rest = rest - axis * (axis @ rest / len(rest))
        used[k] = rest.std() > 1e-5
        basis += [rest / rest.std()] if used[k] else []
    design = np.column_stack([basis[0], (features[:, used] - centre[used]) / scale[used]])
    beta, converged = _climb(design, failed)
    slopes = np.zeros(len(used))
    slopes[used] = beta[1:] / scale[used]
    coefficients = np.append(beta[0] - slopes @ centre, slopes)
    return Logistic(coefficients, used, converged, _is_separated(design, failed))


def _climb(design: Floats, failed: NDArray[np.bool_]) -> tuple[Floats, bool]:
    def evaluate(beta: Floats) -> tuple[float, Floats, Floats, Floats]:
        logit = design @ beta
        surprise = np.logaddexp(0, logit)
        chance, variance = np.exp(logit - surprise), np.exp(logit - 2 * surprise)
        information = design.T @ (design * variance[:, None])
        sign, size = np.linalg.slogdet(information)
        value = logit[failed].sum() - surprise.sum() + size / 2 if sign > 0 else -np.inf
        return value, chance, variance, information

    beta = np.zeros(design.shape[1])
    beta[0] = np.log((failed.sum() + 0.5) / ((~failed).sum() + 0.5))
    value, chance, variance, information = evaluate(beta)
    for _ in range(_MOST_STEPS):
        leverage = variance * np.einsum("ij,ij->i", design @ np.linalg.inv(information), design)
        gradient = design.T @ (failed - chance + leverage * (0.5 - chance))
        # The penalty adds about `leverage` of an observation to each row.
        curvature = design.T @ (design * (variance * (1 + leverage))[:, None])
        step = np.linalg.solve(curvature, gradient)
        if gradient @ step < _SETTLED:
            return beta, True
        for _ in range(60):
            trial = evaluate(beta + step)
            if trial[0] >= value - 1e-12 * (1 + abs(value)):
                break
            step = step / 2
        else:
            break
        beta, (value, chance, variance, information) = beta + step, trial
    return beta, False


def _is_separated(design: Floats, failed: NDArray[np.bool_]) -> bool:
    """Whether some plane has no row on its wrong side: a linear program over the rows that bind."""
    from scipy.optimize import linprog

    signed = design * np.where(failed, 1.0, -1.0)[:, None]
    aim, rows = -signed.mean(axis=0), signed[:1]
    for _ in range(_MOST_STEPS):
        normal = linprog(aim, -rows, np.zeros(len(rows)), bounds=(-1, 1)).x
        margins = signed @ normal
        if margins.min() > -1e-6:
            return bool(margins.max() > 1e-4)
        rows = np.vstack([rows, signed[np.argsort(margins)[:20]]])
    return False
