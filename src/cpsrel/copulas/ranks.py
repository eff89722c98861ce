"""What the order of samples says: pseudo-observations, the empirical copula and Kendall's tau."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cpsrel._checks import Floats
from cpsrel.copulas import arguments
from cpsrel.errors import InputError
from cpsrel.kernels.copulas.counting import count_below


class Ranked:
    """A series as `levels`, which index its sorted, `distinct` values."""

    def __init__(self, values: Floats) -> None:
        self.size = len(values)
        self.distinct, self.levels = np.unique(values, return_inverse=True)
        self.constant = len(self.distinct) == 1
        self.tied = len(self.distinct) < self.size

    @cached_property
    def counts(self) -> Floats:
        return np.bincount(self.levels).astype(np.float64)

    @cached_property
    def bounds(self) -> Floats:
        """Level k fills the shares from bounds[k] to bounds[k + 1]."""
        return np.concatenate([[0.0], np.cumsum(self.counts)]) / self.size

    def middle_ranks(self) -> Floats:
        middles: Floats = np.cumsum(self.counts) - (self.counts - 1) / 2
        return middles[self.levels]


class Crossed:
    """Two ranked series, as the distinct cells that their levels fall in."""

    def __init__(self, u: Ranked, v: Ranked) -> None:
        self.u, self.v, self.size = u, v, u.size
        cells, counts = np.unique(self._cell_numbers(), return_counts=True)
        self.levels = np.array(np.divmod(cells, len(v.distinct)), np.int64)
        self.counts, self.below = counts.astype(np.float64), np.empty(len(cells))
        self.discordant = count_below(self.levels, self.counts, len(v.distinct), self.below)

    def _cell_numbers(self) -> np.ndarray:
        return self.u.levels.astype(np.int64) * len(self.v.distinct) + self.v.levels

    @property
    def concordant(self) -> float:
        ordered = _unequal(self.u.counts) + _unequal(self.v.counts) - _unequal(self.counts)
        return float(ordered - self.discordant)

    def tau(self) -> float:
        if self.u.constant or self.v.constant:
            return 0.0
        scale = math.sqrt(_unequal(self.u.counts) * _unequal(self.v.counts))
        return float((self.concordant - self.discordant) / scale)

    def empirical(self) -> Floats:
        cells = np.unique(self._cell_numbers(), return_inverse=True)[1]
        return self.below[cells] / self.size


def _unequal(counts: Floats) -> float:
    """The pairs of observations that lie in different groups."""
    return float(counts.sum() ** 2 - np.square(counts).sum()) / 2


def pseudo_observations(x: ArrayLike) -> Floats:
    """Ranks over n + 1, for a series or for each column of a table.

    Equal values share their middle rank, so they stay tied. Infinities rank first or last.
    """
    values = arguments.ordered("x", x)
    if values.ndim not in (1, 2):
        raise InputError(f"x must be a series or a table of columns, but has shape {values.shape}")
    arguments.require_samples("x", len(values), 1)
    table = values.reshape(len(values), -1)
    ranks = np.empty(table.shape)
    for index, column in enumerate(table.T):
        ranks[:, index] = Ranked(column).middle_ranks()
    return ranks.reshape(values.shape) / (len(values) + 1)


def empirical(u: ArrayLike, v: ArrayLike) -> Floats:
    """For each sample, the share of samples that exceed it in neither u nor v."""
    u, v = arguments.unit("u", u), arguments.unit("v", v)
    arguments.require_paired("u and v", u, v, 1)
    return Crossed(Ranked(u), Ranked(v)).empirical()


def sample_tau(x: ArrayLike, y: ArrayLike) -> float:
    """Kendall's tau-b of two series on any scale. It is 0 if either is constant."""
    x, y = arguments.ordered("x", x), arguments.ordered("y", y)
    arguments.require_paired("x and y", x, y, 2)
    return Crossed(Ranked(x), Ranked(y)).tau()
