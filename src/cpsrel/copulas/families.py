"""The register of families, and the limits that they share."""

from functools import cache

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


def guess_theta(family: str, tau: float) -> float:
    """Roughly the theta of this tau. Its distance from independence grows as tau's odds do."""
    return FAMILIES[family].INDEPENDENCE + _at_even_odds(family) * tau / max(1 - abs(tau), 1e-9)


@cache
def _at_even_odds(family: str) -> float:
    formulas = FAMILIES[family]
    return float(formulas.theta_from_tau(np.array(0.5))) - formulas.INDEPENDENCE


def tau_of(family: str, theta: Floats | float) -> Floats:
    with np.errstate(all="ignore"):
        return FAMILIES[family].tau(np.asarray(theta))


def joint(family: str, u: Floats, v: Floats, theta: Floats | float) -> Floats:
    """C(u, v) for checked vectors."""
    return values.cdf(FAMILIES[family], u, v, theta)
