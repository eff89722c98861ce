"""The register of families, and the limits that they share."""

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.kernels.copulas import clayton, frank, gumbel
from cpsrel.kernels.copulas.formulas import Formulas

FAMILIES: dict[str, Formulas] = {"clayton": clayton, "gumbel": gumbel, "frank": frank}

# No double tells a theta this near independence from independence, nor its inverse from infinity.
NEGLIGIBLE = 1e-30


def family_name(family: object) -> str:
    return checks.choice("copula family", family, FAMILIES)


def is_independent(family: str, theta: Floats | float) -> NDArray[np.bool_]:
    return np.abs(theta - FAMILIES[family].INDEPENDENCE) < NEGLIGIBLE


def tau_of(family: str, theta: Floats | float) -> Floats:
    with np.errstate(all="ignore"):
        return FAMILIES[family].tau(np.asarray(theta))


def joint(family: str, u: Floats, v: Floats, theta: Floats | float) -> Floats:
    """C(u, v) for checked arguments, with the edges and the limits of theta."""
    low, high, theta = np.minimum(u, v), np.maximum(u, v), np.asarray(theta)
    with np.errstate(all="ignore"):
        value = np.minimum(FAMILIES[family].cdf(low, high, theta), low)
        if (independent := is_independent(family, theta)).any():
            value = np.where(independent, low * high, value)
    if (infinite := np.isinf(theta)).any():
        value = np.where(infinite, np.where(theta > 0, low, np.maximum(high - 1 + low, 0)), value)
    return np.where((low > 0) & (high < 1), value, low)
