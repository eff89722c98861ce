"""What a call costs before its arithmetic counts: each hot function on a tiny input."""

from functools import partial

import numpy as np

import cpsrel
from benchmarks.tables import show
from benchmarks.timing import duration, least_seconds
from cpsrel import copulas


def calls():
    x, counts = np.arange(1.0, 9), np.array([9.0, 7, 6, 4, 4, 2, 2, 1])
    y, u, v = counts.cumsum(), x / 9, x[[1, 0, 2, 4, 3, 5, 7, 6]] / 9
    data = cpsrel.FailureData.from_counts(x, counts)
    interval = counts[None, :3], np.array([2.0]), np.array([[0.2, 0.3, 0.5]])
    return {
        "allocate_masked": partial(cpsrel.allocate_masked, *interval, rule="truncated"),
        "bandwidth_sweep": partial(cpsrel.bandwidth_sweep, x, y, x[1:2]),
        "local_polynomial": partial(cpsrel.local_polynomial, x, y, 2.0),
        "copulas.logpdf": partial(copulas.logpdf, "clayton", u, v, 2.0),
        "copulas.loglik_grid": partial(copulas.loglik_grid, "clayton", u, v, x[:1]),
        "copulas.select": partial(copulas.select, u, v),
        "FailureData.from_counts": partial(cpsrel.FailureData.from_counts, x, counts),
        "fit": partial(cpsrel.fit, data, "GO"),
        "Fit.mean": partial(cpsrel.fit(data, "GO").mean, x),
        "fit_many": partial(cpsrel.fit_many, x, counts[None], "GO"),
    }


def main():
    yardstick, rows = partial(np.mean, np.arange(8.0)), []
    for name, call in calls().items():
        call()
        ours, mean = least_seconds(call, yardstick)
        rows.append((f"`{name}`", duration(ours), f"{ours / mean:.0f}"))
    show(("Function", "Time", "In calls of `numpy.mean`"), rows)


if __name__ == "__main__":
    main()
