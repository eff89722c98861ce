"""An interval for the share of samples that worked, when neighbouring samples are alike."""

import math
from statistics import NormalDist

import numpy as np

from cpsrel.network.structure import Flags

RESAMPLES = 2_000
_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 2_000
# Blocks are this many times as long as the series remembers.
_MEMORIES = 5


def share_interval(worked: Flags, level: float, seed: int) -> tuple[float, float]:
    """By the circular block bootstrap, and never narrower than for independent samples.

    Resampling alone would give no width where every sample worked. So the resampled variance sets
    an effective number of samples, for Wilson's interval.
    """
    from scipy.special import stdtrit

    count, share = len(worked), float(worked.mean())
    effective, quantile = float(count), NormalDist().inv_cdf((1 + level) / 2)
    if 0 < share < 1:
        length = block_length(worked)
        running = np.append(0, np.cumsum(np.append(worked, worked[:length])))
        means = (running[length : length + count] - running[:count]) / length
        blocks = count // length
        starts = np.random.default_rng(seed).integers(count, size=(RESAMPLES, blocks))
        # Blocks about the sample's own mean vary too little, by one block's worth.
        variance = means[starts].mean(axis=1).var() * blocks * length / (count - length)
        effective = min(share * (1 - share) / max(variance, 1e-300), effective)
        quantile = float(stdtrit(1.5 * (blocks - 1), (1 + level) / 2))
    pull = quantile**2 / effective
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    lower, upper = ((share + pull / 2 + sign * reach) / (1 + pull) for sign in (-1, 1))
    return max(min(lower, share), 0.0), min(max(upper, share), 1.0)


def block_length(worked: Flags) -> int:
    """From the autocorrelations, summed in pairs for as long as those stay positive."""
    count, centred = len(worked), worked - worked.mean()
    spectrum = np.abs(np.fft.rfft(centred, 2 ** (2 * count).bit_length())) ** 2
    covariances = np.fft.irfft(spectrum)[: count // 2 * 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    memory = 2 * pairs[: np.argmax(np.append(pairs, 0) <= 0)].sum() - 1
    wanted = max(count ** (1 / 3), _MEMORIES * memory, count / _MOST_BLOCKS)
    return max(int(min(wanted, count / _FEWEST_BLOCKS)), 1)
