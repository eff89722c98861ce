"""Fits one growth model."""

from collections.abc import Iterable

import numpy as np

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.growth import curve_fits, masking, models, smoother_fits
from cpsrel.growth.curves import FittedCurve
from cpsrel.growth.data import FailureData
from cpsrel.growth.models import Curve, Model, Part, Term
from cpsrel.growth.outcomes import Outcome
from cpsrel.growth.results import Fit
from cpsrel.growth.smoothers import FittedSmoother
from cpsrel.status import Status

METHODS = ("ls", "ml")


def fit(
    data: FailureData,
    model: str | Model,
    *,
    method: str = "ls",
    rule: str = "proportional",
    hardware: Iterable[str] | None = None,
) -> Fit:
    """Fit a growth model. No starting values are needed; read `status` before the numbers.

    `model` is a model object or a name. A bare name ("GO", "DSS", "ISS", "RH", "LPR") fits the
    system total. `X_SRM` is a sum with one X for each component. `X_CPS` is one X for all software
    together and one RH for each component named in `hardware`; `X_SRM_CPS` has one X for each
    software component instead.

    `method` is "ls", least squares on the cumulative counts, or "ml", maximum likelihood. An
    additive model alternates its fits with the allocation of masked failures by `rule` (see
    `allocate_masked`). The likelihood needs no rule, so there it only sets `Fit.allocated`.
    """
    require_data(data)
    model = models.resolve(model)
    method = checks.choice("method", method, METHODS)
    rule = checks.choice("rule", rule, masking.RULES)
    terms = models.terms_of(model, data, models.hardware_names(data, hardware))
    if objection := objection_to(model, data, method):
        raise InputError(objection)

    known = np.column_stack([data.counts[:, term.columns].sum(axis=1) for term in terms])
    if len(terms) == 1:
        counts, masked = data.totals[:, None], np.zeros(len(data))
    else:
        counts, masked = known, data.masked
    if rule == "truncated":
        masking.require_truncatable(masked, len(terms), _masked_place(data))
    outcomes, allocated = _fit_terms(data, terms, counts, masked, method, rule)
    return Fit(
        model=model.name,
        method=method,
        rule=rule,
        data=data,
        _outcomes={term.name: outcome for term, outcome in zip(terms, outcomes, strict=True)},
        _known=known,
        _masked=data.masked,
        _allocated=allocated,
    )


def require_data(data: FailureData) -> None:
    if not isinstance(data, FailureData):
        raise InputError(
            f"data must be a FailureData, not {type(data).__name__}; make one with read_failures "
            "or FailureData.from_counts"
        )


def objection_to(model: Model, data: FailureData, method: str) -> str | None:
    """Why this model cannot be fitted to these data by this method, if there is a reason."""
    if method == "ml" and models.smooths(model):
        return f"{model.name} is a smoother, and has no likelihood to maximise; use method ls"
    needed = models.points_needed(model)
    if len(data) < needed:
        return (
            f"too few points: {model.name} needs at least {needed}, but the data have {len(data)}"
        )
    return None


def _masked_place(data: FailureData) -> checks.Place:
    return lambda index: f"the masked count at time {data.time[index]:.15g}"


def _fit_terms(
    data: FailureData, terms: list[Term], known: Floats, masked: Floats, method: str, rule: str
) -> tuple[list[Outcome], Floats]:
    """Each term's fit and allocated counts. Terms without a known failure stay out of the fit."""
    failing = [bool(column.any()) for column in known.T]
    parts = [term.part for term, fails in zip(terms, failing, strict=True) if fails]
    own = np.ascontiguousarray(known[:, failing])
    counts = own + masked[:, None] * (own.sum(axis=0) / own.sum())
    truncated = rule == "truncated" and bool(masked.any())

    if all(isinstance(part, Curve) for part in parts):
        fitter = curve_fits.CurveFitter(data, [part.name for part in parts], method == "ml")
        outcomes, settled = fitter.fit(own, masked, counts, truncated and method == "ls")
        cap = curve_fits.MOST_PASSES
        if truncated and method == "ml":
            # The likelihood's allocation is proportional, so what it added gives the shares.
            counts = masking.allocate_masked(own, masked, counts - own, rule=rule)
    else:
        outcomes, settled = smoother_fits.fit_with_smoothers(data, parts, own, masked, counts, rule)
        cap = smoother_fits.MOST_PASSES
    if not settled:
        note = (
            f"The allocation had not settled after {cap} passes: the known failures say too "
            "little about the masked ones."
        )
        outcomes = [Outcome(outcome.function, Status.FAILED, (note,)) for outcome in outcomes]

    allocated = np.zeros_like(known)
    allocated[:, failing] = counts
    fitted = iter(outcomes)
    return [
        next(fitted) if fails else _without_failures(term.part, data)
        for term, fails in zip(terms, failing, strict=True)
    ], allocated


def _without_failures(part: Part, data: FailureData) -> Outcome:
    note = "There is no known failure, so the mean is zero and no masked failure is allocated."
    ends = data.time - data.start
    if isinstance(part, Curve):
        return Outcome(
            FittedCurve(part.name, 0.0, 0.0, 0.0, ends[-1]), Status.UNIDENTIFIED, (note,)
        )
    flat = FittedSmoother(ends, np.zeros(len(ends)), np.nan, part.degree, 0.0)
    return Outcome(flat, Status.UNIDENTIFIED, (note,))
