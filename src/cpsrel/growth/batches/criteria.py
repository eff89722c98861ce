"""The errors, likelihoods and information criteria of a batch, as `Fit` defines them."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import gammaln

from cpsrel._checks import Floats
from cpsrel.growth.batches.curves import CurveFits
from cpsrel.growth.batches.smoothers import SmootherFits
from cpsrel.growth.data import FailureData
from cpsrel.growth.evidence import Evidence
from cpsrel.growth.smoothing import EXACT

_LOG_FACTORIALS = gammaln(np.arange(1.0, 4097))


def criteria_of(
    layout: FailureData,
    terms: Sequence[CurveFits] | Sequence[SmootherFits],
    evidence: Evidence,
    likelihood: bool,
) -> dict[str, Floats]:
    """NaN for a replicate that has nothing to fit."""
    ends = layout.time - layout.start
    observed = np.cumsum(sum(np.moveaxis(evidence.known, 2, 0), evidence.hidden), axis=1)
    residuals = sum(term.mean(ends) for term in terms) - observed
    exact = np.abs(residuals).max(axis=1) <= EXACT * observed[:, -1]
    mse = np.where(exact, 0.0, (residuals**2).mean(axis=1))
    curves = [term for term in terms if isinstance(term, CurveFits)]
    loglik = _log_likelihood(layout, curves, evidence) if curves else np.full(len(mse), np.nan)
    complexity = sum(term.complexity for term in terms)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = -2 * loglik if likelihood else len(ends) * np.log(mse)
        size = observed[:, -1] if likelihood and layout.exact_times else len(ends)
        penalised = {"aic": misfit + 2 * complexity, "bic": misfit + np.log(size) * complexity}
    scores = {"mse": mse, "loglik": loglik, **penalised}
    return {name: np.where(complexity > 0, values, np.nan) for name, values in scores.items()}


def _log_likelihood(layout: FailureData, curves: list[CurveFits], evidence: Evidence) -> Floats:
    ends, widths = layout.time - layout.start, np.diff(layout.time, prepend=layout.start)
    if layout.exact_times:
        logs = [curve.log_rates(ends, 0.0) for curve in curves]
    else:
        lefts = np.append(0.0, ends[:-1])
        logs = [curve.log_rates(lefts, widths) + np.log(widths) for curve in curves]
    causes = [(evidence.known[..., term], [own]) for term, own in enumerate(logs)]
    causes.append((evidence.masked, logs))
    for index, members in enumerate(evidence.members):
        causes.append((evidence.in_sets[..., index], [logs[i] for i in np.flatnonzero(members)]))
    terms = np.zeros(evidence.masked.shape)
    for counts, among in causes:
        if counts.any():
            terms += counts * np.where(counts > 0, reduce(np.logaddexp, among), 0.0)
            terms -= 0.0 if layout.exact_times else _log_factorials(counts)
    return np.asarray(terms.sum(axis=1) - sum(curve.totals for curve in curves))


def _log_factorials(counts: Floats) -> Floats:
    whole = counts.astype(np.int64)
    if whole.max() < len(_LOG_FACTORIALS) and (whole == counts).all():
        return np.asarray(_LOG_FACTORIALS[whole])
    return np.asarray(gammaln(counts + 1))
