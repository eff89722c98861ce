"""A fitted nest of copulas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpsrel._checks import Floats
from cpsrel._text import printable
from cpsrel.copulas import arguments
from cpsrel.copulas.families import joint, tau_of
from cpsrel.errors import InputError
from cpsrel.status import Status, worst

Group = tuple[int, ...]
"""Indices of columns."""


@dataclass(frozen=True)
class Join:
    """A copula of two groups of columns, each a single column or an earlier join's left + right."""

    left: Group
    right: Group
    family: str
    theta: float
    loglik: float
    status: Status

    @property
    def tau(self) -> float:
        """Kendall's tau of this copula."""
        return float(tau_of(self.family, self.theta))


@dataclass(frozen=True)
class Nest:
    """Copulas of pairs, nested to join any number of columns."""

    names: tuple[str, ...]
    joins: tuple[Join, ...]
    """Innermost first."""
    valid: bool
    """Whether the nest is sure to be a copula. If not, it may imply negative probabilities."""
    notes: tuple[str, ...]

    @property
    def status(self) -> Status:
        """The worst of the joins'."""
        return worst([Status.CONVERGED, *(join.status for join in self.joins)])

    def cdf(self, q: ArrayLike) -> Floats:
        """The nest as written, at `q` of shape (..., columns). A 1 leaves its column out."""
        q = arguments.unit("q", q)
        if q.shape[-1:] != (len(self.names),):
            raise InputError(
                f"q must have a last axis of {len(self.names)}, one for each column, "
                f"but has shape {q.shape}"
            )
        columns = q.reshape(-1, len(self.names)).T.copy()
        # A group's value takes the place of its first column's.
        for join in self.joins:
            left, right = join.left[0], join.right[0]
            columns[left] = joint(join.family, columns[left], columns[right], join.theta)
        outermost = self.joins[-1].left[0] if self.joins else 0
        return np.array(columns[outermost]).reshape(q.shape[:-1])[()]

    def __str__(self) -> str:
        texts = [printable(name) for name in self.names]
        text = texts[0]
        for join in self.joins:
            left, right = join.left[0], join.right[0]
            text = texts[left] = f"{join.family}({texts[left]}, {texts[right]}; {join.theta:.4g})"
        return text
