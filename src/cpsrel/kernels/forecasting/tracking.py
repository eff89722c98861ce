"""A Kalman filter for the logarithm of a Poisson rate, with a regime in each lane.

The state is the log rate, its slope, and an extra. The extra is a swing that fades, or the exponent
of a power of time. After each count the state is taken to be normal again, with the exact mean and
variance. Time is in units of the observed span.
"""

import math

import numpy as np

from cpsrel.kernels.compiling import Kernel, Matrix, OutMatrix, Vector, inlined
from cpsrel.kernels.elementary import exp, log
from cpsrel.kernels.lanes import WIDTH, Lanes, every, load, spread, store, where

# Rows of `regimes`. NOISE is the rate's relative variance over a whole span, and DRIFT the variance
# that its logarithm gains in one. The rest are prior moments; a regime has a swing or a power.
NOISE, DRIFT, SLOPE, SLOPE_VARIANCE, SWING_VARIANCE, POWER_VARIANCE = range(6)
# Rows of `out`: the log evidence, three means, and the covariance's lower triangle by rows.
EVIDENCE, OUTPUTS = 0, 10
FIRST_VARIANCE = 4.0
"""Of the first log rate, about that of the whole record."""

Means = tuple[Lanes, Lanes, Lanes]
Covariance = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]

_NODES, _WEIGHTS = (tuple(part.tolist()) for part in np.polynomial.hermite_e.hermegauss(7))
_MOST_STEPS = 200


@Kernel
def track(widths: Vector, counts: Vector, regimes: Matrix, fading: float, out: OutMatrix) -> None:
    """Each regime's state at the end of the last interval. `fading` is the swing's rate."""
    size, whole, span = regimes.shape[1], 0.5, 0.0
    for row in range(len(counts)):
        whole, span = whole + counts[row], span + widths[row]
    for index in range(0, size, WIDTH):
        noise, drift = load(regimes, NOISE * size + index), load(regimes, DRIFT * size + index)
        swing = load(regimes, SWING_VARIANCE * size + index)
        power = load(regimes, POWER_VARIANCE * size + index)
        slope_variance, zero = load(regimes, SLOPE_VARIANCE * size + index), spread(0.0)
        means = spread(math.log(whole / span)), load(regimes, SLOPE * size + index), zero
        covariance = FIRST_VARIANCE + swing, zero, slope_variance, swing, zero, swing + power
        evidence, time = zero, 0.5 * widths[0]
        for row in range(len(counts)):
            means, covariance, fit = _observe(means, covariance, counts[row], widths[row], noise)
            evidence += fit
            step = 0.5 * (widths[row] + (widths[row + 1] if row + 1 < len(counts) else 0.0))
            kept = where(power > 0.0, 1.0, spread(math.exp(-fading * step)))
            carried = where(power > 0.0, math.log1p(step / time), kept - 1.0)
            renewed = swing * (1.0 - kept * kept)
            means, covariance = _advance(means, covariance, step, drift, kept, carried, renewed)
            time += step
        results = (evidence, *means, *covariance)
        for row in range(OUTPUTS):
            store(out, row * size + index, results[row])


@inlined
def _advance(
    means: Means,
    covariance: Covariance,
    step: float,
    drift: Lanes,
    kept: Lanes,
    carried: Lanes,
    renewed: Lanes,
) -> tuple[Means, Covariance]:
    """The log rate gains `carried` of the extra, which keeps `kept` and gains a variance."""
    level, slope, extra = means
    ll, sl, ss, el, es, ee = covariance
    with_slope, with_extra = sl + step * ss + carried * es, el + step * es + carried * ee
    ll += step * (sl + with_slope + drift) + carried * (el + with_extra) + renewed
    moved = level + step * slope + carried * extra, slope, kept * extra
    el, es, ee = kept * with_extra + renewed, kept * es, kept * kept * ee + renewed
    return moved, (ll, with_slope, ss, el, es, ee)


@inlined
def _observe(
    means: Means, covariance: Covariance, count: float, width: float, noise: Lanes
) -> tuple[Means, Covariance, Lanes]:
    """The state given one count, and that count's log evidence."""
    level, slope, extra = means
    ll, sl, ss, el, es, ee = covariance
    scatter = log(1.0 + noise / width)
    centre, variance = level + math.log(width) - 0.5 * scatter, ll + scatter
    mean, left, evidence = _poisson_posterior(count, centre, variance)
    pull, loss = (mean - centre) / variance, (variance - left) / (variance * variance)
    # Written so that a huge count leaves a small variance, and not the rounding of a large one.
    kept = (scatter + ll * left / variance) / variance
    updated = level + pull * ll, slope + pull * sl, extra + pull * el
    ss, es, ee = ss - loss * sl * sl, es - loss * sl * el, ee - loss * el * el
    return updated, (kept * ll, kept * sl, ss, kept * el, es, ee), evidence


@inlined
def _poisson_posterior(count: float, centre: Lanes, variance: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Mean, variance and log evidence of a normal log mean, by quadrature about its mode.

    The evidence leaves out what depends on the count alone.
    """
    precision, guess = 1.0 / variance, math.log(count + 0.5)
    mode = spread(guess)
    for _ in range(_MOST_STEPS):
        expected = exp(mode)
        step = (count - expected - precision * (mode - centre)) / (expected + precision)
        mode += where(step > 2.0, 2.0, step)
        if every(step * step < 1e-14):
            break
    expected = exp(mode)
    log_width = -0.5 * log(expected + precision)
    width = exp(log_width)
    mass = first = second = spread(0.0)
    for node in range(len(_NODES)):
        offset = width * _NODES[node]
        skew = exp(offset) - 1.0 - offset - 0.5 * offset * offset
        weight = _WEIGHTS[node] * exp(-expected * skew)
        mass += weight
        first += weight * offset
        second += weight * offset * offset
    shift, miss = first / mass, mode - centre
    height = count * (mode - guess) + (count - expected) - 0.5 * precision * miss * miss
    evidence = height + log_width + 0.5 * log(mass * mass * precision)
    return mode + shift, second / mass - shift * shift, evidence
