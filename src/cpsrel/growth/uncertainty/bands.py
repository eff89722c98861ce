"""Limits of the mean or the intensity at many times, from searches at a few of them."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.curves import FittedCurve
from cpsrel.growth.uncertainty.joint import Profile, highest

Quantity = Callable[[Sequence[FittedCurve], Floats], Floats]

# A stretch of times is done if a search at its middle moves the limit by less than this share of
# its distance from the estimate. The error left is then about a quarter of that.
_CLOSE = 0.01


def band_limit(profile: Profile, quantity: Quantity, times: Floats, sign: int) -> Floats:
    """The upper limit at distinct, rising times, or with a negative `sign` the lower.

    The curves that are extreme at one time are nearly so at its neighbours, so the limit is the
    envelope of those found. Stretches are halved until a search adds next to nothing.
    """
    places = list(profile.landmarks)
    heights = [sign * quantity(profile.curves_at(place.point), times) for place in places]
    lost = np.zeros(len(times), bool)

    def moves_limit(row: int) -> bool:
        known = np.array([height[row] for height in heights])
        start, time = highest(known), times[row : row + 1]
        found, place = profile.extreme(lambda c: float(quantity(c, time)[0]), sign, places[start])
        lost[row] = np.isnan(found)
        places.append(place)
        heights.append(sign * quantity(profile.curves_at(place.point), times))
        gain = sign * found - known[start]
        return bool(gain > _CLOSE * min(sign * found - known[0], abs(found)))

    # At time zero every curve has the same mean, so a search there says nothing of its neighbours.
    cuts = np.linspace(0, len(times) - 1, 5).astype(int).tolist()
    cuts = sorted({*cuts, min(1, len(times) - 1)})
    for row in cuts:
        moves_limit(row)
    stretches = list(pairwise(cuts))
    while stretches:
        first, last = stretches.pop()
        if last - first > 1 and moves_limit(middle := (first + last) // 2):
            stretches += [(first, middle), (middle, last)]
    return np.where(lost, np.nan, sign * np.fmax.reduce(heights))
