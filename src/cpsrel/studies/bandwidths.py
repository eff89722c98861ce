"""The bandwidths that a description lists or spans, in one spelling."""

from typing import Any

import numpy as np

from cpsrel.errors import InputError
from cpsrel.tables.settings import table, within
from cpsrel.tables.values import positive, several, whole


def read_bandwidths(value: Any, most: int) -> list[float]:
    """A list, or a table of `low`, `high` and `count` for geometric spacing."""
    if isinstance(value, dict):
        with within("bandwidths"):
            table(value, (), ("low", "high", "count"))
            ends = [positive(end, value[end]) for end in ("low", "high")]
            grid = np.geomspace(ends[0], ends[1], whole("count", value["count"], 2, most))
        # The last digits of a power differ between machines, and a study must not.
        return sorted({float(f"{width:.12g}") for width in grid})
    if len(listed := several("bandwidths", value)) > most:
        raise InputError(f"bandwidths lists more than the limit of {most:,}")
    return sorted({positive("a bandwidth", width) for width in listed})
