"""The log-likelihood that a search climbs.

Searches run on z = asinh(theta - independence), which is even near independence and logarithmic
far from it.
"""

import math
from collections.abc import Sequence

import numpy as np

from cpsrel.kernels.compiling import IndexMatrix, Vector, helper
from cpsrel.kernels.copulas.likelihood import Terms, sum_terms

Problem = tuple[Vector, IndexMatrix, float, float]
"""Tables end to end; the address, start and size of each; independence, and its sum of terms."""
Probe = tuple[float, float]
"""A z, and how far its log-likelihood is above that of independence."""


def problem_of(series: Sequence[Terms], independence: float, baseline: float) -> Problem:
    parts, flat, start = [], [], 0
    for address, tables in series:
        parts.append((address, start, tables.shape[2]))
        flat.append(tables.ravel())
        start += tables.size
    joined = flat[0] if len(flat) == 1 else np.concatenate(flat)
    return joined, np.array(parts, np.int64), independence, baseline


@helper
def loglik(problem: Problem, theta: float) -> float:
    tables, parts, independence, baseline = problem
    if theta == independence:
        return 0.0
    found = -baseline
    for part in range(len(parts)):
        address, start, size = parts[part, 0], parts[part, 1], parts[part, 2]
        found += sum_terms(address, tables[start:], size, 0, size, theta)
    return found


@helper
def probe(problem: Problem, z: float) -> Probe:
    return z, loglik(problem, problem[2] + math.sinh(z))
