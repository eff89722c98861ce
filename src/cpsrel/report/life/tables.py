"""Tables and sentences on fitted lifetimes, for the terminal and the page."""

import math

from cpsrel.report.blocks import Grid
from cpsrel.report.life.summary import B_LIVES, Figures, Summary
from cpsrel.systems.life.results import title

_CLOSE = 2
"""A gap in AIC within which the data do not choose between two models."""
_BOUNDED = "estimate", "lower", "upper"


def ranking(summary: Summary) -> Grid:
    rows = [
        [
            title(fit.model),
            ", ".join(
                f"{name} {value:.6g}" for name, value in fit.parameters.items() if fit.fitted
            ),
            fit.loglik,
            fit.aic,
            round(fit.aic - summary.best.aic, 2),
            fit.mttf if fit.fitted else None,
            str(fit.status),
        ]
        for fit in summary.fits
    ]
    headers = ["Model", "Parameters", "Log-likelihood", "AIC", "Gap", "MTTF", "Status"]
    return Grid("Models, the best first", headers, rows)


def estimates(summary: Summary) -> list[Grid]:
    figures, name = summary.model(summary.best), title(summary.best.model)
    named = figures["parameters"] | {"MTTF": figures["mttf"]}
    for life, share in B_LIVES.items():
        named[f"{life} life ({share:.0%} failed)"] = figures["b_lives"][life]
    named |= {f"Age at reliability {own['floor']:.15g}": own for own in figures["floors"]}
    rows = [[label, *(own[key] for key in _BOUNDED)] for label, own in named.items()]
    bounds = f"with {100 * summary.level:g}% bounds"
    grids = [Grid(f"The {name} model, {bounds}", ["", "Estimate", "Lower", "Upper"], rows)]
    if summary.times:
        keys = "time", *_BOUNDED, "unreliability", "hazard"
        headers = ["Age", "Reliability", "Lower", "Upper", "Chance of failure", "Hazard"]
        rows = [[(own | own["reliability"])[key] for key in keys] for own in figures["over_time"]]
        grids.append(Grid(f"Reliability, {bounds}", headers, rows))
    return grids


def conclusions(summary: Summary) -> list[str]:
    """The headline first."""
    best, figures = summary.best, summary.model(summary.best)
    unit = f" {best.data._units}" if best.data.unit else ""
    if not best.data.failures:
        return [
            f"No unit has failed. If the failure rate is constant, the MTTF is above "
            f"{_short(figures['mttf']['lower'])}{unit}, "
            f"with {50 + 50 * summary.level:g}% confidence.",
            *_availability(summary, figures, unit),
        ]

    def ranged(own: Figures) -> str:
        estimate, lower, upper = (_short(own[key]) for key in _BOUNDED)
        return f"{estimate}{unit} ({lower} to {upper})"

    headline = (
        f"By the {title(best.model)} model, with {100 * summary.level:g}% bounds, a tenth of the "
        f"units fail by an age of {ranged(figures['b_lives']['B10'])}, and the MTTF is "
        f"{ranged(figures['mttf'])}."
    )
    floors = [
        f"Reliability falls to {own['floor']:.15g} at an age of {ranged(own)}."
        for own in figures["floors"]
    ]
    rest = *_availability(summary, figures, unit), *_ageing(summary), *_rivals(summary)
    return [headline, *floors, *rest]


def _availability(summary: Summary, figures: Figures, unit: str) -> list[str]:
    if not (shares := figures["availability"]):
        return []
    estimate, lower, upper = (_with_nines(shares[key]) for key in _BOUNDED)
    value = f"{estimate} ({lower} to {upper})" if summary.best.data.failures else f"above {lower}"
    return [
        f"If a repair takes {summary.mttr:g}{unit} and renews the unit, availability is {value}."
    ]


def _ageing(summary: Summary) -> list[str]:
    weibull = next((fit for fit in summary.fits if fit.model == "weibull" and fit.fitted), None)
    if weibull is None or weibull.aic > summary.best.aic + _CLOSE:
        return []
    lower, upper = weibull._region(summary.level).parameters()["shape"]
    meaning = "so the data do not show that the failure rate changes with age"
    if lower > 1:
        meaning = "above 1: units wear out, and fail more often as they age"
    elif upper < 1:
        meaning = "below 1: failures come early, and survivors fail less often as they age"
    return [f"The Weibull shape lies from {lower:.3g} to {upper:.3g}, {meaning}."]


def _rivals(summary: Summary) -> list[str]:
    return [
        f"The {title(fit.model)} model fits about as well, and gives a B10 life of "
        f"{_short(fit.distribution.quantile(0.1))} and an MTTF of {_short(fit.mttf)}."
        for fit in summary.fits[1:]
        if fit.aic <= summary.best.aic + _CLOSE
    ]


def _short(value: float) -> str:
    if value == math.inf:
        return "no limit"
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def _with_nines(share: float) -> str:
    """With three digits of the share of time that is lost."""
    return f"{share:.{min(2 - math.floor(math.log10(1 - share)), 15)}f}" if share < 1 else "1"
