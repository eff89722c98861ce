"""The libraries that only studies need."""

import importlib
from typing import Any

from cpsrel.errors import InputError


def require_pyarrow() -> None:
    _library("pyarrow.parquet", "a study", "studies", "pyarrow")


def distributed() -> Any:
    return _library("distributed", "a cluster", "cluster", "distributed")


def _library(module: str, purpose: str, extra: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {package} ({error}). Install it with "
            f'`pip install ".[{extra}]"` in the checkout, or with `pip install {package}`'
        ) from None
