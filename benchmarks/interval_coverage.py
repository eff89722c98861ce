"""How often 90% intervals hold the truth, on simulated failures.

Run as `python -m benchmarks.interval_coverage [replicates]`.
"""

import sys
from dataclasses import dataclass

import numpy as np

import cpsrel
from cpsrel.growth.uncertainty.intervals import figure_interval
from tests.naive.curves import MEANS, rises

END = 30.0
TIME = np.arange(1.0, END + 1)
# Each expects about 150 failures by the end.
TRUTHS = {"GO": (200, 0.05), "DSS": (180, 0.11), "ISS": (165, 0.15, 6), "RH": (14, 0.7)}


@dataclass(frozen=True)
class Case:
    curve: str
    kind: str = "counts"
    """Or "times"; "overdispersed", with four times Poisson's variance; or "masked"."""
    scale: float = 1.0

    @property
    def truths(self):
        """Each component's parameters. The first is the one that is judged."""
        a, b, *rest = TRUTHS[self.curve]
        sizes = [(1, 1), (1.5, 1.3), (0.5, 0.8)] if self.kind == "masked" else [(1, 1)]
        return [(a * self.scale * more, b * faster, *rest) for more, faster in sizes]

    def draw(self, rng):
        if self.kind == "times":
            grid = np.linspace(0, 1, 4001) ** 2 * END
            means = MEANS[self.curve](grid, *self.truths[0])
            reached = rng.uniform(0, means[-1], rng.poisson(means[-1]))
            return cpsrel.FailureData.from_times(np.interp(reached, means, grid), end=END)
        means = np.column_stack([rises(self.curve, TIME, truth) for truth in self.truths])
        counts = rng.poisson(rng.gamma(means / 3, 3) if self.kind == "overdispersed" else means)
        if self.kind != "masked":
            return cpsrel.FailureData.from_counts(TIME, counts[:, 0])
        known = rng.binomial(counts, 0.4)
        paired = rng.binomial((counts - known)[:, :2], 1 / 3).sum(axis=1)
        masked = (counts - known).sum(axis=1) - paired
        return cpsrel.FailureData.from_counts(
            TIME, known, components=list("xyz"), masked=masked, candidates={"x|y": paired}
        )


def next_rise(curves):
    return sum(curve.rise(END, np.array([10.0]))[0] for curve in curves)


def coverage(case, method, replicates, dispersion=None):
    """The share of intervals that hold a, b and the rise over the next 10 units. NaN is a miss."""
    rng, held = np.random.default_rng(7), []
    a, b, *_ = truth = case.truths[0]
    truths = np.array([a, b, np.ptp(MEANS[case.curve](np.array([END, END + 10]), *truth))])
    for _ in range(replicates):
        model = case.curve + ("_SRM" if case.kind == "masked" else "")
        part = next(iter(cpsrel.fit(case.draw(rng), model, method=method).components.values()))
        limits = part.intervals(dispersion=dispersion).to_numpy()[:2, 2:]
        rise = figure_interval(part, next_rise, dispersion=dispersion)[1:]
        lower, upper = np.vstack([limits, rise]).T
        held.append((lower <= truths) & (truths <= upper))
    return np.mean(held, axis=0)


def main(replicates):
    rows = [(Case(curve, kind), None) for kind in ("counts", "times") for curve in TRUTHS]
    rows += [(Case("GO"), 1), (Case("GO", scale=0.1), None), (Case("GO", "masked"), None)]
    rows += [(Case(curve, "overdispersed"), None) for curve in ("GO", "DSS")]
    rows += [(Case("GO", "overdispersed"), 1)]
    print("| Curve | Data | Size | `dispersion` | ml: a, b, rise | ls: a, b, rise |")
    for case, dispersion in rows:
        shares = [coverage(case, method, replicates, dispersion) for method in ("ml", "ls")]
        cells = [", ".join(f"{100 * share:.0f}" for share in own) for own in shares]
        labels = [case.curve, case.kind, f"{150 * case.scale:g}", str(dispersion or "estimated")]
        print("|", " | ".join(labels + cells), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
