"""Counts the points below and to the left of each, with a Fenwick tree."""

import numpy as np

from cpsrel.kernels.compiling import IndexMatrix, Kernel, OutVector, Vector


@Kernel
def count_below(levels: IndexMatrix, counts: Vector, v_levels: int, below: OutVector) -> float:
    """Fill `below` with the observations at or under each cell in both u and v.

    The columns of `levels` are distinct cells, sorted by u's level and then by v's. The result is
    the number of discordant pairs of observations.
    """
    tree = np.zeros(v_levels + 1)
    seen = discordant = 0.0
    for cell in range(len(counts)):
        node = levels[1, cell] + 1
        while node <= v_levels:
            tree[node] += counts[cell]
            node += node & -node
        node, under = levels[1, cell] + 1, 0.0
        while node:
            under += tree[node]
            node &= node - 1
        below[cell] = under
        seen += counts[cell]
        discordant += counts[cell] * (seen - under)
    return discordant
