"""k-means in one dimension, by trying every cut and by Lloyd's method as it is taught."""

from itertools import combinations

import numpy as np


def squared_error(values, starts):
    return sum(((run - run.mean()) ** 2).sum() for run in np.split(values, starts[1:]))


def best_by_listing(values, count):
    """The least error over all ways to cut sorted values into runs."""
    cuts = combinations(range(1, len(values)), count - 1)
    return min(squared_error(values, [0, *own]) for own in cuts)


def best_by_recurrence(values, count):
    """The same in O(count n^2), for more values than can be listed."""
    size = len(values)
    error = np.full((size + 1, size + 1), np.inf)
    for start, end in combinations(range(size + 1), 2):
        error[start, end] = values[start:end].var() * (end - start)
    best = error[0]
    for _ in range(count - 1):
        best = (best[:, None] + error).min(axis=0)
    return best[-1]


def lloyd(values, seeds):
    centres, before = np.sort(seeds), None
    while not np.array_equal(centres, before):
        nearest = np.abs(values[:, None] - centres).argmin(axis=1)
        before, centres = (
            centres,
            np.array([values[nearest == k].mean() for k in range(len(seeds))]),
        )
    return centres
