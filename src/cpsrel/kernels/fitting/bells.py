"""Formulas of the normal, lognormal and gamma curves, by quadrature.

Their distribution functions lose all digits in a difference, and have no slope at the limiting
curves. But each density is log-concave, in u or in ln u. So Gauss-Legendre panels can run outward
from its highest point in an interval until nothing is left, and all that they add is positive.
"""

import math

import numpy as np

from cpsrel.kernels.compiling import helper, inlined
from cpsrel.kernels.elementary import exp, exp_excess, larger, smaller
from cpsrel.kernels.fitting.formulas import Rate
from cpsrel.kernels.fitting.log_time import at_origin, log_interval
from cpsrel.kernels.lanes import Lanes, every, some, spread, sqrt, where

Triple = tuple[Lanes, Lanes, Lanes]

_NODES = 0.5 + 0.5 * np.polynomial.legendre.leggauss(8)[0]
_WEIGHTS = 0.5 * np.polynomial.legendre.leggauss(8)[1]
# Eight nodes are exact to rounding over three e-foldings, or 1.2 standard deviations.
_PER_SLOPE, _PER_BEND = 1 / 3, 1 / 1.2
_LONGEST_CLIMB = 1.5
_NEGLIGIBLE_DROP = 38.0
_MOST_PANELS = 64
_NARROWEST, _ENDLESS = 1e-100, 1e300
# For a gamma curve of a greater shape, the series of its lower tail is slower than the panels.
_LONGEST_SERIES = 100.0


@inlined
def _bow(x: Lanes, skewed: bool) -> Lanes:
    """What the log-density falls below its tangent at a distance x, for a curvature of one."""
    return exp_excess(x) if skewed else 0.5 * x * x


@inlined
def _panel_length(x: Lanes, slope: Lanes, bend: Lanes, skewed: bool) -> Lanes:
    """How far eight nodes reach from x, at full precision."""
    growth = exp(x) if skewed else spread(1.0)
    steepness, root = slope - bend * (growth - 1.0 if skewed else x), sqrt(bend * growth)
    roughness = _PER_SLOPE * larger(steepness, -steepness) + _PER_BEND * root
    # Every higher derivative of e^x is as large as the second, which tells when that is small.
    return 1.0 / (roughness + sqrt(sqrt(root)) if skewed else roughness)


@inlined
def _lower_tail(power: Lanes, bend: Lanes, wanted: Lanes) -> Triple:
    """The three skewed integrals from minus infinity to zero, by the incomplete gamma series."""
    mass = along_x = along_bow = harmonic = spread(0.0)
    inverse = 1.0 / where(wanted, power, 1.0)
    term, order = where(wanted, inverse, 0.0), 1.0
    while some(term > 1e-18 * mass):
        harmonic += inverse
        inverse = 1.0 / where(wanted, power + order, 1.0)
        mass += term
        along_x -= term * harmonic
        along_bow += term * (harmonic - order * inverse)
        term, order = term * where(wanted, bend * inverse, 0.0), order + 1
    return mass, along_x, along_bow


@helper
def _moments(below: Lanes, above: Lanes, slope: Lanes, bend: Lanes, skewed: bool) -> Triple:
    """The mean of e^(slope x - bend bow(x)) from -below to above, and of x and bow(x) under it.

    Over an infinite interval, the first is the integral instead.
    """
    if every(below + above < 2 * _NARROWEST):
        return spread(1.0), spread(0.0), spread(0.0)
    mass = along_x = along_bow = spread(0.0)
    extent = below + above
    if skewed:
        by_series = (below > _ENDLESS) & (slope + bend < _LONGEST_SERIES)
        if some(by_series):
            mass, along_x, along_bow = _lower_tail(slope + bend, bend, by_series)
            below = where(by_series, 0.0, below)
    for side in range(2):
        direction, reach = (1.0, above) if side else (-1.0, below)
        covered = drop = spread(0.0)
        for _ in range(_MOST_PANELS):
            unfinished = (covered < reach) & (drop < _NEGLIGIBLE_DROP)
            if not some(unfinished):
                break
            start = direction * covered
            # Where the density has dropped, a panel needs fewer digits and can be longer.
            length = (1.0 + 0.1 * drop) * _panel_length(start, slope, bend, skewed)
            length = smaller(length, _LONGEST_CLIMB if skewed and side else math.inf)
            end = where(unfinished, smaller(covered + length, reach), covered)
            length = end - covered
            for node in range(len(_NODES)):
                x = start + direction * _NODES[node] * length
                bow = _bow(x, skewed)
                part = _WEIGHTS[node] * length * exp(slope * x - bend * bow)
                mass += part
                along_x += part * x
                along_bow += part * bow
            covered, drop = end, bend * _bow(direction * end, skewed) - slope * direction * end
    return mass / where(extent < math.inf, extent, 1.0), along_x / mass, along_bow / mass


@inlined
def _around_peak(start: Lanes, end: Lanes, width: Lanes, mode: float) -> Triple:
    """The interval's point nearest the mode, and how far the interval reaches below and above."""
    width = larger(width, _NARROWEST)
    falling, rising = start > mode, where(end > mode, 0.0, 1.0) > 0.5
    peak = where(rising, end, where(falling, start, mode))
    below = where(rising, width, where(falling, 0.0, peak - start))
    return peak, below, where(rising, 0.0, where(falling, width, end - peak))


@inlined
def _gaussian(
    ends: Triple, seen: tuple[float, float], first: float, turn: float, tilt: float
) -> Rate:
    """Density e^(tilt x - p (x - turn)^2 / 2), with first = ln(1 + p) / 2.

    `ends` is the start, end and width in x, and `seen` the range of x over the observed span. The
    second slope is along the log-density's own slope.
    """
    precision = math.expm1(2 * first)
    mode = turn + tilt / precision if precision > 0 else math.copysign(math.inf, tilt)
    # Measured from the highest point that was seen, no large terms cancel.
    top = min(max(mode, seen[0]), seen[1])
    top_slope = tilt + precision * (turn - top)
    peak, below, above = _around_peak(ends[0], ends[1], ends[2], mode)
    offset = peak - top
    slope = top_slope - precision * offset
    factor, mean, bow = _moments(below, above, slope, spread(precision), False)
    centre, square = offset + mean, offset * (0.5 * offset + mean) + bow
    along_first = 2 * (1 + precision) * ((turn - top) * centre - square)
    return factor, 0.5 * offset * (top_slope + slope), along_first, centre


@inlined
def normal(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """A steep curve turns at u = e^second. At first = 0 the intensity is e^(2 sinh(second) u)."""
    turn, ends = math.exp(second), (left, left + width, width)
    rate = _gaussian(ends, (0.0, 1.0), first, turn, 2 * math.sinh(second))
    return rate[0], rate[1], rate[2], (math.exp(2 * first) * turn + 1 / turn) * rate[3]


@inlined
def lognormal(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """A steep curve turns at ln u = -e^-second. At first = 0 the mean is u^(e^second)."""
    power = math.exp(second)
    end, log_width, stretch = log_interval(left, width)
    rate = _gaussian((end - log_width, end, log_width), (-math.inf, 0.0), first, -1 / power, power)
    factor = rate[0] * stretch * at_origin(left + width, math.inf if first > 0 else power)
    return factor, rate[1], rate[2], (power + math.expm1(2 * first) / power) * rate[3]


@inlined
def gamma(left: Lanes, width: Lanes, first: float, second: float) -> Rate:
    """Intensity u^(k - 1) e^(-bu), with first = ln k and b = (1 + k)(e^second - 1)."""
    k, per_shape = math.exp(first), math.expm1(second)
    b = (1 + k) * per_shape
    mode = math.log(k / b) if b > 0 else math.inf
    top, top_bend = min(mode, 0.0), min(b, k)
    end, log_width, stretch = log_interval(left, width)
    peak, below, above = _around_peak(end - log_width, end, log_width, mode)
    offset = peak - top
    excess, growth = exp_excess(offset), exp(offset)
    slope = (k - top_bend) - top_bend * (excess + offset)
    factor, mean, bow = _moments(below, above, slope, top_bend * growth, True)
    # The mean of u, less its value at the top.
    later = math.exp(top) * (excess + offset + growth * (mean + bow))
    return (
        factor * stretch * at_origin(left + width, k),
        (k - top_bend) * offset - top_bend * excess,
        k * (offset + mean - per_shape * later),
        -(1 + k) * (1 + per_shape) * later,
    )
