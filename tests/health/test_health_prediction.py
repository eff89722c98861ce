from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.metrics import brier_score_loss, roc_auc_score

from cpsrel.health import Indicator, Model, Prediction, assess
from cpsrel.health.logistic import fit_logistic
from cpsrel.health.outcomes import label

WEAR = Indicator("wear", "hardware", better="lower", min=0, max=1)
MODEL = Model([WEAR], prediction=Prediction(horizon=5, features=["unreliability", "degradation"]))
ROWS = np.arange(1, 1001)


def record(failures):
    before = sum((own - 8 <= ROWS) & (own > ROWS) for own in failures)
    return {"wear": (0.3 * np.random.default_rng(0).random(1000) + 0.2 * before).round(2)}


def test_a_separated_two_by_two_table_gains_half_a_count_in_each_cell():
    exposed = np.repeat([0.0, 1.0], [20, 3])
    fit = fit_logistic(exposed[:, None], exposed == 1)
    assert (fit.separated, fit.converged) == (True, True)
    assert np.cumsum(fit.coefficients) == pytest.approx(np.log([0.5 / 20.5, 3.5 / 0.5]), abs=1e-6)


@pytest.mark.parametrize("separated", [False, True])
def test_the_fit_is_the_penalised_optimum(separated):
    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(200), rng.normal(size=(200, 2))])
    logit = design @ [-2, 1.5, -1]
    failed = logit > 0 if separated else rng.random(200) < expit(logit)

    def loss(beta):
        z = design @ beta
        information = design.T * (expit(z) * expit(-z)) @ design
        return np.logaddexp(0, z).sum() - z[failed].sum() - np.linalg.slogdet(information)[1] / 2

    best = minimize(
        loss, np.zeros(3), method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}
    )
    fit = fit_logistic(np.column_stack([design[:, 1:], 2 * design[:, 1], np.ones(200)]), failed)
    assert fit.coefficients == pytest.approx([*best.x, 0, 0], rel=1e-5)
    assert (fit.separated, fit.converged) == (separated, True)


def test_which_rows_teach_and_test():
    ticks = np.arange(20.0)
    known = label(ticks, np.array([4.0, 11.0, 18.0]), None, ticks < 0, 2, 1, 0.5)
    assert ticks[known.earlier].tolist() == [0, 1, 2, 3, 6, 7]
    assert ticks[known.later].tolist() == [10, 13, 14, 15, 16, 17]
    assert ticks[known.failed].tolist() == [2, 3, 9, 10, 16, 17]


def test_nothing_in_the_held_out_part_reaches_the_fit():
    data = record([200, 500, 900])
    fit = assess(MODEL, data, failures=[200, 500, 900]).fit
    data["wear"][700:] = 0.9
    assert assess(MODEL, data, failures=[200, 500, 701, 703]).fit == fit
    assert fit.failures == 2


def test_scores_on_later_rows_match_scikit_learn():
    failures = [200, 500, 800, 900]
    result = assess(MODEL, record(failures), failures=failures)
    later = (ROWS > 700) & (ROWS <= 995) & ~np.isin(ROWS, failures)
    failed = [any(t < own <= t + 5 for own in failures) for t in ROWS[later]]
    chance, test = result.scores.failure_probability[later], result.validation
    assert test.brier == pytest.approx(brier_score_loss(failed, chance))
    assert test.base_brier == pytest.approx(brier_score_loss(failed, [10 / 693] * len(failed)))
    assert test.auc == pytest.approx(roc_auc_score(failed, chance))
    assert sum(band.rows * band.observed for band in test.calibration) == pytest.approx(10)
    assert sum("only 2 failures" in note for note in result.notes) == 2


def test_a_column_of_outages_is_its_failures():
    failures = [200, 500, 900]
    data = record(failures) | {"down": np.isin(ROWS, [*failures, 201, 501, 901])}
    marked = replace(MODEL, prediction=replace(MODEL.prediction, failures="down"))
    timed = replace(MODEL, prediction=replace(MODEL.prediction, outage=1))
    assert assess(marked, data).fit == assess(timed, data, failures=failures).fit


def test_too_few_failures_give_words_and_no_number():
    early = assess(MODEL, record([200]), failures=[200])
    assert early.validation is None
    assert "untested: no failure" in early.notes[-1]
    for failures in ([900], []):
        late = assess(MODEL, record([900]), failures=failures)
        assert (late.fit, late.scores.failure_probability) == (None, None)
        assert "No prediction was made" in late.notes[-1]
