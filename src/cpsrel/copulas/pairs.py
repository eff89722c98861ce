"""A pair of series as evidence on theta: points if all values differ, and rectangles if not."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cpsrel._checks import Floats
from cpsrel.copulas.families import joint
from cpsrel.copulas.ranks import Crossed, Ranked
from cpsrel.kernels.copulas import likelihood
from cpsrel.kernels.copulas.formulas import Formulas

_BY_RANK = "so each sample has the probability of its rectangle of ranks."
TIED, _ON_EDGE = f"Some values are tied, {_BY_RANK}", f"Some values are exactly 0 or 1, {_BY_RANK}"
_ROUNDING = 1e-15


class Pair(Crossed):
    """Stands for each cell by one point, `at` which it meets the empirical copula."""

    at: Sequence[Floats]
    log_areas = 0.0
    """What the terms sum to under independence."""
    notes: tuple[str, ...] = ()

    def terms(self, formulas: Formulas) -> likelihood.Terms:
        raise NotImplementedError

    def perfect(self, sign: int) -> bool:
        """Whether the likelihood rises all the way to an infinite theta of this sign."""
        return (self.discordant if sign > 0 else self.concordant) == 0

    def perfect_loglik(self) -> float:
        """The log-likelihood there."""
        return np.inf

    def distance(self, family: str, theta: float) -> float:
        gaps = joint(family, self.at[0], self.at[1], theta) - self.empirical
        return float((self.counts * gaps).dot(gaps))


class Points(Pair):
    """Each observation has the density at its values, which lie strictly between 0 and 1."""

    def __init__(self, u: Ranked, v: Ranked) -> None:
        super().__init__(u, v)
        self.at = u.distinct[self.levels[0]], v.distinct[self.levels[1]]

    def terms(self, formulas: Formulas) -> likelihood.Terms:
        return likelihood.points(formulas, self.u.values, self.v.values)

    def perfect(self, sign: int) -> bool:
        if self.discordant != (0 if sign > 0 else math.comb(self.size, 2)):
            return False
        u, v = self.at
        return bool(np.abs(u - (v if sign > 0 else 1 - v)).max() < _ROUNDING)


class Rectangles(Pair):
    """Each observation has the mean density over its rectangle of ranks."""

    def __init__(self, u: Ranked, v: Ranked) -> None:
        super().__init__(u, v)
        # Only at a rectangle's upper corner do ties leave the empirical copula known.
        self.at = u.bounds[self.levels[0] + 1], v.bounds[self.levels[1] + 1]
        self.log_areas = _log_shares(u.counts) + _log_shares(v.counts)
        self.notes = (TIED if u.tied or v.tied else _ON_EDGE,)

    @cached_property
    def _sides(self) -> tuple[Floats, ...]:
        return self.u.bounds[self.levels[0]], self.at[0], self.v.bounds[self.levels[1]], self.at[1]

    def terms(self, formulas: Formulas) -> likelihood.Terms:
        return likelihood.rectangles(formulas, self._sides, self.counts)

    def perfect_loglik(self) -> float:
        # The limit gives each rectangle exactly its observed share.
        return _log_shares(self.counts) - self.log_areas


def _log_shares(counts: Floats) -> float:
    return float((counts * np.log(counts / counts.sum())).sum())


def pair_of(u: Ranked, v: Ranked) -> Pair:
    """On an edge the density may be zero for every theta, so such values count by rank too."""
    by_rank = any(s.tied or s.distinct[0] == 0 or s.distinct[-1] == 1 for s in (u, v))
    return Rectangles(u, v) if by_rank else Points(u, v)
