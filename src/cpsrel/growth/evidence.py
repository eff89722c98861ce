"""What the data say about the causes of failures, seen from the terms of one model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cpsrel._checks import Floats
from cpsrel.growth.data import FailureData


@dataclass(frozen=True, eq=False)
class Evidence:
    known: Floats
    """A row an interval, a column a term."""
    masked: Floats
    members: Floats
    """A row a candidate set, with a one for each term in it."""
    in_sets: Floats
    """A row an interval, a column a candidate set."""

    @classmethod
    def of(cls, data: FailureData, terms: Sequence[Sequence[int]]) -> Self:
        """`terms` lists the data's columns that each term accounts for."""
        known = np.column_stack([data.counts[:, columns].sum(axis=1) for columns in terms])
        term_of = {data.components[c]: term for term, own in enumerate(terms) for c in own}
        members = np.zeros((len(data.candidate_sets), len(terms)))
        for row, names in enumerate(data.candidate_sets):
            members[row, [term_of[name] for name in names]] = 1
        # Pooling can leave a set within one term, which is then its known cause.
        single, counts = members.sum(axis=1) == 1, data.candidate_counts
        known += counts[:, single] @ members[single]
        return cls(known, data.masked, members[~single], np.ascontiguousarray(counts[:, ~single]))

    @classmethod
    def certain(cls, known: Floats) -> Self:
        """Without masked failures or candidate sets."""
        rows, terms = known.shape
        return cls(known, np.zeros(rows), np.zeros((0, terms)), np.zeros((rows, 0)))

    @property
    def hidden(self) -> Floats:
        """The failures to allocate in each interval."""
        return np.asarray(self.masked + self.in_sets.sum(axis=1))

    def among(self, terms: NDArray[np.bool_]) -> Self:
        """For some of the terms, which include every member of a set."""
        known, members = (np.ascontiguousarray(t[:, terms]) for t in (self.known, self.members))
        return type(self)(known, self.masked, members, self.in_sets)

    def from_sets(self, shares: Floats) -> Floats:
        """Each term's part of the candidate sets' failures, in proportion to positive `shares`."""
        return np.asarray(shares * (self.in_sets / (shares @ self.members.T) @ self.members))
