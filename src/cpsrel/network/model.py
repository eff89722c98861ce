"""A network with its fitted marginals and copulas, at any deadlines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cpsrel._checks import Floats
from cpsrel.network import structure
from cpsrel.network.delays import Delays
from cpsrel.network.families import FamilyModel
from cpsrel.network.marginals import Marginal, fit_marginal
from cpsrel.network.topology import SYSTEM, Network

# Paths whose improvements are worked out together.
_CHUNK = 16


@dataclass(frozen=True, eq=False)
class Model:
    """Deadlines and chances of being late have a row a threshold, and a column a path."""

    network: Network
    delays: Delays
    """Of the network's paths, in their order."""
    marginals: list[Marginal]
    families: list[FamilyModel]

    @classmethod
    def fitted(
        cls, network: Network, delays: Delays, progress: Callable[[float], None] | None
    ) -> Self:
        column = {path.casefold(): index for index, path in enumerate(delays.paths)}
        marginals = [fit_marginal(series, network.marginal) for series in delays.values.T]
        families, every = [], network._families
        for family in every:
            columns = [column[path.casefold()] for path in family.paths]
            options = network.nesting, network.criterion
            families.append(FamilyModel.fitted(family, columns, delays.values, *options))
            if progress:
                progress(len(families) / len(every))
        return cls(network, delays, marginals, families)

    def late(self, deadlines: Floats) -> Floats:
        pairs = zip(self.marginals, deadlines.T, strict=True)
        return np.column_stack([marginal.late(own) for marginal, own in pairs])

    def reliabilities(self, late: Floats, independent: bool = False) -> dict[str, Floats]:
        chance = FamilyModel.if_independent if independent else FamilyModel.reliability
        families = {own.family.name: chance(own, late[:, own.columns]) for own in self.families}
        return structure.reliabilities(self.network._in_order, families)

    def outcomes(self, deadlines: Floats) -> dict[str, structure.Flags]:
        """At one threshold."""
        paths = zip(self.delays.paths, self.delays.values.T, deadlines, strict=True)
        on_time = {path.casefold(): series <= deadline for path, series, deadline in paths}
        return structure.outcomes(self.network._in_order, on_time)

    def gains(self, late: Floats) -> Floats:
        """What the system gains if one path is late half as often."""
        now, paths = self.reliabilities(late), late.shape[1]
        gains = np.empty(late.shape)
        for first in range(0, paths, _CHUNK):
            chunk, families = np.arange(first, min(first + _CHUNK, paths)), {}
            for own in self.families:
                chances = np.tile(now[own.family.name], (len(chunk), 1))
                halved = chunk[:, None] == own.columns
                if (touched := halved.any(axis=1)).any():
                    factors = np.where(halved[touched], 0.5, 1.0)
                    chances[touched] = own.reliability(factors[:, None] * late[:, own.columns])
                families[own.family.name] = chances
            better = structure.reliabilities(self.network._in_order, families)[SYSTEM]
            gains[:, chunk] = (better - now[SYSTEM]).T
        return np.maximum(gains, 0)
