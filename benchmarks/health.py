"""The predictive index of a million rows of 32 indicators, by us and by NumPy."""

from dataclasses import replace

import numpy as np

from cpsrel.health import Indicator, Model, Prediction, score
from cpsrel.health.model import LAYERS

ROWS, MISSING = 1_000_000, 0.001
# NumPy is quickest on pieces that stay in the cache.
PIECE = 16_384
COEFFICIENTS = {"intercept": -4, "unreliability": 6, "degradation": 20, "anomaly": 0.5}
COEFFICIENTS |= {"cyber": 1, "human": 0.5, "environment": 0.3}
SCALES = [
    {"better": "lower", "min": 0, "max": 10},
    {"better": "lower", "min": 1, "max": 8},
    {"better": "higher", "min": -4, "max": 3},
    {"target": 2, "tolerance": 6},
]


def workload(rows=ROWS):
    """Four indicators in each layer, with simulated readings of which one in 1,000 is missing."""
    indicators = [
        Indicator(f"{layer} {k}", layer, weight=1 + k, **scale)
        for layer in LAYERS
        for k, scale in enumerate(SCALES)
    ]
    coupling = {("communication", "control"): 0.8, ("sensor", "cyber"): 0.5}
    model = Model(indicators, coupling=coupling, prediction=Prediction(coefficients=COEFFICIENTS))
    rng = np.random.default_rng(0)
    readings = rng.normal(2, 1, (len(indicators), rows))
    readings[rng.random(readings.shape) < MISSING] = np.nan
    return model, {own.name: column for own, column in zip(indicators, readings, strict=True)}


def contest_fields():
    """The arguments of a `Contest`."""
    model, columns = workload()
    # Weights that are not round, as the usual ones are, need a logarithm for each layer.
    roots = np.sqrt(list(LAYERS.values()))
    uneven = replace(model, layers=dict(zip(LAYERS, roots / roots.sum(), strict=True)))
    return [
        _contest("Health index, a million rows of 32", model, columns, 4),
        _contest("The same, with weights that are not round", uneven, columns, None),
    ]


def _contest(work, model, columns, target):
    return {
        "work": work,
        "against": "NumPy",
        "ours": lambda: score(model, columns, threads=1).index,
        "theirs": lambda: numpy_index(model, columns),
        "target": target,
        "tolerance": 1e-12,
    }


def numpy_index(model, columns):
    """In place and in pieces, with matrix products for the sums.

    It does less than we do: it knows no sentinels or infinite readings, counts nothing, and takes
    every coefficient to be positive.
    """
    names, theta, window = list(model.weights), COEFFICIENTS, model.prediction.window
    weights = np.array([[own.weight * (own.layer == n) for own in model.indicators] for n in names])
    weights /= weights.sum(axis=1, keepdims=True)
    risks = np.array([theta.get(name, 0) for name in names])
    rows = len(next(iter(columns.values())))
    index, ceilings = np.empty(rows), np.zeros(window + rows)
    buffer = np.empty((len(columns), PIECE))
    for first in range(0, rows, PIECE):
        piece = slice(first, min(first + PIECE, rows))
        scores = buffer[:, : piece.stop - first]
        for own, out in zip(model.indicators, scores, strict=True):
            _scale(own, columns[own.name][piece], out)
        least = scores.min(axis=0)
        holed = np.flatnonzero(np.isnan(least))
        holes = scores[:, holed]
        scores[:, holed], least[holed] = np.fmax(holes, 0), 0
        layers = weights @ scores
        floor = _reliability(model, layers)
        ceiling = ceilings[window:][piece]
        ceiling[:] = floor
        ceiling[holed] = _reliability(model, weights @ np.fmin(holes, 1))
        logit = theta["intercept"] + risks.sum() - risks @ layers
        logit += theta["unreliability"] * (1 - floor) + theta["anomaly"] * (1 - least)
        logit += theta["degradation"] / window * np.maximum(ceilings[piece] - floor, 0)
        np.divide(floor, 1 + np.exp(logit, out=logit), out=index[piece])
    return index


def _scale(indicator, readings, out):
    if indicator.target is not None:
        np.abs(np.subtract(readings, indicator.target, out=out), out=out)
        out *= -1 / indicator.tolerance
        np.exp(out, out=out)
    else:
        worst, best = (indicator.min, indicator.max)[:: 1 if indicator.better == "higher" else -1]
        np.subtract(readings, worst, out=out)
        out *= 1 / (best - worst)
        np.clip(out, 0, 1, out=out)


def _reliability(model, layers):
    alphas, levels = (
        np.array(list(model.weights.values())),
        dict(zip(model.weights, layers, strict=True)),
    )
    with np.errstate(divide="ignore"):
        geometric = np.exp(alphas @ np.log(layers))
    coupling = sum(g * (1 - levels[i]) * (1 - levels[j]) for (i, j), g in model.coupling.items())
    return (model.nu * (alphas @ layers) + (1 - model.nu) * geometric) * np.exp(-coupling)
