"""The distribution of one path's delay, and from it the chance of missing a deadline."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel._text import counting
from cpsrel.errors import InputError
from cpsrel.network.delays import as_delays, require_size
from cpsrel.network.distributions import DISTRIBUTIONS
from cpsrel.status import Status

EMPIRICAL = "empirical"
MARGINALS = (EMPIRICAL, *DISTRIBUTIONS)
# Delays that agree to this share of their size differ only by rounding.
_ROUNDING = 1e-13
_NOTABLE_SHARE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Marginal:
    """A path's delay: lost with the chance `lost`, and otherwise drawn from a distribution."""

    model: str
    """The distribution in use, which is "empirical" where the one asked for cannot be fitted."""
    lost: float
    """The share of packets that were lost."""
    distance: float
    """The largest difference, over all deadlines, between `late` and the share that was late."""
    status: Status
    notes: tuple[str, ...]
    _samples: int
    _delivered: Floats
    """Sorted. Only the empirical distribution keeps them."""
    _estimates: tuple[float, ...] = ()
    _zeros: float = 0.0
    """The share of packets at exactly 0, which a distribution of positive delays leaves out."""

    @property
    def parameters(self) -> dict[str, float]:
        if self.model == EMPIRICAL:
            return {}
        named = dict(zip(DISTRIBUTIONS[self.model].parameters, self._estimates, strict=True))
        return named | ({"zero_share": self._zeros} if self._zeros else {})

    def late(self, deadlines: ArrayLike) -> Floats:
        """The chance of a loss or a delay above each deadline. One that equals it is on time."""
        limits = checks.as_floats("deadlines", deadlines)
        checks.refuse(np.isnan(limits), limits, checks.element_of("deadlines"), "must be a number")
        if self.model == EMPIRICAL:
            on_time = np.searchsorted(self._delivered, limits, "right")
            return np.asarray((self._samples - on_time) / self._samples)
        distribution = DISTRIBUTIONS[self.model]
        with np.errstate(over="ignore", divide="ignore"):
            within = np.maximum(limits, 0) if distribution.positive else limits
            above = distribution.survival(within, *self._estimates)
        late = np.minimum(self.lost + (1 - self.lost - self._zeros) * above, 1)
        return np.where(distribution.positive & (limits < 0), 1.0, late)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_delivered", checks.frozen(self._delivered))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        parts = [self.model, *(f"{name} {value:.4g}" for name, value in self.parameters.items())]
        parts += [f"{100 * self.lost:.3g}% lost"] * bool(self.lost)
        parts += [str(self.status)] * (self.status is not Status.CONVERGED)
        return f"<Marginal: {', '.join(parts)}>"


def fit_marginal(values: ArrayLike, model: str = EMPIRICAL) -> Marginal:
    """Fit a distribution to a path's delivered packets, by maximum likelihood.

    NaN or inf is a lost packet. Under lognormal, gamma and weibull, delays of exactly 0 keep their
    own share. A path with fewer than two distinct delays to fit gets the empirical distribution.
    """
    model = checks.choice("marginal", model, MARGINALS)
    series = as_delays("values", values)
    if series.ndim != 1:
        raise InputError(f"values must be one path's delays, but have shape {series.shape}")
    require_size(len(series), 1)
    samples, delivered = len(series), np.sort(series[series < np.inf])
    lost = (samples - len(delivered)) / samples
    empirical = Marginal(EMPIRICAL, lost, 0.0, Status.CONVERGED, (), samples, delivered)
    positive = model != EMPIRICAL and DISTRIBUTIONS[model].positive
    fitted = delivered[delivered > 0] if positive else delivered
    if not len(fitted) or fitted[-1] - fitted[0] <= _ROUNDING * fitted[-1]:
        return _degenerate(empirical, model)
    if model == EMPIRICAL:
        return empirical

    zeros, estimates = len(delivered) - len(fitted), DISTRIBUTIONS[model].fit(fitted)
    marginal = replace(
        empirical, model=model, _delivered=np.empty(0), _estimates=estimates, _zeros=zeros / samples
    )
    notes = []
    if zeros:
        notes.append(
            f"The {model} distribution is fitted to the delays above 0; the "
            f"{counting(zeros, 'delay')} of exactly 0 are kept as a share of their own."
        )
    elif not positive and (negative := 1 - float(marginal.late(0))) > _NOTABLE_SHARE:
        notes.append(f"The {model} fit gives negative delays a chance of {negative:.2g}.")
    return replace(
        marginal, distance=_distance(marginal.late, fitted, zeros, samples), notes=tuple(notes)
    )


def _degenerate(empirical: Marginal, model: str) -> Marginal:
    delivered = empirical._delivered
    if not len(delivered):
        cause, status = "Every packet was lost", Status.UNIDENTIFIED
    else:
        which = "delay above 0" if delivered[0] == 0 < delivered[-1] else "delay"
        cause, status = f"Every {which} is {delivered[-1]:.12g}", Status.BOUNDARY
    if model == EMPIRICAL:
        return replace(empirical, notes=(f"{cause}.",))
    note = f"{cause}, so the empirical distribution stands in for {model}."
    return replace(empirical, status=status, notes=(note,))


def _distance(late: Callable[[Floats], Floats], fitted: Floats, zeros: int, samples: int) -> float:
    """The observed share steps at each delay, so the difference is largest at a step's ends."""
    excess = (1 - late(fitted)) - (zeros + np.arange(len(fitted))) / samples
    return float(max(excess.max(), 1 / samples - excess.min()))
