"""The figures of a block diagram or a fault tree, found once for all that shows them."""

from dataclasses import dataclass

import pandas as pd

from cpsrel._checks import Floats
from cpsrel.systems.logic.system import System
from cpsrel.systems.reading.description import Description
from cpsrel.tables.units import lasting


@dataclass(frozen=True)
class Figures:
    described: Description
    system: System
    times: Floats | None
    """None if nothing depends on time. Importance and cut sets are at the latest."""
    failed: Floats
    working: Floats
    importance: pd.DataFrame
    cut_sets: pd.DataFrame | None

    @property
    def mission(self) -> float | None:
        return None if self.times is None else float(self.times.max())

    @property
    def when(self) -> str:
        unit = self.described.unit
        return (
            ""
            if self.mission is None
            else f" at {'time ' * (not unit)}{lasting(self.mission, unit)}"
        )

    @property
    def mttf(self) -> float | None:
        known = self.system.depends_on_time and isinstance(self.system._mttf, float)
        return self.system.mttf if known else None
