"""The truncated rule by listing every split, and by plain convolution in logarithms."""

from itertools import combinations, pairwise

import mpmath as mp
import numpy as np
from scipy.special import logsumexp


def compositions(total, parts):
    for bars in combinations(range(total + parts - 1), parts - 1):
        yield [right - left - 1 for left, right in pairwise([-1, *bars, total + parts - 1])]


@mp.workdps(40)
def enumerated(known, masked, shares):
    splits = list(compositions(int(masked), len(known)))
    weights = [
        mp.fprod(
            mp.mpf(float(share)) ** extra / mp.factorial(float(count) + extra)
            for count, share, extra in zip(known, shares, split, strict=True)
        )
        for split in splits
    ]
    extras = [mp.fdot(weights, column) / mp.fsum(weights) for column in zip(*splits, strict=True)]
    return np.array(
        [float(float(count) + extra) for count, extra in zip(known, extras, strict=True)]
    )


def convolved(known, masked, shares, component):
    """One component's expectation, for sizes that cannot be listed. Shares must be positive."""
    extra = np.arange(masked + 1)
    terms = [
        np.append(0.0, np.cumsum(np.log(share) - np.log(count + extra[1:])))
        for count, share in zip(known, shares, strict=True)
    ]
    own = terms.pop(component)
    others = terms.pop()
    for term in terms:
        others = np.array([np.logaddexp.reduce(others[: k + 1] + term[k::-1]) for k in extra])
    logs = own + others[::-1]
    return known[component] + np.exp(logs - logsumexp(logs)) @ extra
