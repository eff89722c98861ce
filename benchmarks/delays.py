"""Times the reading of delays, their marginals and their thresholds."""

import io
from timeit import timeit

import numpy as np
import pandas as pd

from cpsrel.network.delays import Delays
from cpsrel.network.marginals import MARGINALS, fit_marginal
from cpsrel.network.reading import read_delays
from cpsrel.network.thresholds import SEEDINGS, kmeans_thresholds

ROWS = 10**6


def files(rng):
    wide = pd.DataFrame(rng.gamma(3, 5, (ROWS, 5)).round(3), columns=list("abcde"))
    wide = wide.mask(rng.random(wide.shape) < 0.01)
    yield "five columns", wide.rename_axis("sample").to_csv()
    stamps = pd.date_range("2024-03-25", periods=ROWS // 5, freq="100ms")
    long = wide[: len(stamps)].assign(time=stamps).melt("time").sample(frac=1, random_state=0)
    yield "shuffled packets", long.to_csv(index=False)


def show(label, work, *arguments, repeats=1, **options):
    seconds = timeit(lambda: work(*arguments, **options), number=repeats) / repeats
    print(f"{label:40} {1000 * seconds:10.2f} ms")


def main():
    rng = np.random.default_rng(0)
    for name, text in files(rng):
        show(f"a million rows, {name}", read_delays, io.BytesIO(text.encode()))
    series = rng.gamma(3, 5, 700)
    for name in MARGINALS:
        fit_marginal(series, name)
        show(f"700 delays, {name}", fit_marginal, series, name, repeats=100)
    kmeans_thresholds(Delays.from_table({"warm": series}))
    delays = Delays.from_table(rng.gamma(3, 5, (ROWS, 10)))
    for seeding in SEEDINGS:
        show(f"ten million delays, {seeding}", kmeans_thresholds, delays, seeding=seeding)


if __name__ == "__main__":
    main()
