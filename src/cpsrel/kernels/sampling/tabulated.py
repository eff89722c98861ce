"""Inverts a Poisson distribution from a table, by the indexed search of Chen and Asau (1974).

Replicates share their means, so one table serves them all, and a draw takes about one comparison.
"""

import math

from cpsrel.kernels.compiling import OutIndexMatrix, OutIndices, OutMatrix, helper, inlined
from cpsrel.kernels.sampling.philox import uniform

# At any mean below `REJECTION_FROM`, a larger count has a chance below 1e-20.
COUNTS = 96
GUIDES = 64


@helper
def tabulate(mean: float, reached: OutMatrix, guides: OutIndexMatrix, cell: int) -> None:
    """The distribution function, and for each part of the unit interval, its least count."""
    term = total = math.exp(-mean)
    part = 0
    for count in range(COUNTS):
        term *= mean / (count + 1)
        # The last count also takes what rounding has left of the whole.
        last = total + term == total or count == COUNTS - 1
        reached[cell, count] = 1.0 if last else total
        while part < GUIDES and part <= reached[cell, count] * GUIDES:
            guides[cell, part] = count
            part += 1
        if last:
            return
        total += term


@inlined
def looked_up(state: OutIndices, reached: OutMatrix, guides: OutIndexMatrix, cell: int) -> int:
    chance = uniform(state)
    count = int(guides[cell, int(chance * GUIDES)])
    while reached[cell, count] < chance:
        count += 1
    return count
