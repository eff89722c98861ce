"""Random counts one at a time, from NumPy's Philox and SciPy's Poisson distribution."""

import math

import mpmath as mp
import numpy as np
from scipy import stats

from cpsrel.kernels.sampling.variates import REJECTION_FROM


def uniforms(seed, stream, replicate, parent, purpose):
    # NumPy steps its counter before each block.
    counter = ((replicate << 64 | parent << 128 | purpose << 192) - 1) % 2**256
    generator = np.random.Philox(key=seed | stream << 64, counter=counter)
    while True:
        yield ((int(generator.random_raw()) >> 12) + 0.5) / 2**52


def poisson(source, mean):
    if mean < REJECTION_FROM:
        return stats.poisson.ppf(next(source), mean)
    # Transformed rejection without its shortcuts, in exact arithmetic.
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    with mp.workdps(50):
        while True:
            u, v = next(source) - 0.5, next(source)
            margin = 0.5 - abs(u)
            count = mp.floor(mp.mpf(mean) + (2 * a / margin + b) * u + 0.43)
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b)
            if count >= 0 and height <= mp.exp(-mean) * mp.mpf(mean) ** count / mp.factorial(count):
                return float(count)


def gamma(source, shape):
    if shape < 1:
        return next(source) ** (1 / shape) * gamma(source, shape + 1)
    d = shape - 1 / 3
    while True:
        normal = math.sqrt(-2 * math.log(next(source))) * math.cos(math.tau * next(source))
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(next(source)) < normal**2 / 2 + d * (1 - v + math.log(v)):
            return d * v


def counts(source, means, dispersions, shared):
    drawn = []
    for row in means.tolist():
        shape = sum(row) / shared if shared else 0
        factor = gamma(source, shape) / shape if shape else 1
        for mean, dispersion in zip(row, dispersions.tolist(), strict=True):
            mean *= factor
            if mean and dispersion > 1:
                mean = (dispersion - 1) * gamma(source, mean / (dispersion - 1))
            drawn.append(poisson(source, mean) if mean else 0)
    return drawn
