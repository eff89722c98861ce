"""Fits the coefficients to the earlier rows, and tests any coefficients on the later ones."""

from dataclasses import dataclass

import numpy as np

from cpsrel._text import counting, listing
from cpsrel.health.logistic import fit_logistic
from cpsrel.health.outcomes import Outcomes
from cpsrel.health.scores import Scores
from cpsrel.health.validation import Validation, validate
from cpsrel.status import Status

_FAILURES_A_FEATURE = 10
_REASONS = {
    "outage": "during outages",
    "horizon_past_end": "whose horizon passes the end of the record",
    "outcome_unknown": "whose outcome is not recorded",
    "horizon_in_held_out": "whose horizon reaches the held-out part",
}


@dataclass(frozen=True)
class Fitted:
    coefficients: dict[str, float]
    status: Status
    separated: bool
    rows: int
    failures: int


def omissions(outcomes: Outcomes) -> list[str]:
    parts = [f"{count:,} {_REASONS[key]}" for key, count in outcomes.left_out.items() if count]
    return [f"Rows that neither teach nor test the prediction: {'; '.join(parts)}."] * bool(parts)


def learn(scores: Scores, outcomes: Outcomes, horizon: float) -> tuple[Fitted | None, list[str]]:
    rows, failed = outcomes.earlier, outcomes.failed[outcomes.earlier]
    if failed.all() or not failed.any():
        which = "every one" if failed.any() else "none"
        return None, [
            f"No prediction was made: of the {counting(len(failed), 'row')} to fit to, before the "
            f"held-out part, a failure follows {which} within the horizon."
        ]
    features, chosen = scores._features(), scores._model.prediction.features
    names = list(features if chosen is None else chosen)
    table = np.array([features[name][rows] for name in names]).reshape(len(names), len(failed))
    fit = fit_logistic(table.T, failed)
    idle = [name for name, used in zip(names, fit.used, strict=True) if not used]
    status = Status.UNIDENTIFIED if idle else Status.CONVERGED
    count = outcomes.foreseen(scores._ticks, rows, horizon)
    notes = [
        "The coefficients are fitted with Firth's penalty, which keeps them finite when failures "
        "are rare. Chances in the fitted part are not forecasts: the fit saw what followed."
    ]
    if count < _FAILURES_A_FEATURE * max(fit.used.sum(), 1):
        notes.append(
            f"The fit of {counting(fit.used.sum(), 'feature')} rests on only "
            f"{counting(count, 'failure')}, however many rows precede them; about "
            f"{_FAILURES_A_FEATURE} for each feature are needed to trust it."
        )
    if fit.separated:
        notes.append(
            "The features separate the rows before a failure from the others, so only the penalty "
            "sets the size of the coefficients, and chances near 0 and 1 are too sure."
        )
    if idle:
        notes.append(f"Not identified, being constant or redundant, and so 0: {listing(idle)}.")
    if soothing := [name for name, own in zip(names, fit.coefficients[1:], strict=True) if own < 0]:
        notes.append(
            f"In this fit, more of these makes a failure less likely: {listing(soothing)}."
        )
    if not fit.converged:
        status = Status.FAILED
        notes.append("The fit did not converge; its coefficients are not an optimum.")
    coefficients = dict(zip(["intercept", *names], fit.coefficients.tolist(), strict=True))
    return Fitted(coefficients, status, fit.separated, len(failed), count), notes


def check(
    scores: Scores, outcomes: Outcomes, horizon: float
) -> tuple[Validation | None, list[str]]:
    rows, failed = outcomes.later, outcomes.failed[outcomes.later]
    chance = scores.failure_probability
    assert chance is not None
    if failed.all() or not failed.any() or not outcomes.earlier.any():
        cause = "a failure follows every row" if failed.any() else "no failure follows any row"
        cause = cause if outcomes.earlier.any() else "no base rate is known for the rows"
        return None, [
            f"The prediction is untested: {cause} of the held-out part, so there is no Brier "
            "score, AUC or calibration."
        ]
    count = outcomes.foreseen(scores._ticks, rows, horizon)
    base, start = float(outcomes.failed[outcomes.earlier].mean()), scores.time[outcomes.split]
    result, notes = validate(chance[rows], failed, base, start.item(), count), []
    if count < _FAILURES_A_FEATURE:
        notes.append(
            f"The Brier score, AUC and calibration rest on only {counting(count, 'failure')}; "
            "one more could change them greatly."
        )
    if result.brier >= result.base_brier:
        notes.append("On the held-out rows, the prediction does no better than the base rate.")
    return result, notes
