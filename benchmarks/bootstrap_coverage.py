"""How often 90% bootstrap intervals hold the truth, on simulated failures.

Run as `python -m benchmarks.bootstrap_coverage [replicates [row ...]]`, with rows counted from 0.
"""

import sys
from dataclasses import dataclass, field

import numpy as np

import cpsrel
from cpsrel.growth.batches.fitter import Fitter
from cpsrel.studies.bootstrap.resampling import bootstrap_limits
from cpsrel.studies.simulation.scenarios import Scenario

TIME = np.arange(1.0, 31)
RESAMPLES = 199
MIDDLE = 15.0
GO = {"model": "GO", "a": 200, "b": 0.05}
SUM = {"x": GO, "y": GO | {"a": 300, "b": 0.065}, "z": GO | {"a": 100, "b": 0.04}}
MASKED = {"masking": 0.4, "candidates": {"x|y": 0.2}}


@dataclass(frozen=True)
class Case:
    model: str
    label: str
    truth: dict
    options: dict = field(default_factory=dict)
    dispersion: float | None = None
    thinning: int = 1
    """A slow model takes this many times fewer replicates."""


CASES = [
    Case("GO", "counts", GO),
    Case("DSS", "counts", {"model": "DSS", "a": 180, "b": 0.11}),
    Case("ISS", "counts", {"model": "ISS", "a": 165, "b": 0.15, "c": 6}, thinning=4),
    Case("RH", "counts", {"model": "RH", "a": 14, "b": 0.7}),
    Case("GO", "counts", GO, dispersion=1),
    Case("GO", "15 failures", GO | {"a": 20}),
    Case("GO", "times", GO, thinning=2),
    Case("GO_SRM", "masked", SUM, MASKED),
    Case("GO", "overdispersed", GO, {"dispersion": 4}),
    Case("GO", "overdispersed", GO, {"dispersion": 4}, dispersion=1),
    Case("GO_SRM", "masked, overdispersed", SUM, MASKED | {"dispersion": 4}),
    Case("LPR", "counts", GO),
    Case("LPR", "overdispersed", GO, {"dispersion": 4}),
    Case("LPR", "intensity", GO),
    Case("LL", "intensity", GO, thinning=8),
    Case("GPR", "intensity", GO, thinning=8),
]


def limits_from_counts(case, scenario, method, count):
    replicates = scenario.draw(7, 0, 0, count)
    fitter = Fitter(replicates, case.model, method=method)
    options = {"level": 0.9, "resamples": RESAMPLES, "seed": 7, "stream": 0, "first": 0}
    options |= {"times": [MIDDLE], "dispersion": case.dispersion}
    limits = bootstrap_limits(fitter, replicates, fitter.fit(replicates), **options)
    return {name.removeprefix("x."): np.reshape(pair, (2, -1)) for name, pair in limits.items()}


def limits_from_times(case, method, count):
    rows = []
    for number in range(count):
        data = cpsrel.simulate_times(case.truth, TIME[-1], seed=7, replicate=number)
        fit = cpsrel.fit(data, case.model, method=method)
        options = {"resamples": RESAMPLES, "seed": number, "threads": 1}
        frames = fit.bootstrap(**options), fit.bootstrap(t=MIDDLE, quantity="mean", **options)
        rows.append(np.vstack([frame[["lower", "upper"]] for frame in frames]))
    return dict(zip(("a", "b", "mean"), np.transpose(rows, (1, 2, 0)), strict=True))


def intensity_coverage(case, scenario, count):
    truth, held = np.ptp(scenario.mean([MIDDLE - 1e-4, MIDDLE + 1e-4])) / 2e-4, []
    for number, data in enumerate(scenario.draw(7, 0, 0, count)):
        fit = cpsrel.fit(data, case.model)
        (row,) = fit.bootstrap(t=MIDDLE, resamples=RESAMPLES, seed=number, threads=1).itertuples()
        held.append(row.lower <= truth <= row.upper)
    return np.mean(held)


def coverage(case, method, count):
    """The shares that hold the first component's a and b, and the system's mean. NaN is a miss."""
    scenario, count = Scenario(case.truth, TIME, **case.options), count // case.thinning
    if case.label == "intensity":
        return [intensity_coverage(case, scenario, count)]
    if case.label == "times":
        limits = limits_from_times(case, method, count)
    else:
        limits = limits_from_counts(case, scenario, method, count)
    truths = scenario.parameters[scenario.components[0]] | {"mean": scenario.mean(MIDDLE).sum()}
    return [
        np.mean((limits[name][0] <= truths[name]) & (truths[name] <= limits[name][1]))
        for name in ("a", "b", "mean")
        if name in limits
    ]


def main(count=1000, *rows):
    print("| Model | Data | `dispersion` | Sets | ml: a, b, mean | ls: a, b, mean |")
    for case in [CASES[row] for row in rows] or CASES:
        shares = [[] if case.model in ("LPR", "LL", "GPR") else coverage(case, "ml", count)]
        shares.append(coverage(case, "ls", count))
        cells = [", ".join(f"{100 * share:.0f}" for share in own) for own in shares]
        labels = [case.model, case.label, str(case.dispersion or "estimated")]
        labels.append(f"{count // case.thinning:,}")
        print("|", " | ".join(labels + cells), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
