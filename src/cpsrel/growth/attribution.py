"""Splits what each component was allocated into masked failures and those of candidate sets."""

from collections.abc import Sequence

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.curves import FittedCurve
from cpsrel.growth.data import FailureData
from cpsrel.growth.evidence import Evidence
from cpsrel.growth.outcomes import MeanFunction
from cpsrel.growth.smoothers import SMALLEST_RISE
from cpsrel.kernels.fitting.alternation import SMALLEST_SHARE


def shared_out(
    data: FailureData, functions: Sequence[MeanFunction], evidence: Evidence, allocated: Floats
) -> tuple[Floats, Floats]:
    """What each component was allocated of the masked failures, and of the candidate sets'."""
    extra = allocated - evidence.known
    if not len(evidence.members) or not evidence.masked.any():
        none = np.zeros(extra.shape)
        return (none, extra) if len(evidence.members) else (extra, none)
    ends = data.time - data.start
    if not all(isinstance(function, FittedCurve) for function in functions):
        rates = [np.maximum(np.diff(f.mean(ends), prepend=0), SMALLEST_RISE) for f in functions]
    elif data.exact_times:
        rates = [f.intensity(ends) for f in functions]
    else:
        rates = [f.rise(np.append(0, ends[:-1]), np.diff(ends, prepend=0)) for f in functions]
    shares = np.maximum(np.column_stack(rates), SMALLEST_SHARE)
    in_sets = np.minimum(evidence.from_sets(shares), extra)
    return extra - in_sets, in_sets
