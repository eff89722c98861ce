"""The libraries that only studies need."""

from typing import Any

from cpsrel._extras import optional_library


def require_pyarrow() -> None:
    optional_library("pyarrow.parquet", "a study", "studies", "pyarrow")


def distributed() -> Any:
    return optional_library("distributed", "a cluster", "cluster", "distributed")
