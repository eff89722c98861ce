"""From a good start to the nearest peak, by the polynomial through every probe so far."""

import math

from cpsrel.kernels.compiling import OutMatrix, helper
from cpsrel.kernels.copulas.probes import Probe, Problem, probe

MOST_PROBES = 12
_SPACING = 0.1
_LONGEST_STEP = 0.5
# A shorter step would leave the difference between two probes to rounding.
_SHORTEST_STEP = 1e-6
# After two such steps a top needs no probe of its own. One step can be short by luck.
_LAST_BUT_ONE, _LAST = 2e-4, 2e-6
_Z, _DIFFERENCE = range(2)


@helper
def climb(problem: Problem, start: float, work: OutMatrix) -> Probe:
    """The peak, with a height of NaN if the probes did not close in on one.

    `work` has two rows of `MOST_PROBES`: the probes' places, and their divided differences.
    """
    z, step = start - _SPACING, _SPACING
    for count in range(MOST_PROBES):
        difference = probe(problem, z)[1]
        for earlier in range(count):
            difference = (difference - work[_DIFFERENCE, earlier]) / (z - work[_Z, earlier])
        work[_Z, count], work[_DIFFERENCE, count] = z, difference
        if count < 2:
            z = start + _SPACING if count == 0 else start
            continue
        top, height = _top(work, count, z)
        if count > 3 and step < _LAST_BUT_ONE and abs(top - z) < _LAST:
            return top, height
        step = max(_SHORTEST_STEP, min(abs(top - z), _LONGEST_STEP))
        z += math.copysign(step, top - z)
        if math.isnan(height) or z * start <= 0:
            break
    return start, math.nan


@helper
def _top(work: OutMatrix, degree: int, z: float) -> Probe:
    """By Newton's method from z. The height is NaN where the polynomial does not bend down."""
    height = math.nan
    for _ in range(4):
        height, slope, bend = work[_DIFFERENCE, degree], 0.0, 0.0
        for k in range(degree - 1, -1, -1):
            offset = z - work[_Z, k]
            bend = bend * offset + 2 * slope
            slope = slope * offset + height
            height = height * offset + work[_DIFFERENCE, k]
        if not bend < 0:
            return z, math.nan
        z -= slope / bend
    return z, height
