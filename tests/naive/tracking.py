"""The default forecaster's filter, with matrices and a dense grid in place of quadrature."""

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm, poisson


def track(widths, exposures, counts, regime, fading):
    """The log evidence, and the mean and covariance of (log rate, slope, extra) at the end."""
    noise, burst, drift, bend, slope, slope_variance, swing, power = regime
    mean = np.array([np.log((counts.sum() + 0.5) / exposures.sum()), slope, 0.0])
    covariance = np.array(
        [[4 + swing, 0, swing], [0, slope_variance, 0], [swing, 0, swing + power]]
    )
    times = np.append(np.cumsum(widths) - widths / 2, widths.sum())
    evidence = 0.0
    rows = zip(widths, exposures, counts, times, times[1:], strict=False)
    for width, exposure, count, now, later in rows:
        offset, doubt = _over_interval(mean, covariance, power, now, width)
        expected = exposure * np.exp(mean[0] + offset)
        scatter = np.log1p(noise / width + burst / expected)
        centre, variance = np.log(expected) - scatter / 2, covariance[0, 0] + scatter + doubt
        grid = centre + np.sqrt(variance) * np.linspace(-30, 30, 60_001)
        mass = poisson.pmf(count, np.exp(grid)) * norm.pdf(grid, centre, np.sqrt(variance))
        evidence += np.log(np.trapezoid(mass, grid))
        seen = np.average(grid, weights=mass)
        left = np.average((grid - seen) ** 2, weights=mass)
        gain = covariance[0] / variance
        mean = mean + gain * (seen - centre)
        covariance = covariance - np.outer(gain, gain) * (variance - left)

        step = later - now
        kept = 1.0 if power else np.exp(-fading * (later - now))
        carried = np.log(later / now) if power else kept - 1
        move = np.array([[1, later - now, carried], [0, 1, 0], [0, 0, kept]])
        shocks = swing * (1 - kept**2) * np.outer([1, 0, 1], [1, 0, 1])
        shocks[0, 0] += drift * (later - now)
        shocks[:2, :2] += bend * np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        mean, covariance = move @ mean, move @ covariance @ move.T + shocks
    return evidence, mean, covariance


def _over_interval(mean, covariance, power, middle, width):
    half_change = np.array([0, width / 2, width / 2 / middle if power else 0])
    x, variance = half_change @ mean, half_change @ covariance @ half_change
    sag = -quad(np.log, 1 - width / 2 / middle, 1 + width / 2 / middle)[0] * middle / width
    sag, size = sag if power else 0, np.sqrt(x**2 + variance + 1e-12)
    doubt = min((4 * x**2 * variance + 2 * variance**2) / 36, variance)
    return np.log(np.sinh(size) / size) - sag * mean[2], doubt + sag**2 * covariance[2, 2]


def log_rates(regime, mean, covariance, deviates, nodes, fading, drifts, bends, swings):
    _, _, drift, bend, _, _, swing, power = regime
    level, slope, extra = mean[:, None] + np.linalg.cholesky(covariance) @ deviates
    ahead, trend = nodes[:, None], slope + drift / 2
    trend = np.where(trend > 0, trend * (1 - np.exp(-2 * ahead)) / 2, trend * ahead)
    extra = extra * (np.log(1 + ahead) if power else np.exp(-fading * ahead) - 1)
    shocks = drift**0.5 * drifts + bend**0.5 * bends + swing**0.5 * swings
    return level + trend - drift / 2 * ahead + extra + shocks
