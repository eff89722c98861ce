"""Finds the theta of greatest likelihood: a coarse scan, and then Brent's method.

The search runs on z = asinh(theta - independence), which is even near independence and
logarithmic far from it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cpsrel._checks import Floats

# The first step only asks whether the likelihood rises from independence.
_SCAN = (1e-6, 0.1, 0.3, 0.6, 1.0, 1.5, 2.0, 2.6, 3.3, 4.0, 5.0, 6.5)
_FURTHEST = 200.0
_TOLERANCE = 1e-7
_GOLDEN = (3 - math.sqrt(5)) / 2
_MOST_STEPS = 200

Probe = tuple[float, float]
"""A log-likelihood and its z."""


def maximise(
    logliks: Callable[[Floats], list[float]], independence: float, signed: bool
) -> tuple[float, float, bool]:
    """Theta, its log-likelihood, and whether the search converged."""

    def probe(*places: float) -> list[Probe]:
        thetas = np.array([independence + math.sinh(z) for z in places])
        return list(zip(logliks(thetas), places, strict=True))

    sides = [_scan(probe, sign) for sign in ((1, -1) if signed else (1,))]
    scan = max(sides, key=max)
    peak = max(range(len(scan)), key=lambda index: scan[index][0])
    if peak == 0:
        return independence, 0.0, True
    if peak == len(scan) - 1:
        (loglik, z), converged = scan[peak], False
    else:
        (loglik, z), converged = _refine(probe, scan[peak - 1 : peak + 2])
    return independence + math.sinh(z), loglik, converged


def _scan(probe: Callable[..., list[Probe]], sign: int) -> list[Probe]:
    """From independence outward, until the likelihood has fallen."""
    scan = [(0.0, 0.0), *probe(*(sign * z for z in _SCAN))]
    while scan[-1][0] > scan[-2][0] and abs(scan[-1][1]) < _FURTHEST:
        scan += probe(1.3 * scan[-1][1])
    return scan


def _refine(probe: Callable[..., list[Probe]], bracket: Sequence[Probe]) -> tuple[Probe, bool]:
    """Steps to the top of the parabola through the best three, or by golden section."""
    left, right = sorted((bracket[0][1], bracket[2][1]))
    best = sorted(bracket, reverse=True)
    step = earlier = right - left
    for _ in range(_MOST_STEPS):
        z = best[0][1]
        wider = right - z if right - z > z - left else left - z
        if abs(wider) <= 2 * _TOLERANCE:
            return best[0], True
        proposal = _to_vertex(best)
        if abs(proposal) < abs(earlier) / 2 and left < z + proposal < right:
            earlier, step = step, proposal
        else:
            earlier, step = wider, _GOLDEN * wider
        if abs(step) < _TOLERANCE:
            step = math.copysign(_TOLERANCE, wider)
        (new,) = probe(z + step)
        if new[0] > best[0][0]:
            left, right = (z, right) if step > 0 else (left, z)
            best = [new, *best[:2]]
        else:
            left, right = (left, new[1]) if step > 0 else (new[1], right)
            best = [best[0], *sorted([new, *best[1:]], reverse=True)[:2]]
    return best[0], False


def _to_vertex(best: Sequence[Probe]) -> float:
    (top, z), (second, y), (third, x) = best
    near, far = (z - y) * (top - third), (z - x) * (top - second)
    return ((z - x) * far - (z - y) * near) / (2 * (near - far)) if near != far else math.inf
