"""Finds the theta of greatest likelihood.

Each point's log density is nearly concave away from independence, so rival peaks are low ones near
it, or lie across it. A high peak, climbed from a guess, stands if its mirror image is as far below
independence as it is above. Otherwise a coarse scan comes first, and then Brent's method.
"""

import math

import numpy as np

from cpsrel.kernels.compiling import IndexMatrix, Kernel, Vector, helper
from cpsrel.kernels.copulas.climbing import MOST_PROBES, climb
from cpsrel.kernels.copulas.probes import Probe, Problem, loglik, probe

# A guess nearer to independence is not climbed from, and a lower peak is not taken on trust.
_WEAK, _DECISIVE = 0.11, 20.0
# The first step only asks whether the likelihood rises from independence.
_SCAN = (1e-6, 0.1, 0.3, 0.6, 1.0, 1.5, 2.0, 2.6, 3.3, 4.0, 5.0, 6.5)
_FURTHEST = 200.0
# A log-likelihood that is falling, and this far below the peak's mirror image, does not come back.
_HOPELESS = 20.0
_TOLERANCE = 1e-7
_GOLDEN = (3 - math.sqrt(5)) / 2
_MOST_STEPS = 200


@Kernel
def maximise(
    tables: Vector,
    parts: IndexMatrix,
    independence: float,
    baseline: float,
    guess: float,
    signed: bool,
    highest: float,
) -> tuple[float, float, bool]:
    """Theta held to `highest`, its log-likelihood, and whether the search converged."""
    problem = tables, parts, independence, baseline
    start, converged = math.asinh(guess - independence), True
    peak = (0.0, 0.0)
    if abs(start) > _WEAK:
        peak = climb(problem, start, np.empty((2, MOST_PROBES)))
    if not peak[1] > _DECISIVE or (signed and probe(problem, -peak[0])[1] > -peak[1]):
        peak, converged = _search_everywhere(problem, signed)
    theta = independence + math.sinh(peak[0])
    if theta > highest:
        return highest, loglik(problem, highest), True
    return theta, peak[1], converged


@helper
def _search_everywhere(problem: Problem, signed: bool) -> tuple[Probe, bool]:
    best = _search_side(problem, 1.0)
    if signed:
        mirrored = _search_side(problem, -1.0)
        if mirrored[0][1] > best[0][1]:
            return mirrored
    return best


@helper
def _search_side(problem: Problem, sign: float) -> tuple[Probe, bool]:
    inner, peak, outer = _scan(problem, sign)
    if outer[0] == peak[0] or peak[0] == 0:
        return peak, outer[0] != peak[0]
    return _refine(problem, inner, peak, outer)


@helper
def _scan(problem: Problem, sign: float) -> tuple[Probe, Probe, Probe]:
    """The best probe between its neighbours. It is its own outer one if nothing fell beyond it."""
    inner = peak = outer = last = (0.0, 0.0)
    step = 0
    while step < len(_SCAN) or (outer[0] == peak[0] and abs(last[0]) < _FURTHEST):
        new = probe(problem, sign * _SCAN[step] if step < len(_SCAN) else 1.3 * last[0])
        if new[1] > peak[1]:
            inner, peak, outer = last, new, new
        elif outer[0] == peak[0]:
            outer = new
        if new[1] < min(last[1], -peak[1] - _HOPELESS):
            break
        last, step = new, step + 1
    return inner, peak, outer


@helper
def _refine(problem: Problem, inner: Probe, best: Probe, outer: Probe) -> tuple[Probe, bool]:
    """Steps to the top of the parabola through the best three probes, or by golden section."""
    left, right = (inner[0], outer[0]) if inner[0] < outer[0] else (outer[0], inner[0])
    second, third = (inner, outer) if inner[1] > outer[1] else (outer, inner)
    step = earlier = right - left
    for _ in range(_MOST_STEPS):
        z = best[0]
        wider = right - z if right - z > z - left else left - z
        if abs(wider) <= 2 * _TOLERANCE:
            return best, True
        near, far = (z - second[0]) * (best[1] - third[1]), (z - third[0]) * (best[1] - second[1])
        to_top = ((z - third[0]) * far - (z - second[0]) * near) / (2 * (near - far))
        if abs(to_top) < abs(earlier) / 2 and left < z + to_top < right:
            earlier, step = step, to_top
        else:
            earlier, step = wider, _GOLDEN * wider
        if abs(step) < _TOLERANCE:
            step = math.copysign(_TOLERANCE, wider)
        new = probe(problem, z + step)
        if new[1] > best[1]:
            left, right = (z, right) if step > 0 else (left, z)
            best, second, third = new, best, second
        else:
            left, right = (left, new[0]) if step > 0 else (new[0], right)
            if new[1] > second[1]:
                second, third = new, second
            elif new[1] > third[1]:
                third = new
    return best, False
