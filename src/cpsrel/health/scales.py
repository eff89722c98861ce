"""The limits of the scales on which readings are scored."""

import math

LARGEST = 1e30
"""Readings this large are how loggers write an overflow, and count as missing."""


def reciprocal(value: float) -> float:
    """Rounded so that its product with `value` reaches 1, as a perfect score must."""
    inverse = 1 / value
    return inverse if inverse * value >= 1 else math.nextafter(inverse, math.inf)
