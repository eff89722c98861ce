import pickle
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import poisson

import cpsrel
from cpsrel import InputError
from tests.naive.curves import MEANS, rises
from tests.naive.local import smoother_matrix


@pytest.fixture(scope="module")
def fit(tomcat5):
    return cpsrel.fit(tomcat5, "GO_SRM")


def test_functions_follow_from_the_parameters(fit):
    a, b = fit.parameters.to_numpy().T

    def mean(t):
        return MEANS["GO"](t, a, b).sum()

    assert fit.mean(55) == pytest.approx(mean(55))
    assert fit.mean(0) == 0
    assert fit.intensity(55) == pytest.approx((a * b * np.exp(-55 * b)).sum())
    assert fit.reliability(2) == pytest.approx(np.exp(mean(40) - mean(42)))
    assert_allclose(fit.reliability([0, 0.5], start=0), [1, np.exp(-mean(0.5))])
    assert fit.components["F2"].mean(55) == pytest.approx(MEANS["GO"](55, a[1], b[1]))
    parts = [part.reliability(2) for part in fit.components.values()]
    assert np.prod(parts) == pytest.approx(fit.reliability(2))


def test_least_squares_criteria(fit, tomcat5):
    errors = sum(MEANS["GO"](tomcat5.time, *row) for row in fit.parameters.to_numpy())
    errors -= tomcat5.cumulative
    assert fit.rmse == pytest.approx(np.sqrt(18.10447))
    assert fit.mae == pytest.approx(np.abs(errors).mean())
    assert_allclose(fit.relative_errors, errors / tomcat5.cumulative)
    assert fit.aic == pytest.approx(40 * np.log(18.10447) + 12)
    assert fit.bic == pytest.approx(40 * np.log(18.10447) + 6 * np.log(40))


def test_a_pooled_likelihood_is_that_of_the_totals(tomcat5):
    fit = cpsrel.fit(tomcat5, "DSS", method="ml")
    loglik = poisson.logpmf(
        tomcat5.totals, rises("DSS", tomcat5.time, fit.parameters.iloc[0])
    ).sum()
    assert_allclose([fit.loglik, fit.aic], [loglik, 4 - 2 * loglik])


def test_a_smoother_counts_its_trace_and_has_no_likelihood(tomcat5):
    fit = cpsrel.fit(tomcat5, "LPR")
    trace = np.trace(smoother_matrix(tomcat5.time, 1.0))
    assert fit.aic == pytest.approx(40 * np.log(1.279499) + 2 * trace)
    assert np.isnan(fit.loglik)


def test_attribution_shares_out_the_masked_failures(fit, tomcat5):
    shares = np.column_stack([rises("GO", tomcat5.time, row) for row in fit.parameters.to_numpy()])
    masked = tomcat5.masked @ (shares / shares.sum(axis=1, keepdims=True))
    expected = np.column_stack([tomcat5.counts.sum(axis=0), masked, masked / masked.sum()])
    assert_allclose(fit.attribution, expected)


def test_relative_error_is_undefined_before_the_first_failure():
    data = cpsrel.FailureData.from_counts([1, 2, 3, 4], [0, 4, 3, 1])
    assert np.isnan(cpsrel.fit(data, "DSS").relative_errors).tolist() == [True, False, False, False]


@pytest.mark.parametrize("model", ["ISS", "GO_SRM_CPS", "LPR_SRM"])
def test_results_pickle(simulated, model):
    fit = cpsrel.fit(simulated, model, hardware=["H1"])
    copy = pickle.loads(pickle.dumps(fit))
    assert repr(copy) == repr(fit)
    assert_array_equal(copy.intensity([3, 50]), fit.intensity([3, 50]))
    assert copy.allocated.equals(fit.allocated)


def test_results_cannot_be_changed(fit):
    with pytest.raises(FrozenInstanceError):
        fit.model = "DSS"
    table = fit.allocated
    table.iloc[0, 0] = -1
    assert fit.allocated.iloc[0, 0] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.mean([1, -2]), r"t\[1\] must not be before the start"),
        (lambda fit: fit.intensity(np.nan), "t must be a finite"),
        (lambda fit: fit.reliability(-1), "mission must not be negative"),
        (lambda fit: fit.reliability([1, 2], start=[1, 2, 3]), "do not match"),
    ],
)
def test_bad_times_say_what_and_where(fit, call, message):
    with pytest.raises(InputError, match=message):
        call(fit)


def test_stored_results_still_open():
    fixtures = Path(__file__).parents[1] / "fixtures"
    data = cpsrel.read_failures(fixtures / "results.csv")
    for stored in pickle.loads((fixtures / "results.pickle").read_bytes()):
        fresh = cpsrel.fit(data, stored.model)
        assert stored.data.to_frame().equals(data.to_frame())
        assert stored.mean("2024-08-01") == pytest.approx(fresh.mean("2024-08-01"))
        assert_allclose(stored.attribution, fresh.attribution)
        assert stored.aic == pytest.approx(fresh.aic)
