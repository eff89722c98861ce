"""Smoothing and curve fitting on the BlueGene/L and Tomcat series."""

import csv
from pathlib import Path

import numpy as np

import cpsrel

SERIES = ("bluegene_l", "tomcat")
REFERENCE = Path(__file__).parents[2] / "tests" / "fixtures" / "loo_scores.csv"


class Sweep:
    params = (SERIES, (0, 1, 2, 3))
    param_names = ("series", "degree")

    def setup_cache(self):
        """Compile in another process, whose memory does not count."""
        for degree in self.params[1]:
            self.setup(SERIES[0], degree)

    def setup(self, series, degree):
        self.data = cpsrel.load_dataset(series)
        self.sweep(1.0, degree)

    def sweep(self, bandwidths, degree):
        x, y = self.data.time, self.data.cumulative
        return cpsrel.bandwidth_sweep(x, y, bandwidths, degree=degree, threads=1)

    def time_sweep(self, series, degree):
        self.sweep(np.geomspace(1, 40, 1000), degree)

    def peakmem_sweep(self, series, degree):
        self.time_sweep(series, degree)

    def track_error(self, series, degree):
        with REFERENCE.open() as file:
            rows = [row[2:] for row in csv.reader(file) if row[:2] == [series, str(degree)]]
        bandwidths, exact = np.array(rows, float).T
        return float(np.abs(self.sweep(bandwidths, degree) / exact - 1).max())

    track_error.unit = "relative error"


class Fit:
    params = (SERIES, ("GO", "DSS", "ISS", "RH", "LPR"))
    param_names = ("series", "model")

    def setup_cache(self):
        """Compile in another process, whose memory does not count."""
        cpsrel.compare(cpsrel.load_dataset(SERIES[0]))

    def setup(self, series, model):
        self.data = cpsrel.load_dataset(series)
        self.rmse = cpsrel.fit(self.data, model).rmse

    def time_fit(self, series, model):
        cpsrel.fit(self.data, model)

    def peakmem_fit(self, series, model):
        cpsrel.fit(self.data, model)

    def track_rmse(self, series, model):
        return self.rmse

    track_rmse.unit = "failures"
