"""Simulation against NumPy's generator, and what a bootstrap costs beyond its fits. One thread.

Run as `python -m benchmarks.simulation`.
"""

import timeit

import numpy as np

import cpsrel
from benchmarks.bootstrap_coverage import GO, SUM
from benchmarks.tables import show
from cpsrel.growth.batches.fitter import Fitter
from cpsrel.studies.bootstrap.resampling import bootstrap_limits
from cpsrel.studies.simulation.scenarios import Scenario

TIME = np.arange(1.0, 41)
REPLICATES, RESAMPLES = 20_000, 199


def microseconds(work, items):
    return f"{1e6 * min(timeit.repeat(work, number=1, repeat=4)) / items:.2f}"


def simulation_row(label, truth, masking=0.0, dispersion=1.0):
    rises = np.diff(Scenario(truth, TIME).mean([0, *TIME]), axis=0)
    means = np.c_[rises * (1 - masking), rises.sum(axis=1) * masking] if masking else rises
    random, size = np.random.default_rng(0), (REPLICATES, *means.shape)

    def ours():
        cpsrel.simulate(truth, TIME, REPLICATES, masking=masking, dispersion=dispersion, threads=1)

    def numpys():
        if dispersion == 1:
            return random.poisson(means, size)
        return random.negative_binomial(means / (dispersion - 1), 1 / dispersion, size)

    return label, microseconds(ours, REPLICATES), microseconds(numpys, REPLICATES)


def bootstrap_row(model, truth, masking=0.0, count=20):
    drawn = Scenario(truth, TIME, masking=masking).draw(0, 0, 0, count * RESAMPLES)
    few, fitter = drawn[:count], Fitter(drawn, model)
    options = {"level": 0.9, "resamples": RESAMPLES, "seed": 0, "stream": 0, "first": 0}
    batch = fitter.fit(few)
    return (
        model,
        microseconds(
            lambda: bootstrap_limits(fitter, few, batch, times=[40], **options), len(drawn)
        ),
        microseconds(lambda: fitter.fit(drawn), len(drawn)),
    )


def main():
    rows = [simulation_row("GO", GO), simulation_row("GO, dispersion 3", GO, dispersion=3)]
    rows.append(simulation_row("GO, a million failures", GO | {"a": 1e6}))
    rows.append(simulation_row("Three GO, 30% masked", SUM, 0.3))
    show(["40 intervals", "µs a replicate", "NumPy"], rows)
    rows = [bootstrap_row("GO", GO), bootstrap_row("GO_SRM", SUM, 0.3), bootstrap_row("LPR", GO)]
    show(["Bootstrap", "µs a resample", "µs a batched fit"], rows)


if __name__ == "__main__":
    main()
