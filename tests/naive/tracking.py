"""The default forecaster's filter, with matrices and a dense grid in place of quadrature."""

import numpy as np
from scipy.stats import norm, poisson


def track(widths, counts, regime, fading):
    """The log evidence, and the mean and covariance of (log rate, slope, extra) at the end."""
    noise, drift, slope, slope_variance, swing, power = regime
    mean = np.array([np.log((counts.sum() + 0.5) / widths.sum()), slope, 0.0])
    covariance = np.array(
        [[4 + swing, 0, swing], [0, slope_variance, 0], [swing, 0, swing + power]]
    )
    times = np.append(np.cumsum(widths) - widths / 2, widths.sum())
    evidence = 0.0
    for width, count, now, later in zip(widths, counts, times, times[1:], strict=False):
        scatter = np.log1p(noise / width)
        centre, variance = mean[0] + np.log(width) - scatter / 2, covariance[0, 0] + scatter
        grid = centre + np.sqrt(variance) * np.linspace(-30, 30, 60_001)
        mass = poisson.pmf(count, np.exp(grid)) * norm.pdf(grid, centre, np.sqrt(variance))
        evidence += np.log(np.trapezoid(mass, grid))
        seen = np.average(grid, weights=mass)
        left = np.average((grid - seen) ** 2, weights=mass)
        gain = covariance[0] / variance
        mean = mean + gain * (seen - centre)
        covariance = covariance - np.outer(gain, gain) * (variance - left)

        kept = 1.0 if power else np.exp(-fading * (later - now))
        carried = np.log(later / now) if power else kept - 1
        move = np.array([[1, later - now, carried], [0, 1, 0], [0, 0, kept]])
        shocks = swing * (1 - kept**2) * np.outer([1, 0, 1], [1, 0, 1])
        shocks[0, 0] += drift * (later - now)
        mean, covariance = move @ mean, move @ covariance @ move.T + shocks
    return evidence, mean, covariance


def log_rates(regime, mean, covariance, deviates, nodes, fading, drifts, swings):
    _, drift, _, _, swing, power = regime
    level, slope, extra = mean[:, None] + np.linalg.cholesky(covariance) @ deviates
    ahead, trend = nodes[:, None], slope + drift / 2
    trend = np.where(trend > 0, trend * (1 - np.exp(-2 * ahead)) / 2, trend * ahead)
    extra = extra * (np.log(1 + ahead) if power else np.exp(-fading * ahead) - 1)
    return level + trend - drift / 2 * ahead + extra + drift**0.5 * drifts + swing**0.5 * swings
