"""The log-likelihood of each of several series at each of several thetas."""

from cpsrel.kernels.compiling import Kernel, Matrix, OutMatrix, Vector
from cpsrel.kernels.copulas.likelihood import sum_terms

# So many terms stay in the nearest caches while every theta visits them.
_TERMS_A_VISIT = 1024


@Kernel
def add_logliks(address: int, tables: Matrix, size: int, thetas: Vector, totals: OutMatrix) -> None:
    """Each row of `tables` is the table of one series, with fields of length `size`."""
    for row in range(len(tables)):
        table = tables[row]
        for start in range(0, size, _TERMS_A_VISIT):
            stop = min(start + _TERMS_A_VISIT, size)
            for index in range(len(thetas)):
                totals[row, index] += sum_terms(address, table, size, start, stop, thetas[index])
