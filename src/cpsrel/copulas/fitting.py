"""Maximum likelihood fits of a copula, and the choice among families."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.copulas import arguments, distribution
from cpsrel.copulas.families import FAMILIES, family_name, tau_of
from cpsrel.copulas.pairs import Pair, pair_of
from cpsrel.copulas.ranks import Ranked
from cpsrel.errors import InputError
from cpsrel.kernels.copulas.search import maximise, problem_of
from cpsrel.status import Status

CRITERIA = ("distance", "aic")

_CONSTANT = "A constant series says nothing about dependence, and is treated as independent."
_PERFECT = {
    1: "No two samples are in opposite order, so the fit is the comonotone limit, min(u, v).",
    -1: "No two samples are in the same order, so the fit is the countermonotonic limit.",
}
_NOT_POSITIVE = "No positive dependence fits better than none, so the fit is independence."
_HELD = "Theta is held at that of the join inside it, which it must not exceed."
_FAILED = "The search for theta stopped without reaching an optimum."


@dataclass(frozen=True)
class CopulaFit:
    """A family fitted to a pair of series."""

    family: str
    theta: float
    loglik: float
    """Zero for independence. With ties, of the mean density over each rectangle of ranks."""
    distance: float
    """The sum over samples of the squared difference from the empirical copula."""
    status: Status
    notes: tuple[str, ...]

    @property
    def aic(self) -> float:
        return 2 - 2 * self.loglik

    @property
    def tau(self) -> float:
        """Kendall's tau of the fitted copula."""
        return float(tau_of(self.family, self.theta))

    def cdf(self, u: ArrayLike, v: ArrayLike) -> Floats:
        return distribution.cdf(self.family, u, v, self.theta)


def fit(family: str, u: ArrayLike, v: ArrayLike) -> CopulaFit:
    """The theta of greatest likelihood for samples in [0, 1], such as `pseudo_observations`.

    If all values differ, the log-likelihood is the sum of `logpdf`. If some are tied, or are
    exactly 0 or 1, each sample has the probability of its rectangle of ranks instead.
    """
    return fit_pairs(family_name(family), [_pair(u, v)])


def select(
    u: ArrayLike,
    v: ArrayLike,
    *,
    criterion: str = "distance",
    families: Iterable[str] | None = None,
) -> CopulaFit:
    """Fit each family, and keep the one of least "distance" or "aic". The first wins a draw."""
    criterion = checks.choice("criterion", criterion, CRITERIA)
    names = FAMILIES if families is None else checks.names("families", families)
    if not names:
        raise InputError("families must name at least one family")
    return best_fit([family_name(name) for name in names], _pair(u, v), criterion)


def best_fit(families: Iterable[str], pair: Pair, criterion: str) -> CopulaFit:
    found = {family: _estimate(family, [pair], True, math.inf) for family in families}
    if criterion == "aic":
        best = max(found, key=lambda family: found[family].loglik)
        return _described(best, [pair], found[best], pair.distance(best, found[best].theta))
    distances = {family: pair.distance(family, own.theta) for family, own in found.items()}
    best = min(found, key=distances.__getitem__)
    return _described(best, [pair], found[best], distances[best])


def fit_pairs(
    family: str, pairs: Sequence[Pair], *, signed: bool = True, highest: float = math.inf
) -> CopulaFit:
    """One theta for all pairs, by their summed likelihood. `signed` lets it be negative."""
    found = _estimate(family, pairs, signed, highest)
    return _described(family, pairs, found, sum(p.distance(family, found.theta) for p in pairs))


def _described(
    family: str, pairs: Sequence[Pair], found: "_Estimate", distance: float
) -> CopulaFit:
    theta, loglik, status, note = found
    if status == Status.UNIDENTIFIED:
        return CopulaFit(family, theta, loglik, distance, status, (note,))
    notes = dict.fromkeys(filter(None, [note, *(text for pair in pairs for text in pair.notes)]))
    return CopulaFit(family, theta, loglik, distance, status, tuple(notes))


class _Estimate(NamedTuple):
    theta: float
    loglik: float
    status: Status = Status.CONVERGED
    note: str = ""


def _estimate(family: str, pairs: Sequence[Pair], signed: bool, highest: float) -> _Estimate:
    independence, signed = FAMILIES[family].INDEPENDENCE, signed and FAMILIES[family].LOWEST < 0
    if any(pair.u.constant or pair.v.constant for pair in pairs):
        return _Estimate(independence, 0.0, Status.UNIDENTIFIED, _CONSTANT)
    for sign in (1, -1) if signed else (1,):
        if sign * math.inf <= highest and all(pair.perfect(sign) for pair in pairs):
            loglik = sum(pair.perfect_loglik() for pair in pairs)
            return _Estimate(sign * math.inf, loglik, Status.BOUNDARY, _PERFECT[sign])
    terms = [pair.terms(FAMILIES[family]) for pair in pairs]
    problem = problem_of(terms, independence, sum(pair.log_areas for pair in pairs))
    theta, loglik, converged = maximise(*problem, signed, highest)
    if not converged:
        return _Estimate(theta, loglik, Status.FAILED, _FAILED)
    if theta == highest:
        return _Estimate(theta, loglik, Status.BOUNDARY, _HELD)
    if theta == independence and not signed:
        return _Estimate(theta, loglik, Status.BOUNDARY, _NOT_POSITIVE)
    return _Estimate(theta, loglik)


def _pair(u: ArrayLike, v: ArrayLike) -> Pair:
    u, v = arguments.unit("u", u), arguments.unit("v", v)
    arguments.require_paired("u and v", u, v, arguments.FEWEST_SAMPLES)
    return pair_of(Ranked(u), Ranked(v))
