"""Prepares the matrices that many series on the same x share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsrel.kernels.compiling import IndexMatrix, Indices, Matrix, Stack, Vector
from cpsrel.kernels.lanes import WIDTH, padded
from cpsrel.kernels.local import operators
from cpsrel.kernels.local.scoring import FORWARD
from cpsrel.kernels.local.sites import FORWARD_WARM_UP, Sites, in_range
from cpsrel.kernels.threads import run_tasks

MOST_WEIGHTS = 2**24
_TASK_TERMS = 2**28
# Rough costs in nanoseconds, to choose a route: of a call, of solving at a site, of a weight that a
# single sweep has to compute, and of a weight by the stable route.
_CALL, _SOLVE, _WEIGHT, _STABLE_WEIGHT = 1e5, 4.0, 0.5, 25.0


@dataclass(frozen=True, eq=False)
class Scorer:
    """A criterion at some bandwidths, for any series on untied, ascending sites."""

    misses: Matrix
    spans: IndexMatrix
    factors: Vector

    @classmethod
    def of(cls, sites: Sites, bandwidths: Vector, degree: int, criterion: int) -> "Scorer":
        count = len(sites.distinct)
        rows = padded(len(bandwidths)) // WIDTH * count
        tables = np.zeros((rows, count * WIDTH)), np.empty((rows, 2), np.int64)
        factors, first = np.empty(len(bandwidths)), FORWARD_WARM_UP * (criterion == FORWARD)
        x, scaled = sites.distinct / sites.unit, in_range(bandwidths, sites.unit)
        operators.miss_weights(x, scaled, degree, criterion, first, *tables, factors)
        return cls(*tables, factors)

    def scores(self, series: Matrix) -> Matrix:
        squares = np.empty((len(series), padded(len(self.factors))))
        operators.squared_misses(self.misses, self.spans, series, squares)
        with np.errstate(all="ignore"):
            scores = squares[:, : len(self.factors)] * self.factors
        scores[np.isnan(scores)] = np.inf
        return scores


def fit_weights(sites: Sites, at: Vector, bandwidths: Vector, degree: int, order: int) -> Stack:
    """For `smoothed`. `order` is 0 for the value, and 1 for the slope."""
    weights = np.zeros((len(bandwidths), len(sites.distinct), padded(len(at))))
    x, points = sites.distinct / sites.unit, at / sites.unit
    for bandwidth, own in zip(in_range(bandwidths, sites.unit), weights, strict=True):
        operators.fit_weights(x, points, bandwidth, degree, order, own)
    return weights / sites.unit if order else weights


def smoothed(weights: Stack, choices: Indices, series: Matrix, points: int, order: int) -> Matrix:
    if choices.min(initial=0) < 0 or choices.max(initial=-1) >= len(weights):
        raise IndexError("a choice of bandwidth is out of range")
    values = np.empty((len(series), weights.shape[2]))
    operators.weigh_series(weights, choices, series, values)
    return values[:, :points] + (0.0 if order else series[:, :1])


def sweep_many(
    sites: Sites,
    series: Matrix,
    bandwidths: Vector,
    degree: int,
    criterion: int,
    threads: int | None,
    progress: Callable[[float], None] | None,
) -> Matrix:
    """`Sites.scores` for each row, with shared weights if there are rows enough to pay for them."""
    scores = np.empty((len(series), len(bandwidths)))
    count = len(sites.distinct)
    each = _CALL + len(bandwidths) * count * (_SOLVE + (0 if sites.grid else _WEIGHT * count))
    pays = len(series) * each > _STABLE_WEIGHT * len(bandwidths) * count**2
    if not pays or count < sites.observations or count**2 * WIDTH > MOST_WEIGHTS:

        def one_series(row: int) -> None:
            own_threads = threads if len(series) == 1 else 1
            scores[row] = sites.scores(series[row], bandwidths, degree, criterion, own_threads)

        run_tasks(one_series, range(len(series)), threads, progress)
        return scores

    ascending, order = sites.by_site(series), np.argsort(bandwidths, kind="stable")
    length = max(_TASK_TERMS // (WIDTH * count**2), 2**12)

    def one_group(task: tuple[int, int]) -> None:
        rows, columns = slice(task[0], task[0] + length), order[task[1] : task[1] + WIDTH]
        scorer = Scorer.of(sites, bandwidths[columns], degree, criterion)
        scores[rows, columns] = scorer.scores(ascending[rows])

    groups = range(0, len(order), WIDTH)
    tasks = [(row, group) for row in range(0, len(series), length) for group in groups]
    run_tasks(one_group, tasks, threads, progress)
    return scores
