"""The futures of one failure rate, as the default forecaster draws them. Time is in spans."""

import math
from functools import cache

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.forecasting import draws
from cpsrel.growth.forecasting.regimes import FADING, Priors, regimes
from cpsrel.kernels.forecasting import paths, tracking

NODES = 0.25 * np.expm1(np.arange(68) / 8)
"""The times ahead at which the log rate is drawn. It runs straight between them."""
# Most forecasts need no more nodes than these, whose shocks are quicker to make.
_NEAR_NODES = 12
_NEGLIGIBLE = 1e-6


class Futures:
    def __init__(self, widths: Floats, counts: Floats, priors: Priors) -> None:
        prior = regimes(priors)
        self._regimes, self._finest = prior.table, float(widths[-3:].mean())
        self._states = np.empty((tracking.OUTPUTS, prior.table.shape[1]))
        tracking.track(widths, np.ascontiguousarray(counts), prior.table, FADING, self._states)
        logs = self._states[tracking.EVIDENCE, : len(prior.kinds)] + prior.log_weights
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        self.kind_weights = np.bincount(prior.kinds.astype(np.intp), weights)
        self._ends = np.rint(np.cumsum(weights) * draws.DRAWS).astype(np.int64)

    def log_rates(self, nodes: int) -> Floats:
        """A row for each of the first `nodes`, and a column a draw."""
        logs = np.empty((nodes, draws.DRAWS))
        state, *shocks = _shocks(_NEAR_NODES if nodes <= _NEAR_NODES else len(NODES))
        paths.draw_log_rates(
            self._regimes, self._states, self._ends, state, NODES, FADING, *shocks, logs
        )
        return logs

    def rises(self, ahead: Floats, since: Floats | None = None) -> tuple[Floats, Floats]:
        """The expected failures up to each time, and each draw's, with its noise."""
        logs = self.log_rates(int(np.searchsorted(NODES, ahead.max(initial=0), "right")) + 1)
        rises, squares = integrals(logs, ahead), integrals(logs, ahead, 2.0)
        if since is not None:
            rises = np.maximum(rises - integrals(logs, since), 0)
            squares = np.maximum(squares - integrals(logs, since, 2.0), 0)
        shares = np.diff(self._ends, prepend=0)
        noise = self._regimes[tracking.NOISE, : len(shares)].repeat(shares)
        noise = noise * squares / np.maximum(rises, 1e-150) ** 2
        # How failures bunch within an interval is not known, so its rate is taken to be even.
        noise *= np.minimum((ahead if since is None else ahead - since) / self._finest, 1)[:, None]
        return rises.mean(axis=1), draws.scattered(rises, noise)

    def remaining(self) -> Floats:
        """Each draw's failures for ever: infinite if its rate does not die away."""
        before, whole = integrals(self.log_rates(len(NODES)), NODES[-2:])
        return np.where(whole - before <= _NEGLIGIBLE * whole, whole, np.inf)


def integrals(logs: Floats, ahead: Floats, power: float = 1.0) -> Floats:
    """Of the rate to a power, from zero to each time. The columns of `logs` fill whole lanes."""
    order = np.argsort(ahead)
    found = np.empty((len(ahead), logs.shape[1]))
    paths.integrate(logs, NODES, power, ahead[order], found)
    return found[np.argsort(order)]


@cache
def _shocks(nodes: int) -> tuple[Floats, Floats, Floats]:
    """Deviates for the state, and a standard drift and swing at each node, both from zero."""
    drifts, swings = np.zeros((2, nodes, draws.DRAWS))
    for node in range(1, nodes):
        step = NODES[node] - NODES[node - 1]
        first, second = (draws.deviates(draws.FIRST_FREE + 2 * node + k) for k in range(2))
        kept = math.exp(-FADING * step)
        drifts[node] = drifts[node - 1] + math.sqrt(step) * first
        swings[node] = kept * swings[node - 1] + math.sqrt(1 - kept**2) * second
    return np.array([draws.deviates(stream) for stream in draws.STATE]), drifts, swings
