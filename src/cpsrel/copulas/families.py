"""The register of families, and the limits that they share."""

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.kernels.copulas import clayton, frank, gumbel, values
from cpsrel.kernels.copulas.formulas import NEGLIGIBLE, Formulas

FAMILIES: dict[str, Formulas] = {"clayton": clayton, "gumbel": gumbel, "frank": frank}


def family_name(family: object) -> str:
    return checks.choice("copula family", family, FAMILIES)


def is_independent(family: str, theta: Floats | float) -> NDArray[np.bool_]:
    return np.abs(theta - FAMILIES[family].INDEPENDENCE) < NEGLIGIBLE


def tau_of(family: str, theta: Floats | float) -> Floats:
    with np.errstate(all="ignore"):
        return FAMILIES[family].tau(np.asarray(theta))


def joint(family: str, u: Floats, v: Floats, theta: Floats | float) -> Floats:
    """C(u, v) for checked vectors."""
    return values.cdf(FAMILIES[family], u, v, theta)
