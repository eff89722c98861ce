"""The optimum of a curve with one shape coordinate, from tables that all replicates share.

With the scale solved, either objective is linear in the counts: the best shape maximises the sum of
count times weight(shape), where the weights depend on the times alone. Each start of the scan has a
cell, which reaches to its neighbours, and in which the weights are polynomials. So a fit is two
small matrix products and Newton's method on one polynomial. Whatever is in doubt is left to the
general search.

A row of `cells` holds the fields below, the coefficients of the scale, those of each interval's
weight, and then for each power those of the intervals' log rates. `scans` has a row an interval,
and a column for the weight at each start.
"""

import math

from cpsrel.kernels.compiling import Matrix, OutVector, Vector, helper, inlined
from cpsrel.kernels.fitting.parameters import ENDING, FIRST, SECOND, TOTAL
from cpsrel.kernels.fitting.search import INSIDE, ON_SIDE
from cpsrel.kernels.lanes import WIDTH, load, registers, spread, store

TERMS = 16
# A cell spans CENTRE ± HALF, and is USABLE if its polynomials are exact to rounding.
CENTRE, HALF, USABLE, AT_SIDE, LEAST_BEND = range(5)
SCALE = 8
WEIGHTS = SCALE + TERMS
NO_CELL = -1

_VECTORS = TERMS // WIDTH
_MOST_STEPS = 12
# Newton's method squares its error, so that after a step this short none is left.
_SETTLED_STEP = 1e-7

Tables = tuple[Matrix, Matrix, int, int]
"""`scans` and `cells`, and the first and the number of a curve's starts in them."""


@helper
def tabulated_optimum(
    tables: Tables,
    counts: Vector,
    whole: float,
    likelihood: bool,
    cell: int,
    work: OutVector,
    shape: OutVector,
) -> int:
    """Set `shape` and return its cell, or NO_CELL. Given a cell, go on from `shape` within it."""
    cells = tables[1]
    if cell != NO_CELL:
        start = (shape[FIRST] - cells[cell, CENTRE]) / cells[cell, HALF]
        if _climb(cells[cell], counts, whole, likelihood, start, work, shape):
            return cell
    cell = _only_peak(tables, counts, work)
    if cell != NO_CELL and _climb(cells[cell], counts, whole, likelihood, 0.0, work, shape):
        return cell
    return NO_CELL


@helper
def _only_peak(tables: Tables, counts: Vector, profile: OutVector) -> int:
    scans, _, first, starts = tables
    for column in range(0, starts, WIDTH):
        sums = spread(0.0)
        for row in range(len(counts)):
            sums += load(scans, row * scans.shape[1] + first + column) * counts[row]
        store(profile, column, sums)
    peaks, chosen = 0, 0
    for start in range(starts):
        if profile[start] >= max(profile[max(start - 1, 0)], profile[min(start + 1, starts - 1)]):
            peaks, chosen = peaks + 1, start
    return first + chosen if peaks == 1 else NO_CELL


@helper
def _climb(
    cell: Vector,
    counts: Vector,
    whole: float,
    likelihood: bool,
    position: float,
    gain: OutVector,
    shape: OutVector,
) -> bool:
    """Whether a clear optimum lies in the cell, over which `position` runs from -1 to 1."""
    if not cell[USABLE]:
        return False
    sums = registers(_VECTORS)
    for row in range(len(counts)):
        for part in range(_VECTORS):
            sums[part] += load(cell, WEIGHTS + row * TERMS + part * WIDTH) * counts[row]
    for part in range(_VECTORS):
        store(gain, part * WIDTH, sums[part])

    least, ending = cell[LEAST_BEND] * whole, -1
    for _ in range(_MOST_STEPS):
        slope, bend = _derivatives(gain, position)
        if position == -1.0 and cell[AT_SIDE] and slope < -least:
            ending = ON_SIDE
            break
        step = -slope / bend if bend < -least else math.copysign(0.5, slope)
        position = min(max(position + step, -1.0), 1.0)
        if abs(step) < _SETTLED_STEP and abs(position) < 0.9999:
            ending = INSIDE
            break
    if ending < 0:
        return False
    shape[FIRST], shape[SECOND], shape[ENDING] = cell[CENTRE] + position * cell[HALF], 0.0, ending
    value = scale = 0.0
    for power in range(TERMS - 1, -1, -1):
        value, scale = value * position + gain[power], scale * position + cell[SCALE + power]
    shape[TOTAL] = whole if likelihood else value * scale
    return True


@inlined
def _derivatives(coefficients: Vector, x: float) -> tuple[float, float]:
    slope = bend = 0.0
    for power in range(TERMS - 1, 0, -1):
        slope, bend = slope * x + power * coefficients[power], bend * x + slope
    return slope, bend


@helper
def tabulated_log_rates(cell: Vector, rows: int, first: float, out: OutVector) -> None:
    """As `log_relative_rates`, at a coordinate within the cell."""
    position, size = (first - cell[CENTRE]) / cell[HALF], len(out)
    for index in range(0, size, WIDTH):
        value = spread(0.0)
        for power in range(TERMS - 1, -1, -1):
            value = value * position + load(cell, WEIGHTS + rows * TERMS + power * size + index)
        store(out, index, value)
