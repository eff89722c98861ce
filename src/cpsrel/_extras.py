"""Loads a library that only an extra installs."""

import importlib
from typing import Any

from cpsrel.errors import InputError


def optional_library(module: str, purpose: str, extra: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {package} ({error}). Install it with "
            f'`pip install ".[{extra}]"` in the checkout, or with `pip install {package.lower()}`'
        ) from None
