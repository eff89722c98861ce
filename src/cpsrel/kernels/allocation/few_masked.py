"""The truncated rule for intervals with few masked failures, an interval in each lane.

All lanes take as many terms as the fullest needs. The others' extra terms meet only zeros, so an
interval's result does not depend on its neighbours. Rows of `work`, with lanes for each count: each
component's terms, the product of those before it, and the product of those after.
"""

from cpsrel.kernels.compiling import Matrix, OutMatrix, Vector, helper, inlined
from cpsrel.kernels.elementary import larger
from cpsrel.kernels.lanes import WIDTH, load, spread, store, where

FEW_MASKED = 48
"""Up to this many, every term is in range without a search for the tilt."""


@helper
def allocate_few(
    known: Matrix, masked: Vector, first: int, table: OutMatrix, work: OutMatrix
) -> None:
    """In the lane of rows from `first` on, replace the shares in `table` by expected counts."""
    components, most = known.shape[1], 0
    for lane in range(WIDTH):
        # An idle lane gets harmless numbers.
        row = min(first + lane, len(known) - 1)
        used = 0 < masked[row] <= FEW_MASKED
        work[2 * components, lane] = count = masked[row] if used else 0.0
        most = max(most, int(count))
        for component in range(components):
            work[component, lane] = known[row, component]
            work[components + component, lane] = table[row, component] if used else 1.0
    if most == 0:
        return
    _write_terms(components, most * WIDTH, work)
    _convolve_forward(components, most * WIDTH, work)
    _convolve_backward(components, most * WIDTH, work)
    for row in range(first, min(first + WIDTH, len(known))):
        if 0 < masked[row] <= FEW_MASKED:
            for component in range(components):
                table[row, component] = known[row, component] + work[component, row - first]


@inlined
def _write_terms(components: int, last: int, work: OutMatrix) -> None:
    """From known counts and shares. The tilt makes the likeliest component's second term one."""
    stride = work.shape[1]
    shares, largest, steepest = components * stride, spread(0.0), spread(0.0)
    for own in range(0, shares, stride):
        largest = larger(largest, load(work, shares + own))
    for own in range(0, shares, stride):
        share = load(work, shares + own) / largest
        steepest = larger(steepest, share / (load(work, own) + 1.0))
        store(work, shares + own, share)
    for own in range(0, shares, stride):
        term, rate, failures = spread(1.0), load(work, shares + own) / steepest, load(work, own)
        for extra in range(0, last + 1, WIDTH):
            store(work, own + extra, term)
            failures += 1.0
            term *= rate / failures


@inlined
def _convolve_forward(components: int, last: int, work: OutMatrix) -> None:
    """For each component, the weight that those before it take s masked failures, for each s."""
    stride = work.shape[1]
    for taken in range(0, last + 1, WIDTH):
        store(work, components * stride + taken, taken == 0)
    for own in range(0, (components - 1) * stride, stride):
        before = components * stride + own
        for taken in range(0, last + 1, WIDTH):
            weight = spread(0.0)
            for extra in range(0, taken + 1, WIDTH):
                weight += load(work, own + extra) * load(work, before + taken - extra)
            store(work, before + stride + taken, weight)


@inlined
def _convolve_backward(components: int, last: int, work: OutMatrix) -> None:
    """Carry the weight that later components take the rest. Each one's mean replaces its terms."""
    stride = work.shape[1]
    later = 2 * components * stride
    left = load(work, later)
    for taken in range(0, last + 1, WIDTH):
        store(work, later + taken, where((left > -0.5) & (left < 0.5), 1.0, 0.0))
        left -= 1.0
    for component in range(components - 1, -1, -1):
        own, mass, excess = component * stride, spread(0.0), spread(0.0)
        for taken in range(0, last + 1 if component else 1, WIDTH):
            # Summed from the far end, the running sums add up to the first moment.
            weight, moment = spread(0.0), spread(0.0)
            for extra in range(last - taken, -1, -WIDTH):
                moment += weight
                weight += load(work, own + extra) * load(work, later + taken + extra)
            store(work, later + taken, weight)
            reached = load(work, components * stride + own + taken)
            mass += reached * weight
            excess += reached * moment
        store(work, own, excess / mass)
