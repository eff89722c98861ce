"""Evaluates a curve's formula over intervals.

Each formula is compiled alone, when first used, and reached by its address. So the optimiser is
compiled once for all curves, and a new curve costs the others nothing.

Intervals are two rows, left ends and widths, in whole lanes. Rates are the formula's four rows.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.extending import intrinsic

from cpsrel.kernels.compiling import Kernel, Matrix, OutMatrix, OutVector, Pointer, Vector, inlined
from cpsrel.kernels.elementary import log
from cpsrel.kernels.fitting.formulas import Rate
from cpsrel.kernels.lanes import WIDTH, Lanes, load, padded, store

Formula = Callable[[Lanes, Lanes, float, float], Rate]


@cache
def formula_address(formula: Formula) -> int:
    return _over_intervals(formula).address


@cache
def _over_intervals(formula: Formula) -> Kernel:
    def rates(intervals: Pointer, size: int, first: float, second: float, out: Pointer) -> None:
        source, target = carray(intervals, 2 * size), carray(out, 4 * size)
        for index in range(0, size, WIDTH):
            rate = formula(load(source, index), load(source, size + index), first, second)
            for row in range(4):
                store(target, row * size + index, rate[row])

    return Kernel(rates, formula.__name__)


def _evaluate(_: Any, address: Any, intervals: Any, first: Any, second: Any, out: Any) -> Any:
    """Fill `out` with the rates that the formula at `address` gives."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source = context.make_array(signature.args[1])(context, builder, values[1])
        target = context.make_array(signature.args[4])(context, builder, values[4])
        size = builder.extract_value(source.shape, 1)
        arguments = [source.data, size, values[2], values[3], target.data]
        function = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), arguments)

    return types.void(types.int64, intervals, types.float64, types.float64, out), generate


evaluate = intrinsic(_evaluate)


@inlined
def rate_at(rates: OutMatrix, index: int) -> Rate:
    size = rates.shape[1]
    return (
        load(rates, index),
        load(rates, size + index),
        load(rates, 2 * size + index),
        load(rates, 3 * size + index),
    )


def interval_table(left: Vector | float, width: Vector | float) -> Matrix:
    """The intervals, and then the whole span (0, 1] at least once, which fills the last lane."""
    count = np.broadcast(left, width).size
    table = np.empty((2, padded(count + 1)))
    table[0, :count], table[1, :count] = left, width
    table[0, count:], table[1, count:] = 0.0, 1.0
    return table


@inlined
def log_relative_rates(
    address: int, intervals: Matrix, first: float, second: float, rates: OutMatrix, out: OutVector
) -> None:
    """ln of each interval's rate over that of the whole span."""
    evaluate(address, intervals, first, second, rates)
    last = rates.shape[1] - 1
    for index in range(0, last, WIDTH):
        factor, exponent, _, _ = rate_at(rates, index)
        store(out, index, log(factor / rates[0, last]) + (exponent - rates[1, last]))


@Kernel
def curve_log_rates(
    address: int, intervals: Matrix, first: float, second: float, out: OutVector
) -> None:
    log_relative_rates(address, intervals, first, second, np.empty((4, len(out))), out)


@Kernel
def many_log_rates(
    address: int, intervals: Matrix, shapes: Matrix, stretches: Vector, out: OutMatrix
) -> None:
    """`curve_log_rates` for each row of `shapes`, with its intervals stretched by a factor."""
    rates, own = np.empty((4, out.shape[1])), np.empty(intervals.shape)
    last = intervals.shape[1] - 1
    for row in range(len(shapes)):
        if row == 0 or stretches[row] != stretches[row - 1]:
            for column in range(last + 1):
                stretch = stretches[row] if column < last else 1.0
                own[0, column] = intervals[0, column] * stretch
                own[1, column] = intervals[1, column] * stretch
        log_relative_rates(address, own, shapes[row, 0], shapes[row, 1], rates, out[row])
