"""How often 90% bounds hold the truth, in simulated tests of units."""

import numpy as np

from cpsrel.systems.life.distributions import Exponential, Lognormal, Weibull
from cpsrel.systems.life.fitting import fit_lifetime

TRUTHS = {"weibull": Weibull(1000, 2), "lognormal": Lognormal(7, 0.6)}
TRUTHS["exponential"] = Exponential(1e-3)
# Units, the share expected to fail before the test ends, and inspections if failures go unseen.
PLANS = [(5, 1, 0), (10, 1, 0), (2000, 0.003, 0), (60, 0.5, 0), (60, 0.5, 5)]


def coverage(model, units, share, inspections, replicates, seed=0):
    """For the last parameter, the B10 life and the MTTF; and how many tests could be fitted."""
    truth, rng, held = TRUTHS[model], np.random.default_rng(seed), []
    end = truth.quantile(share) if share < 1 else np.inf
    for _ in range(replicates):
        lower = upper = lives = truth.quantile(rng.random(units))
        if inspections:
            passed = np.floor(lives / end * inspections)
            lower, upper = end * passed / inspections, end * (passed + 1) / inspections
        lower, upper = np.where(lives > end, end, lower), np.where(lives > end, np.inf, upper)
        fit = fit_lifetime(lower=lower, upper=upper, model=model)
        if fit.fitted:
            name, value = truth.parameters.popitem()
            lives = fit.lives(0.1)
            rows = fit.intervals().loc[name], lives.loc["B10"], lives.loc["mttf"]
            values = value, truth.quantile(0.1), truth.mttf
            held.append([row.lower <= v <= row.upper for v, row in zip(values, rows, strict=True)])
    return np.mean(held, axis=0), len(held)


if __name__ == "__main__":
    for plan in PLANS:
        for name in TRUTHS:
            shares, fitted = coverage(name, *plan, replicates=1000)
            print(plan, name, shares.round(3), f"of {fitted}", flush=True)
