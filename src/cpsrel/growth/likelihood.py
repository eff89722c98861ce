"""The Poisson log-likelihood of fitted curves."""

import math
from collections.abc import Sequence

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.curves import FittedCurve
from cpsrel.growth.data import FailureData
from cpsrel.growth.evidence import Evidence


def log_likelihood(data: FailureData, curves: Sequence[FittedCurve], evidence: Evidence) -> float:
    """Sum of n ln D over components, and of M ln(sum of D), less the means and log-factorials.

    D is a curve's rise over an interval, or with exact times its intensity. A candidate set
    counts like the masked failures, with the sum taken over its members.
    """
    known, masked = evidence.known, evidence.masked
    ends = data.time - data.start
    if data.exact_times:
        logs = np.column_stack([curve.log_rates(ends, 0.0) for curve in curves])
        factorials = 0.0
    else:
        lefts, widths = np.append(0.0, ends[:-1]), np.diff(data.time, prepend=data.start)
        logs = np.column_stack([curve.log_rates(lefts, widths) for curve in curves])
        logs += np.log(widths)[:, None]
        factorials = sum(_log_factorials(counts) for counts in (known, masked, evidence.in_sets))
    value = known[known > 0] @ logs[known > 0]
    everyone = np.ones(len(curves))
    for members, counts in [
        (everyone, masked),
        *zip(evidence.members, evidence.in_sets.T, strict=True),
    ]:
        value += counts[counts > 0] @ np.logaddexp.reduce(logs[counts > 0][:, members > 0], axis=1)
    return float(value) - sum(curve.total for curve in curves) - factorials


def _log_factorials(counts: Floats) -> float:
    values, uses = np.unique(counts, return_counts=True)
    return sum(
        math.lgamma(value + 1) * use
        for value, use in zip(values.tolist(), uses.tolist(), strict=True)
    )
