"""The futures of one failure rate, as the default forecaster draws them. Time is in spans."""

import math
from functools import cache

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.forecasting import draws
from cpsrel.growth.forecasting.regimes import FADING, Priors, regimes
from cpsrel.kernels.forecasting import tracking

NODES = 0.25 * np.expm1(np.arange(68) / 8)
"""The times ahead at which the log rate is drawn. It runs straight between them."""
# A rise that went on for ever would swamp every far forecast, so it levels off at this rate.
_LEVELLING = 2.0
# Rates and their squares stay within the range of a double.
_LOG_RATES = -300.0, 300.0
_NEGLIGIBLE = 1e-6


class Futures:
    def __init__(self, widths: Floats, counts: Floats, priors: Priors) -> None:
        prior = regimes(priors)
        found = np.empty((tracking.OUTPUTS, prior.table.shape[1]))
        tracking.track(widths, np.ascontiguousarray(counts), prior.table, FADING, found)
        logs = found[tracking.EVIDENCE, : len(prior.kinds)] + prior.log_weights
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        self.kind_weights = np.bincount(prior.kinds.astype(np.intp), weights)
        chosen = np.searchsorted(np.cumsum(weights), draws.CHANCES)
        self._regimes = prior.table[:, chosen]
        self._state = found[tracking.MEANS][:, chosen] + _errors(found[tracking.COVARIANCE], chosen)

    def log_rates(self, nodes: int) -> Floats:
        """A row for each of the first `nodes`, and a column a draw."""
        ahead, regime, (level, slope, extra) = NODES[:nodes, None], self._regimes, self._state
        drifts, swings = np.array([_shocks(node) for node in range(nodes)]).transpose(1, 0, 2)
        logs = level + slope * ahead
        rising = np.maximum(slope + regime[tracking.DRIFT] / 2, 0)
        logs -= rising * (ahead + np.expm1(-_LEVELLING * ahead) / _LEVELLING)
        powered = regime[tracking.POWER_VARIANCE] > 0
        logs += extra * np.where(powered, np.log1p(ahead), np.expm1(-FADING * ahead))
        logs += np.sqrt(regime[tracking.DRIFT]) * drifts
        logs += np.sqrt(regime[tracking.SWING_VARIANCE]) * swings
        return np.asarray(np.clip(logs, *_LOG_RATES))

    def rises(self, ahead: Floats, since: Floats | None = None) -> tuple[Floats, Floats]:
        """The expected failures up to each time, and each draw's, with its noise."""
        logs = self.log_rates(int(np.searchsorted(NODES, ahead.max(initial=0), "right")) + 1)
        rises, squares = (
            integrals(power * logs, ahead)
            if since is None
            else np.maximum(integrals(power * logs, ahead) - integrals(power * logs, since), 0)
            for power in (1, 2)
        )
        noise = self._regimes[tracking.NOISE] * squares / np.maximum(rises, 1e-150) ** 2
        return rises.mean(axis=1), draws.scattered(rises, noise)

    def remaining(self) -> Floats:
        """Each draw's failures for ever: infinite if its rate does not die away."""
        before, whole = integrals(self.log_rates(len(NODES)), NODES[-2:])
        return np.where(whole - before <= _NEGLIGIBLE * whole, whole, np.inf)


def _errors(covariances: Floats, chosen: draws.Indices) -> Floats:
    """Normal errors of the state, by Cholesky's factor. A variance may be zero."""
    ll, sl, ss, el, es, ee = covariances
    level = np.sqrt(ll)
    slope = np.sqrt(np.maximum(ss - sl**2 / ll, 1e-200))
    shared = (es - sl * el / ll) / slope
    extra = np.sqrt(np.maximum(ee - el**2 / ll - shared**2, 0))
    factor = np.array([level, sl / level, slope, el / level, shared, extra])[:, chosen]
    x, y, z = map(draws.deviates, draws.STATE)
    return np.array(
        [factor[0] * x, factor[1] * x + factor[2] * y, factor[3] * x + factor[4] * y + factor[5] * z]
    )


@cache
def _shocks(node: int) -> tuple[Floats, Floats]:
    """A standard drift and a standard swing at a node. Both start from zero."""
    if node == 0:
        return np.zeros(draws.DRAWS), np.zeros(draws.DRAWS)
    (drift, swing), step = _shocks(node - 1), NODES[node] - NODES[node - 1]
    first, second = (draws.deviates(draws.FIRST_FREE + 2 * node + k) for k in range(2))
    kept = math.exp(-FADING * step)
    return drift + math.sqrt(step) * first, kept * swing + math.sqrt(1 - kept**2) * second


def integrals(logs: Floats, ahead: Floats) -> Floats:
    """Of e^logs, which has a row for each node that is needed, from zero to each time ahead."""
    node = np.searchsorted(NODES[: len(logs) - 1], ahead, "right") - 1
    steps, changes = np.diff(NODES[: len(logs), None], axis=0), np.diff(logs, axis=0)
    whole = np.zeros(changes.shape)
    np.cumsum(steps[:-1] * _mean_exponential(logs[:-2], changes[:-1]), axis=0, out=whole[1:])
    part = (ahead - NODES[node])[:, None]
    last = part * _mean_exponential(logs[node], changes[node] * (part / steps[node]))
    return np.asarray(whole[node] + last)


def _mean_exponential(first: Floats, change: Floats) -> Floats:
    """The mean of e^x as x runs straight from `first` by `change`."""
    fall = np.minimum(-np.abs(change), -1e-200)
    return np.asarray(np.exp(first + np.maximum(change, 0)) * np.expm1(fall) / fall)
