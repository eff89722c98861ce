"""Groups packets whose times differ a little into the rounds in which they were sent.

`moments` are the sorted, distinct times; `samples` and `paths` give each packet's moment and path;
`steps` are the times between the successive packets of each path.
"""

import numpy as np

from cpsrel._checks import Floats
from cpsrel.tables.packed import Indices


def join_near_times(
    moments: Floats, samples: Indices, paths: Indices, steps: Floats
) -> Indices | None:
    """Each moment's round, if all rounds are shorter than half a step and as far apart.

    The step is the median one or, where sampling is irregular, the shortest.
    """
    for reach in (np.median(steps) / 2, steps.min() / 2):
        breaks = np.diff(moments) >= reach
        spans = moments[np.append(breaks, True)] - moments[np.append(True, breaks)]
        rounds = np.append(0, np.cumsum(breaks))
        if not breaks.all() and spans.max() < reach:
            keys = np.sort(paths * len(moments) + rounds[samples])
            if np.diff(keys).all():
                return rounds
    return None


def are_split(moments: Floats, samples: Indices, paths: Indices, steps: Floats) -> bool:
    """Whether close times with no path in common account for many of the missing rows."""
    stride, count = len(moments) + 1, paths.max() + 1
    keys = np.sort(paths * stride + samples)
    shared = np.zeros(len(moments), bool)
    shared[keys[:-1][np.diff(keys) == 1] % stride] = True
    split = (np.diff(moments) < np.median(steps) / 2) & ~shared[:-1]
    return bool(4 * count * split.sum() > count * len(moments) - len(samples))
