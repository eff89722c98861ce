"""A copula at a given theta: its values, its samples and its Kendall's tau.

Arguments broadcast together, and scalars give a scalar.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.copulas import arguments
from cpsrel.copulas.families import FAMILIES, family_name, is_independent, joint, tau_of
from cpsrel.errors import InputError
from cpsrel.kernels.copulas import values
from cpsrel.kernels.copulas.formulas import NEGLIGIBLE

LARGEST_SAMPLE = 10**8
INSIDE = float(np.finfo(float).tiny), float(np.nextafter(1, 0))
"""The ends of the open unit interval."""


def cdf(family: str, u: ArrayLike, v: ArrayLike, theta: ArrayLike) -> Floats:
    """C(u, v): the chance that the first variable is at most u and the second at most v.

    An infinite theta gives min(u, v), and for Frank minus infinity gives max(u + v - 1, 0).
    """
    family, u, v, theta = _checked(family, u, v, theta)
    return joint(family, u.ravel(), v.ravel(), theta.ravel()).reshape(u.shape).copy()[()]


def logpdf(family: str, u: ArrayLike, v: ArrayLike, theta: ArrayLike) -> Floats:
    """The logarithm of the density.

    On an edge it is the limit from inside, and at a corner the limit along the diagonal. At an
    infinite theta it is infinite on the line that holds all the mass, and minus infinity elsewhere.
    """
    family, u, v, theta = _checked(family, u, v, theta)
    formulas = FAMILIES[family]
    low, high = np.minimum(u, v), np.maximum(u, v)
    independent = is_independent(family, theta)
    on_line = np.where(theta < 0, low + high == 1, low == high)
    result = np.where(independent, 0.0, np.where(on_line, np.inf, -np.inf))
    regular = ~(independent | np.isinf(theta) | formulas.singular(low, high))
    result[regular] = values.logpdf(formulas, u[regular], v[regular], theta[regular])
    return result[()]


def sample(family: str, theta: float, size: int, *, seed: int | np.random.Generator = 0) -> Floats:
    """`size` rows of (u, v), strictly inside the unit square."""
    family = family_name(family)
    checked = arguments.thetas_of(family, "theta", theta)
    if checked.ndim:
        raise InputError(f"theta must be a single number, but has shape {checked.shape}")
    theta, size = float(checked), checks.whole_number("size", size, 0, LARGEST_SAMPLE)
    if not isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(checks.whole_number("seed", seed, 0))
    if is_independent(family, theta):
        u, v = seed.random((2, size))
    elif abs(theta) > 1 / NEGLIGIBLE:
        u = v = seed.random(size)
    else:
        with np.errstate(all="ignore"):
            u, v = FAMILIES[family].draw(abs(theta), size, seed)
    rows: Floats = np.column_stack([u, 1 - v if theta < 0 else v])
    return rows.clip(*INSIDE)


def kendall_tau(family: str, theta: ArrayLike) -> Floats:
    """Kendall's tau of the copula."""
    family = family_name(family)
    return tau_of(family, arguments.thetas_of(family, "theta", theta))[()]


def theta_from_tau(family: str, tau: ArrayLike) -> Floats:
    """The theta with this Kendall's tau, which only for Frank may be negative."""
    family = family_name(family)
    lowest = float(tau_of(family, FAMILIES[family].LOWEST))
    tau = arguments.within("tau", tau, lowest, 1, f"must lie between {lowest:g} and 1 for {family}")
    with np.errstate(all="ignore"):
        return np.asarray(FAMILIES[family].theta_from_tau(tau))[()]


def _checked(
    family: str, u: ArrayLike, v: ArrayLike, theta: ArrayLike
) -> tuple[str, Floats, Floats, Floats]:
    family = family_name(family)
    u, v = arguments.unit("u", u), arguments.unit("v", v)
    theta = arguments.thetas_of(family, "theta", theta)
    arguments.require_broadcast(u=u, v=v, theta=theta)
    u, v, theta = np.broadcast_arrays(u, v, theta)
    return family, u, v, theta
