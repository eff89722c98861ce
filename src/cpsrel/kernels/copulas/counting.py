"""Ranks a series, and counts the samples below and to the left of each in two of them."""

import numpy as np

from cpsrel.kernels.compiling import IndexMatrix, Kernel, OutIndexMatrix, OutMatrix, Vector

ORDER, LEVEL, START = range(3)
"""Rows of a ranking: the samples in order, each sample's level, and each level's first place."""
U_LEVEL, V_LEVEL, CELL = range(3)
"""Rows of a crossing: each cell's two levels, and each sample's cell."""
COUNT, BELOW = range(2)
"""Rows of its tallies: the samples in each cell, and those that exceed it in neither series."""


@Kernel
def rank(values: Vector, ranking: OutIndexMatrix) -> int:
    """Complete a ranking from its order, and return the number of levels.

    It has one column more than there are values, for the place after the last level.
    """
    levels = 0
    for place in range(len(values)):
        sample = ranking[ORDER, place]
        if place == 0 or values[sample] != values[ranking[ORDER, place - 1]]:
            ranking[START, levels] = place
            levels += 1
        ranking[LEVEL, sample] = levels - 1
    ranking[START, levels] = len(values)
    return levels


@Kernel
def cross(
    u: IndexMatrix, v: IndexMatrix, crossing: OutIndexMatrix, tallies: OutMatrix
) -> tuple[int, float]:
    """Find the cells of two rankings, sorted by u and then v, and tally them with a Fenwick tree.

    Returns the number of cells, and that of discordant pairs of samples.
    """
    size = crossing.shape[1]
    order, placed = np.empty(size, np.int64), np.zeros(size, np.int64)
    for place in range(size):
        sample = v[ORDER, place]
        level = u[LEVEL, sample]
        order[u[START, level] + placed[level]] = sample
        placed[level] += 1

    cell = -1
    for sample in order:
        across, up = u[LEVEL, sample], v[LEVEL, sample]
        if cell < 0 or across != crossing[U_LEVEL, cell] or up != crossing[V_LEVEL, cell]:
            cell += 1
            crossing[U_LEVEL, cell], crossing[V_LEVEL, cell], tallies[COUNT, cell] = across, up, 0
        crossing[CELL, sample] = cell
        tallies[COUNT, cell] += 1

    cells, v_levels = cell + 1, v[LEVEL, v[ORDER, size - 1]] + 1
    tree = np.zeros(v_levels + 1)
    seen = discordant = 0.0
    for cell in range(cells):
        count, node = tallies[COUNT, cell], crossing[V_LEVEL, cell] + 1
        while node <= v_levels:
            tree[node] += count
            node += node & -node
        node, below = crossing[V_LEVEL, cell] + 1, 0.0
        while node:
            below += tree[node]
            node &= node - 1
        tallies[BELOW, cell] = below
        seen += count
        discordant += count * (seen - below)
    return cells, discordant
