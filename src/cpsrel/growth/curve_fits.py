"""Drives the compiled fit of one curve to each column of counts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpsrel._checks import Floats
from cpsrel.growth.curve_spaces import thinned
from cpsrel.growth.curves import CURVES, LIKELIHOOD_CURVES, FittedCurve
from cpsrel.growth.data import FailureData
from cpsrel.growth.evidence import Evidence
from cpsrel.growth.outcomes import Outcome
from cpsrel.kernels.fitting import search
from cpsrel.kernels.fitting.alternation import alternation
from cpsrel.kernels.fitting.rates import formula_address, interval_table
from cpsrel.status import Status

MOST_PASSES = 20_000
# One call returns to Python after about this many counts have been fitted.
_CALL_COUNTS = 2**18
# Failure times can be as close as they like, and a curve need not be steep enough to part them.
_CLOSEST_TIMES = 1e-6
# Less than this is what is left of a share of masked failures, and not a failure.
_STRAY_FAILURES = 0.01


class CurveFitter:
    """The curves of some components, over the intervals of one set of data."""

    def __init__(self, data: FailureData, curves: Sequence[str], likelihood: bool) -> None:
        self._curves, self._likelihood = curves, likelihood
        self._unbounded_steps = likelihood and data.exact_times
        self._span = data.end - data.start
        self._ends = ends = (data.time - data.start) / self._span
        widths = np.diff(data.time, prepend=data.start) / self._span
        narrowest = widths.min()
        if data.exact_times:
            self._intervals = interval_table(ends, 0.0)
            narrowest = min(ends[0], max(narrowest, _CLOSEST_TIMES))
        else:
            self._intervals = interval_table(np.append(0.0, ends[:-1]), widths)
        self._fitted_intervals = self._intervals if likelihood else interval_table(0.0, ends)

        spaces = {name: CURVES[name].search_space(narrowest) for name in curves}
        grids = {name: grid for name, (_, grid) in spaces.items()}
        if likelihood:
            # It has fewer and wider valleys than the squared error, which has one for each burst.
            grids |= {name: thinned(grids[name]) for name in grids if name in LIKELIHOOD_CURVES}
        self.boxes = np.array([spaces[name][0] for name in curves])
        self._starts = np.concatenate([grid.reshape(-1, 2) for grid in grids.values()])
        layouts, offset = {}, 0
        for name, grid in grids.items():
            layouts[name] = formula_address(CURVES[name].formula), offset, *grid.shape[:2]
            offset += grid.size // 2
        self._layouts = np.array([layouts[name] for name in curves], np.int64)

    def fit(
        self, evidence: Evidence, allocated: Floats, truncated: bool = False
    ) -> tuple[list[Outcome], bool]:
        """Each curve, and whether `allocated`, which is updated in place, settled."""
        kernel, known, masked = alternation(truncated), evidence.known, evidence.masked
        causes = known, masked, evidence.members, evidence.in_sets, evidence.hidden
        shapes, moves = np.zeros((len(self._curves), 4)), np.zeros(known.shape)
        tables = self._layouts, self.boxes, self._starts, self._fitted_intervals, self._intervals
        work = len(known) + np.count_nonzero(evidence.in_sets) + (masked.sum() if truncated else 0)
        work *= known.shape[1]
        passes, settled = max(int(_CALL_COUNTS // work), 1), False
        for first in range(1, MOST_PASSES + 1, passes):
            last = min(first + passes - 1, MOST_PASSES)
            settled = kernel(
                *tables, *causes, self._likelihood, first, last, moves, allocated, shapes
            )
            if settled:
                break
        rows = zip(self._curves, shapes.tolist(), self.boxes.tolist(), allocated.T, strict=True)
        return [self._outcome(*row) for row in rows], bool(settled)

    def _outcome(self, name: str, shape: list[float], box: list[float], counts: Floats) -> Outcome:
        first, second, total, ending = shape
        curve = FittedCurve(name, first, second, total, self._span)
        level = ending == search.ON_PLATEAU
        if self._tends_to_step(curve, int(ending), box, counts):
            curve = replace(curve, steep=True)
        if ending == search.UNFINISHED:
            note = f"The search did not converge in {search.MOST_STEPS} steps."
            return Outcome(curve, Status.FAILED, (note,))
        if curve.limit:
            note = f"No finite optimum; the fit tends to {curve.limit}."
            runaway = self._runaway(curve) if curve.steep else None
            return Outcome(curve, Status.BOUNDARY, (note + (runaway or ""),), bool(runaway))
        if level:
            note = "A range of parameters fits equally well, so the data do not determine them."
            return Outcome(curve, Status.UNIDENTIFIED, (note,))
        parameters = curve.parameters
        if parameters["a"] == 0 or not all(map(math.isfinite, parameters.values())):
            note = "A parameter is beyond the range of a double. The curve itself is accurate."
            return Outcome(curve, Status.CONVERGED, (note,))
        return Outcome(curve, Status.CONVERGED)

    def _runaway(self, step: FittedCurve) -> str | None:
        if self._unbounded_steps:
            return " Its likelihood grows without bound, so it is not ranked."
        if step.mean(self._ends[-2:-1] * self._span)[0] < 0.999 * step.total:
            return " The step is at the end, so it gives no rate or prediction, and is not ranked."
        return None

    def _tends_to_step(
        self, curve: FittedCurve, ending: int, box: list[float], counts: Floats
    ) -> bool:
        position, turns = (curve.first, curve.second), box[2] < box[3]
        sides = CURVES[curve.name].step_sides
        if any(position[side // 2] == box[side] and (turns or side < 2) for side in sides):
            return True
        if ending == search.ON_PLATEAU:
            # A step has no likelihood at all, if it leaves out even one failure among billions.
            suspected = not self._likelihood or _beside_step(counts) < _STRAY_FAILURES
        else:
            # Near a step, rounding can look like the bottom of a valley.
            suspected = turns and ending == search.INSIDE and _beside_step(counts) == 0
        if not suspected:
            return False
        rises = np.diff(curve.mean(self._ends * self._span), prepend=0.0)
        return _beside_step(rises) < 1e-5 * curve.total


def _beside_step(counts: Floats) -> float:
    """What lies outside the fullest pair of neighbouring intervals."""
    first = int(np.argmax(counts[:-1] + counts[1:]))
    return float(counts[:first].sum() + counts[first + 2 :].sum())
