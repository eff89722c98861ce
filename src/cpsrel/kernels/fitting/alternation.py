"""Fits a curve to each component, alternating with the allocation of masked failures.

With least squares this is expectation least squares (ELS). With the Poisson likelihood and the
proportional rule it is the EM algorithm, whose fixed points are the likelihood's stationary points.
A pooled fit is the case of one component and nothing masked.
"""

import math
from functools import cache

import numpy as np

from cpsrel.kernels.allocation import allocate_proportional, allocate_truncated, workspace_shapes
from cpsrel.kernels.compiling import (
    IndexMatrix,
    Kernel,
    Matrix,
    OutMatrix,
    OutVector,
    Vector,
    helper,
)
from cpsrel.kernels.fitting.objectives import Problem, observe
from cpsrel.kernels.fitting.rates import log_relative_rates
from cpsrel.kernels.fitting.search import ON_PLATEAU, Box, Starts, best_shape, descend, improves
from cpsrel.kernels.fitting.settling import move_to

# Columns of `shapes`: the two coordinates, the mean at the end of the span, how the search ended.
FIRST, SECOND, TOTAL, ENDING = range(4)
# A component without known failures can fade at every pass, and must keep some to be fitted to.
SMALLEST_SHARE = 1e-200


@cache
def alternation(truncated: bool) -> Kernel:
    def alternate(
        layouts: IndexMatrix,
        boxes: Matrix,
        starts: Matrix,
        fitted_intervals: Matrix,
        intervals: Matrix,
        known: Matrix,
        masked: Vector,
        members: Matrix,
        in_sets: Matrix,
        hidden: Vector,
        likelihood: bool,
        first_pass: int,
        last_pass: int,
        moves: OutMatrix,
        allocated: OutMatrix,
        shapes: OutMatrix,
    ) -> int:
        """Run passes on `allocated` and `shapes`. Return the pass that settled them, or zero.

        A row of `layouts` has a component's formula address, and then the first row, the height
        and the width of its grid in `starts`. The objective is taken over `fitted_intervals`.
        `members` marks the components of each candidate set, `in_sets` counts its failures, and
        `hidden` adds those to the masked ones.
        """
        rows, components = known.shape
        size = intervals.shape[1]
        observed, rates, profile = np.empty(size), np.empty((4, size)), np.empty(2 * len(starts))
        log_rates, row_values = np.empty((components, size)), np.empty((3, max(rows, components)))
        counts, shares = row_values[0, :rows], row_values[1, :components]
        everyone = row_values[2, :components]
        for component in range(components):
            everyone[component] = 1.0
        target = np.empty((rows, components))
        most_masked = 0.0
        for count in masked:
            most_masked = max(most_masked, count)
        if truncated:
            doubles, integers = workspace_shapes(components, most_masked)
            work, spans = np.empty(doubles), np.empty(integers, np.int64)

        # Passes follow the last optimum. The first scans afresh, as does the one that confirms.
        fresh = scan = first_pass == 1
        current = first_pass
        while current <= last_pass or scan:
            for component in range(components):
                for row in range(rows):
                    counts[row] = allocated[row, component]
                whole = observe(counts, likelihood, observed)
                layout = layouts[component]
                problem = layout[0], fitted_intervals, observed, rates
                own = starts[layout[1] :], layout[2], layout[3]
                sides, shape = boxes[component], shapes[component]
                box = sides[0], sides[1], sides[2], sides[3]
                _refit(problem, likelihood, box, own, profile, fresh, scan, shape)
                shape[TOTAL] *= whole
                log_relative_rates(
                    problem[0], intervals, shape[FIRST], shape[SECOND], rates, log_rates[component]
                )
                log_total = math.log(shape[TOTAL])
                for row in range(rows):
                    log_rates[component, row] += log_total

            for row in range(rows):
                if masked[row] > 0:
                    _shares(log_rates, row, everyone, shares)
                if truncated:
                    allocate_truncated(known[row], masked[row], shares, target, row, work, spans)
                else:
                    allocate_proportional(known[row], masked[row], shares, target, row)
                for index in range(len(members)):
                    if in_sets[row, index] > 0:
                        _shares(log_rates, row, members[index], shares)
                        allocate_proportional(target[row], in_sets[row, index], shares, target, row)
            settled = move_to(target, known, hidden, current, moves, allocated)
            if settled and scan:
                return current
            fresh, scan, current = False, settled, current + 1
        return 0

    return Kernel(alternate, truncated)


@helper
def _refit(
    problem: Problem,
    likelihood: bool,
    box: Box,
    starts: Starts,
    profile: OutVector,
    fresh: bool,
    scan: bool,
    shape: OutVector,
) -> None:
    if not fresh:
        best = descend(problem, likelihood, box, shape[FIRST], shape[SECOND])
    # No slope leads off a plateau, so a search from there would miss any change in the counts.
    if scan or best[2] == ON_PLATEAU:
        found = best_shape(problem, likelihood, box, starts, profile)
        best = found if fresh or improves(found, best) else best
    shape[FIRST], shape[SECOND], shape[TOTAL], shape[ENDING] = best[0], best[1], best[3][4], best[2]


@helper
def _shares(log_rates: Matrix, row: int, among: Vector, shares: OutVector) -> None:
    """The rates of some components in an interval, scaled so that none of them underflows."""
    highest = -math.inf
    for component in range(len(shares)):
        if among[component]:
            highest = max(highest, log_rates[component, row])
    for component in range(len(shares)):
        share = math.exp(log_rates[component, row] - highest)
        shares[component] = max(share, SMALLEST_SHARE) if among[component] else 0.0
