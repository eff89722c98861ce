"""From readings to the predictive index, in one pass over the table.

A missing reading could have had any score from 0 to 1. R* takes 0. Each feature of the logistic
then has a range, and takes the end that its coefficient makes the worse.

Every row passes through the same instructions, wherever it lies in a block, so its scores do not
depend on how the rows are cut into chunks.
"""

import math

import numpy as np

from cpsrel.kernels.compiling import (
    IndexMatrix,
    Kernel,
    Matrix,
    OutIndices,
    OutMatrix,
    Vector,
    helper,
    inlined,
)
from cpsrel.kernels.elementary import exp, larger, log, smaller
from cpsrel.kernels.health import layout as at
from cpsrel.kernels.health.layout import BLOCK
from cpsrel.kernels.health.memory import doubles_at, prefetch
from cpsrel.kernels.lanes import WIDTH, Lanes, every, load, spread, store, total, where

SPARE_ROWS = 2
"""Of `sums`, after those of the missing weight in each layer."""


@inlined
def _scaled(reading: Lanes, has_target: bool, origin: float, slope: float) -> Lanes:
    distance = (reading - origin) * slope
    if has_target:
        return exp(smaller(distance, -distance))
    return smaller(larger(spread(0.0), distance), spread(1.0))


@inlined
def _add_indicator(
    readings: Vector,
    upcoming: int,
    rule: Vector,
    layer: int,
    score_row: int,
    work: OutMatrix,
    sums: OutMatrix,
) -> int:
    """Add weighted scores to their layer, and count the missing. ANOMALY holds the least score."""
    has_target, origin, slope = rule[at.HAS_TARGET] > 0, rule[at.ORIGIN], rule[at.SLOPE]
    weight, above, below = rule[at.WEIGHT], rule[at.PLAIN_ABOVE], rule[at.PLAIN_BELOW]
    missing, own = spread(0.0), (at.LAYERS + layer) * BLOCK
    for i in range(0, len(readings), WIDTH):
        prefetch(upcoming + 8 * i)
        reading = load(readings, i)
        score = known = _scaled(reading, has_target, origin, slope)
        if not every((reading > above) & (reading < below)):
            present = (reading > rule[at.VALID_ABOVE]) & (reading < rule[at.VALID_BELOW])
            for mark in range(at.SENTINELS, len(rule)):
                present = present & ((reading < rule[mark]) | (reading > rule[mark]))
            score, known = where(present, score, 0.0), where(present, score, math.nan)
            absent = where(present, 0.0, 1.0)
            missing += absent
            store(sums, layer * BLOCK + i, load(sums, layer * BLOCK + i) + weight * absent)
            store(work, at.MISSING * BLOCK + i, load(work, at.MISSING * BLOCK + i) + absent)
        store(work, own + i, load(work, own + i) + weight * score)
        store(work, at.ANOMALY * BLOCK + i, smaller(load(work, at.ANOMALY * BLOCK + i), known))
        if score_row:
            store(work, score_row * BLOCK + i, known)
    return int(total(missing))


@inlined
def _combined(
    levels: OutMatrix, start: int, layers: Matrix, pairs: IndexMatrix, gammas: Vector, nu: float
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """R_A, R_G, R_H, C and R*, from layers that lie a block apart from `start` on."""
    additive, logarithm, coupling, weight = spread(0.0), spread(0.0), spread(0.0), 0.0
    for layer in range(len(layers)):
        alpha = layers[layer, at.ALPHA]
        # Without weight, even a layer at zero changes nothing.
        if alpha > 0:
            level = load(levels, start + layer * BLOCK)
            additive += alpha * level
            logarithm += alpha * log(level)
            weight += alpha
    for pair in range(len(pairs)):
        one = 1.0 - load(levels, start + pairs[pair, 0] * BLOCK)
        coupling += gammas[pair] * one * (1.0 - load(levels, start + pairs[pair, 1] * BLOCK))
    # The weights' sum may miss 1 by a rounding, which a perfect system must not.
    additive, geometric = additive / weight, exp(logarithm)
    hybrid = nu * additive + (1.0 - nu) * geometric
    return additive, geometric, hybrid, coupling, hybrid * exp(-coupling)


@inlined
def _worse(coefficient: float, least: Lanes, most: Lanes) -> Lanes:
    return coefficient * (most if coefficient > 0 else least)


@helper
def _index_block(
    size: int,
    layers: Matrix,
    pairs: IndexMatrix,
    gammas: Vector,
    nu: float,
    work: OutMatrix,
    sums: OutMatrix,
) -> None:
    """The layers and R*. `sums` is left with the best that each layer could be."""
    for layer in range(len(layers)):
        own, weight = (at.LAYERS + layer) * BLOCK, layers[layer, at.TOTAL_WEIGHT]
        for i in range(0, size, WIDTH):
            level = load(work, own + i) / weight
            best = level + load(sums, layer * BLOCK + i) * (1.0 / weight)
            store(work, own + i, level)
            store(sums, layer * BLOCK + i, smaller(best, spread(1.0)))
    for i in range(0, size, WIDTH):
        parts = _combined(work, at.LAYERS * BLOCK + i, layers, pairs, gammas, nu)
        for part in range(4):
            store(work, (at.ADDITIVE + part) * BLOCK + i, parts[part])
        store(work, at.RELIABILITY * BLOCK + i, parts[4])


@helper
def _predict_block(
    size: int,
    done: int,
    layers: Matrix,
    pairs: IndexMatrix,
    gammas: Vector,
    terms: Vector,
    elapsed: Vector,
    history: OutMatrix,
    work: OutMatrix,
    sums: OutMatrix,
) -> None:
    length, logits = history.shape[1], len(layers) * BLOCK
    window = length - len(elapsed)
    for i in range(0, size, WIDTH):
        floor = ceiling = load(work, at.RELIABILITY * BLOCK + i)
        whole = load(work, at.MISSING * BLOCK + i) < 0.5
        if not every(whole):
            best = _combined(sums, i, layers, pairs, gammas, terms[at.NU])[4]
            ceiling = where(whole, floor, best)
        store(history, at.FLOOR * length + window + done + i, floor)
        store(history, at.CEILING * length + window + done + i, ceiling)
    for i in range(0, size, WIDTH):
        floors, ceilings = at.FLOOR * length + done + i, at.CEILING * length + done + i
        floor, ceiling = load(history, floors + window), load(history, ceilings + window)
        pace = 1.0 / load(elapsed, done + i)
        slowest = larger(spread(0.0), load(history, floors) - ceiling) * pace
        fastest = larger(spread(0.0), load(history, ceilings) - floor) * pace
        mildest = 1.0 - load(work, at.ANOMALY * BLOCK + i)
        severest = where(load(work, at.MISSING * BLOCK + i) < 0.5, mildest, 1.0)
        logit = _worse(terms[at.PER_UNRELIABILITY], 1.0 - ceiling, 1.0 - floor)
        logit += _worse(terms[at.PER_DEGRADATION], slowest, fastest)
        logit += _worse(terms[at.PER_ANOMALY], mildest, severest)
        store(sums, logits + i, logit + terms[at.INTERCEPT])
        store(work, at.DEGRADATION * BLOCK + i, fastest)
        store(work, at.ANOMALY * BLOCK + i, severest)
    for layer in range(len(layers)):
        for i in range(0, size if layers[layer, at.RISK] else 0, WIDTH):
            least = 1.0 - load(sums, layer * BLOCK + i)
            most = 1.0 - load(work, (at.LAYERS + layer) * BLOCK + i)
            risk = _worse(layers[layer, at.RISK], least, most)
            store(sums, logits + i, load(sums, logits + i) + risk)
    for i in range(0, size, WIDTH):
        odds = exp(smaller(spread(700.0), load(sums, logits + i)))
        survival = 1.0 / (1.0 + odds)
        store(work, at.FAILURE * BLOCK + i, smaller(odds * survival, spread(1.0)))
        if terms[at.RHO] != 1:
            survival = exp(terms[at.RHO] * log(survival))
        store(work, at.INDEX * BLOCK + i, load(work, at.RELIABILITY * BLOCK + i) * survival)


@Kernel
def score_rows(
    sources: IndexMatrix,
    rules: Matrix,
    layers: Matrix,
    pairs: IndexMatrix,
    gammas: Vector,
    terms: Vector,
    first: int,
    count: int,
    elapsed: Vector,
    history: OutMatrix,
    work: OutMatrix,
    sums: OutMatrix,
    missing: OutIndices,
    out: OutMatrix,
) -> None:
    """Score `count` rows from `first` on, into the same columns of `out`.

    `elapsed` is each row's time since the row a window before, filled up to whole lanes; if it is
    empty, the work stops at R*. `history` begins with that window, and gains a column a row.
    """
    scores, gathered = at.LAYERS + len(layers), sums[len(layers) + 1]
    for done in range(0, count, BLOCK):
        row, rows = first + done, min(BLOCK, count - done)
        size = -(-rows // WIDTH) * WIDTH
        for layer in range(len(layers)):
            for i in range(0, size, WIDTH):
                store(work, (at.LAYERS + layer) * BLOCK + i, 0.0)
                store(sums, layer * BLOCK + i, 0.0)
        for i in range(0, size, WIDTH):
            store(work, at.MISSING * BLOCK + i, 0.0)
            store(work, at.ANOMALY * BLOCK + i, 1.0)
        for k in range(len(sources)):
            stride, following = sources[k, at.STRIDE], (k + 1) % len(sources)
            address = sources[k, at.ADDRESS] + 8 * row * stride
            upcoming = sources[following, at.ADDRESS] + 8 * (row + BLOCK * (following == 0))
            if stride != 1 or rows < size:
                column = doubles_at(address, (rows - 1) * stride + 1)
                for i in range(rows):
                    gathered[i] = column[i * stride]
                for i in range(rows, size):
                    gathered[i] = math.nan
                address = upcoming = np.int64(gathered.ctypes.data)
            score_row = scores + k if len(out) > scores else 0
            readings, layer = doubles_at(address, size), sources[k, at.LAYER]
            absent = _add_indicator(readings, upcoming, rules[k], layer, score_row, work, sums)
            missing[k] += absent - (size - rows)
        _index_block(size, layers, pairs, gammas, terms[at.NU], work, sums)
        if len(elapsed):
            _predict_block(size, done, layers, pairs, gammas, terms, elapsed, history, work, sums)
        for series in range(len(out)):
            computed, kept = work[series], out[series, row : row + rows]
            for i in range(rows):
                kept[i] = computed[i]
