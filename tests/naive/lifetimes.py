"""Lifetimes by their textbook formulas, in as many digits as it takes."""

import mpmath as mp


def survival(model, parameters, time):
    first, *rest = map(mp.mpf, parameters)
    time = mp.mpf(time)
    if time in (0, mp.inf):
        return mp.mpf(time == 0)
    if model == "lognormal":
        return mp.ncdf((first - mp.log(time)) / rest[0])
    return mp.exp(-first * time if model == "exponential" else -((time / first) ** rest[0]))


def density(model, parameters, time):
    first, *rest = map(mp.mpf, parameters)
    time = mp.mpf(time)
    if model == "lognormal":
        return mp.npdf(mp.log(time), first, rest[0]) / time
    hazard = first if model == "exponential" else rest[0] / first * (time / first) ** (rest[0] - 1)
    return hazard * survival(model, parameters, time)


@mp.workdps(60)
def loglik(model, parameters, rows):
    """Each row is the last time seen working, the first seen failed, and the number of units."""
    total = mp.mpf(0)
    for lower, upper, count in rows:
        within = survival(model, parameters, lower) - survival(model, parameters, upper)
        total += count * mp.log(density(model, parameters, lower) if lower == upper else within)
    return total


def kaplan_meier(time, failed, at):
    """Reliability just after a time."""
    reliability = 1.0
    for moment in sorted({t for t, f in zip(time, failed, strict=True) if f and t <= at}):
        deaths = sum(f and t == moment for t, f in zip(time, failed, strict=True))
        reliability *= 1 - deaths / sum(t >= moment for t in time)
    return reliability
