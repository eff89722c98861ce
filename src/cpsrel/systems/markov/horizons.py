"""Times over which a chain does something worth showing."""

import numpy as np

from cpsrel.systems.markov.chain import MarkovChain
from cpsrel.systems.protocol import LATEST

_NEAR = 0.01
_DOUBLINGS_AT_ONCE = 8


def of_states(chain: MarkovChain) -> float:
    """The record's length; or when each state is within 1% of its limit, or has all but emptied."""
    if chain._record and chain._record.end:
        return chain._record.end
    fastest, limit = chain._repaired.last_rates.sum(axis=1).max(), chain._limit
    if not fastest or _is_near(chain._start, limit):
        return _round(1 / fastest) if fastest else 1.0
    times = 2.0 ** np.arange(0, _DOUBLINGS_AT_ONCE, 0.25) / fastest
    while times[-1] < LATEST:
        if (near := _is_near(chain._probabilities(times), limit)).any():
            return _round(times[near.argmax()])
        times = times * 2.0**_DOUBLINGS_AT_ONCE
    return LATEST


def of_failure(chain: MarkovChain) -> float:
    """The record's length; or about twice the MTTF, where there is one."""
    recorded = chain._record and chain._record.end
    return _round(2 * chain.mttf) if not recorded and 0 < chain.mttf < LATEST else of_states(chain)


def usual_times(chain: MarkovChain) -> list[float]:
    """Round times, that show both the approach to the limit and the fall of reliability."""
    if chain._record and (end := chain._record.end):
        return [*(_round(share * end, 2) for share in (0.1, 0.25, 0.5, 0.75)), end]
    settled, failing = of_states(chain), of_failure(chain)
    times = {_round(settled / 10), settled} | {_round(failing / part) for part in (20, 4, 2, 1)}
    return sorted(times)


def _is_near(chances: np.ndarray, limit: np.ndarray) -> np.ndarray:
    allowed = _NEAR * np.where(limit > 0, limit, 1 / len(limit))
    return np.asarray((np.abs(chances - limit) <= allowed + 1e-300).all(axis=-1))


def _round(time: float, digits: int = 1) -> float:
    return float(f"{time:.{digits}g}")
