"""What a comparison of growth models comes to, in plain words."""

import math

import numpy as np

from cpsrel._text import counting, listing
from cpsrel.growth.comparison import Comparison, Entry
from cpsrel.growth.data import FailureData, rate_unit, time_text
from cpsrel.growth.results import Fit
from cpsrel.status import Status

# A difference counts if it is beyond Poisson chance, and large enough to matter.
_DEVIATIONS = 2.5
_RATIO = 1.25


def trend(data: FailureData) -> str:
    """From the counts alone: the last third of the record against the first."""
    (early, early_time), (late, late_time) = _third(data, last=False), _third(data, last=True)
    rates = (
        f"{_rounded(early / early_time)} {rate_unit(data)} in the first third of the record, and "
        f"{_rounded(late / late_time)} in the last"
    )
    expected = (early + late) * late_time / (early_time + late_time)
    deviation = math.sqrt(expected * early_time / (early_time + late_time))
    if not _differ(late / late_time, early / early_time, abs(late - expected), deviation):
        return f"The failure rate shows no clear change from start to end: {rates}."
    return f"Failures have become {'rarer' if late < expected else 'more frequent'}: {rates}."


def findings(comparison: Comparison) -> list[str]:
    lines = _of_best(comparison.best) if comparison.best else _without_best(comparison)
    if comparison.additive:
        lines.append(_weakest(comparison.additive.fit))
    if comparison.attributing:
        lines.append(likely_cause(comparison.attributing))
    return lines


def likely_cause(entry: Entry) -> str:
    shares = entry.fit.attribution["share"]
    leaders = list(shares.index[shares > shares.max() - 5e-4])
    names = " or ".join(leaders) if len(leaders) < 4 else f"one of {listing(leaders)}"
    return (
        f"A masked failure most likely belongs to {names} "
        f"({shares.max():.1%}{' each' if len(leaders) > 1 else ''}), "
        "if masking does not depend on the cause."
    )


def _without_best(comparison: Comparison) -> list[str]:
    if any(entry.fit.status == Status.FAILED for entry in comparison.entries):
        return ["No model is named best: those that could be ranked did not converge."]
    return ["No model is named best: smoothers describe the record, but are not ranked."]


def _of_best(best: Entry) -> list[str]:
    fit, data = best.fit, best.fit.data
    lines = [
        f"Of the models fitted, {best.label} traces the record best for its number of parameters, "
        f"typically to within {_rounded(fit.mae)} of the {counting(data.totals.sum(), 'failure')}. "
        f"It puts the rate at the end ({time_text(data, data.end)}) at "
        f"{_rounded(fit.intensity(data.end))} {rate_unit(data)}."
    ]
    seen, length = _third(data, last=True)
    fitted = fit.mean(data.end) - fit.mean(data.end - length)
    if _differ(seen, fitted, abs(seen - fitted), math.sqrt(max(fitted, 1))):
        lines.append(
            f"Do not rely on that rate: in the last third of the record, {best.label} expects "
            f"{_rounded(fitted)} failures where there were {_rounded(seen)}."
        )
    if fit.status != Status.CONVERGED:
        reason = "have no finite optimum" if fit.status == Status.BOUNDARY else "are not determined"
        lines.append(f"Some parameters of {best.label} {reason}; see the warnings.")
    return lines


def _weakest(fit: Fit) -> str:
    data, table = fit.data, fit.allocated
    recent = table[data.time > data.end - _third(data, last=True)[1]].sum()
    whole = table.sum()
    text = f"The component that fails most is {whole.idxmax()} ({whole.max() / whole.sum():.0%})"
    if recent.sum() > 0:
        text += f"; in the last third it is {recent.idxmax()} ({recent.max() / recent.sum():.0%})"
    return f"{text}."


def _third(data: FailureData, last: bool) -> tuple[float, float]:
    """The failures and the length of time in the first or last third, cut at an interval's end."""
    cut = data.start + (data.end - data.start) * (2 if last else 1) / 3
    row = int(np.abs(data.time[:-1] - cut).argmin())
    time = cut if data.exact_times else float(data.time[row])
    before = float(data.totals[data.time <= time].sum())
    return (data.cumulative[-1] - before, data.end - time) if last else (before, time - data.start)


def _differ(one: float, other: float, gap: float, deviation: float) -> bool:
    return gap > _DEVIATIONS * deviation and max(one, other) > _RATIO * min(one, other)


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
