"""The Poisson log-likelihood of fitted curves."""

import math
from collections.abc import Sequence

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.curves import FittedCurve
from cpsrel.growth.data import FailureData


def log_likelihood(
    data: FailureData, curves: Sequence[FittedCurve], known: Floats, masked: Floats
) -> float:
    """Sum of n ln D over components, and of M ln(sum of D), less the means and log-factorials.

    D is a curve's rise over an interval, or with exact times its intensity.
    """
    ends = data.time - data.start
    if data.exact_times:
        logs = np.column_stack([curve.log_rates(ends, 0.0) for curve in curves])
        factorials = 0.0
    else:
        lefts, widths = np.append(0.0, ends[:-1]), np.diff(data.time, prepend=data.start)
        logs = np.column_stack([curve.log_rates(lefts, widths) for curve in curves])
        logs += np.log(widths)[:, None]
        factorials = _log_factorials(known) + _log_factorials(masked)
    seen, hidden = known > 0, masked > 0
    value = known[seen] @ logs[seen] + masked[hidden] @ np.logaddexp.reduce(logs[hidden], axis=1)
    return float(value) - sum(curve.total for curve in curves) - factorials


def _log_factorials(counts: Floats) -> float:
    values, uses = np.unique(counts, return_counts=True)
    return sum(
        math.lgamma(value + 1) * use
        for value, use in zip(values.tolist(), uses.tolist(), strict=True)
    )
