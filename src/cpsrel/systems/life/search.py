"""The top of a concave log-likelihood, and the contour at a given drop below it."""

import heapq
import math
from itertools import pairwise

import numpy as np

from cpsrel._checks import Floats
from cpsrel.systems.life.likelihood import Height, Likelihood

_MOST_STEPS = 300
_FIRST_RAYS, _MOST_RAYS = 6, 400
_TOLERANCE = 1e-5
"""In the log of a ray's length, before an arc's last split, which leaves about a sixteenth."""
_CORNERS = 4096
Ray = tuple[float, float, float]
"""An angle, the log of the distance to the contour, and the derivative of that by the angle."""


@np.errstate(all="ignore")
def climb(likelihood: Likelihood) -> tuple[Floats, bool]:
    """Newton's method with halved steps. Gives the last point, and whether it is the maximum."""
    point = likelihood.start
    here = likelihood(point)
    for _ in range(_MOST_STEPS):
        axes = whitening(here.hessian)
        step = axes @ (here.gradient @ axes)
        if not np.isfinite(step).all():
            break
        if step @ here.gradient < max(1e-12, 1e-18 * abs(here.value)) and abs(step[1]) < 1e-6 * abs(
            point[1]
        ):
            return point + step, True
        # A gain can be lost in rounding, but a slope that is still upward proves one.
        enough = here.value - 1e-14 * abs(here.value)
        while not _is_higher(there := likelihood(point + step), step, enough):
            step /= 2
        point, here = point + step, there
    return point, False


def _is_higher(there: Height, step: Floats, enough: float) -> bool:
    return there.value >= enough or (there.value > -np.inf and bool(there.gradient @ step >= 0))


def whitening(hessian: Floats) -> Floats:
    """A square root of the covariance: its columns are steps of one standard error."""
    (by_offset, mixed), (_, by_slope) = -hessian
    lean = -mixed / by_offset
    spread = 1 / np.sqrt(max(by_slope + lean * mixed, 1e-15 * by_slope))
    return np.array([[1 / np.sqrt(by_offset), lean * spread], [0, spread]])


@np.errstate(all="ignore")
def contour(likelihood: Likelihood, top: Floats, deviations: float) -> Floats:
    """Offsets and slopes all round the region within deviations² / 2 of the maximum.

    The region is convex, so each ray from the top meets its edge once. Rays are added until cubics
    between them are accurate: a few for many failures, whose region is nearly an ellipse.
    """
    peak = likelihood(top)
    axes = whitening(peak.hessian)
    # With billions of units, rounding in the log-likelihood is what limits the accuracy.
    tolerance = max(_TOLERANCE, 1e-14 * abs(peak.value) / deviations**2)

    def cast(angle: float, length: float) -> Ray:
        cos, sin = math.cos(angle), math.sin(angle)
        along, across = axes @ [cos, sin], axes @ [-sin, cos]
        inside, outside = 0.0, math.inf
        for _ in range(_MOST_STEPS):
            there = likelihood(top + length * along)
            reached, fall = np.sqrt(2 * (peak.value - there.value)), -there.gradient @ along
            inside, outside = (inside, length) if reached > deviations else (length, outside)
            change = (deviations - reached) * reached / fall
            if min(abs(change), outside - inside) < tolerance / 30 * length:
                break
            length += change
            if not (inside < length < min(outside, 10 * inside or outside) and reached < 30):
                length = (inside + outside) / 2 if outside < math.inf else 4 * inside
        turn = float(there.gradient @ across / fall)
        return angle, math.log(length), turn if math.isfinite(turn) else 0.0

    rays = [cast(math.tau * index / _FIRST_RAYS, deviations) for index in range(_FIRST_RAYS)]
    rays.append((math.tau, *rays[0][1:]))
    arcs = [(-math.inf, *arc) for arc in pairwise(rays)]
    # The worst arc first, so that the cap is spent where it matters.
    while -arcs[0][0] > tolerance and len(rays) < _MOST_RAYS:
        _, left, right = heapq.heappop(arcs)
        guess = float(_between(left, right, np.array(0.5)))
        likely = np.clip(guess, min(left[1], right[1]) - 1, max(left[1], right[1]) + 1)
        rays.append(middle := cast((left[0] + right[0]) / 2, math.exp(likely)))
        for half in pairwise([left, middle, right]):
            heapq.heappush(arcs, (-abs(middle[1] - guess), *half))
    corners = []
    for left, right in pairwise(sorted(rays)):
        width = right[0] - left[0]
        shares = np.linspace(0, 1, 16 + int(_CORNERS * width / math.tau))
        angles = left[0] + shares * width
        corners.append(np.exp(_between(left, right, shares)) * [np.cos(angles), np.sin(angles)])
    return _with_positive_slopes(top[:, None] + axes @ np.hstack(corners))


def _between(left: Ray, right: Ray, share: Floats) -> Floats:
    """Hermite's cubic."""
    width, rise = right[0] - left[0], right[1] - left[1]
    bulge = (1 - share) * (left[2] * width - rise) - share * (right[2] * width - rise)
    return np.asarray(left[1] + share * (rise + (1 - share) * bulge))


def _with_positive_slopes(corners: Floats) -> Floats:
    """If each unit was inspected once, the region may reach a slope of 0, and it ends there."""
    offsets, slopes = corners
    at = np.flatnonzero(np.diff(slopes > 0))
    crossings = offsets[at] - slopes[at] * np.diff(offsets)[at] / np.diff(slopes)[at]
    return np.hstack([corners[:, slopes > 0], [crossings, np.full(len(at), 1e-100)]])
