"""What a thread or a worker does. A scheduler imports this too, so it loads little."""

import time
from typing import Any

from cpsrel.studies.plans import MONTE_CARLO


def compute_chunk(kind: str, inputs: tuple[Any, ...]) -> tuple[bytes, float]:
    """A Parquet file's bytes, and the seconds that they took."""
    from cpsrel.studies.monte_carlo.rows import replicate_rows
    from cpsrel.studies.storage.parquet import encode
    from cpsrel.studies.sweeps.rows import file_rows

    began = time.perf_counter()
    columns = replicate_rows(*inputs) if kind == MONTE_CARLO else file_rows(*inputs)
    return encode(columns), time.perf_counter() - began
