"""What a thread or a worker does."""

import time
from typing import Any

from cpsrel.studies.plans import MONTE_CARLO


def compute_chunk(kind: str, inputs: tuple[Any, ...]) -> tuple[bytes, float]:
    """A Parquet file's bytes, and the seconds that they took."""
    # These need pyarrow, whose absence is reported before any chunk is begun.
    from cpsrel.studies.monte_carlo.rows import replicate_rows
    from cpsrel.studies.storage.parquet import encode
    from cpsrel.studies.sweeps.rows import file_rows

    began = time.perf_counter()
    columns = replicate_rows(*inputs) if kind == MONTE_CARLO else file_rows(*inputs)
    return encode(columns), time.perf_counter() - began
