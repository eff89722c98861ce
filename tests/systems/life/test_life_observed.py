import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from cpsrel.systems.life.fitting import fit_lifetime
from tests.naive import lifetimes as naive


def test_kaplan_meier_with_ties():
    rng = np.random.default_rng(2)
    time, failed = np.r_[rng.integers(1, 15, 80), 1, 20], np.r_[rng.random(80) < 0.6, True, False]
    table = fit_lifetime(time, failed).data.observed(level=0.95)
    expected = [naive.kaplan_meier(time, failed, at) for at in table.index]
    np.testing.assert_allclose(table.reliability, expected, rtol=1e-12)
    peer = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf
    bounds = peer.confidence_interval(0.95, method="log-log")
    np.testing.assert_allclose(table.lower, bounds.low.evaluate(table.index), rtol=1e-9)
    np.testing.assert_allclose(table.upper, bounds.high.evaluate(table.index), rtol=1e-9)


def test_the_last_failure_has_bounds():
    last = fit_lifetime([5] * 10).data.observed().iloc[-1]
    exact = stats.binomtest(0, 10).proportion_ci(0.9).high
    assert (last.reliability, last.lower, last.upper) == pytest.approx((0, 0, exact))


def test_turnbull_pools_inspections_that_are_out_of_order():
    lower, upper = [0, 1, 0, 2, 0, 3], [1, np.inf, 2, np.inf, 3, np.inf]
    table = fit_lifetime(lower=lower, upper=upper, counts=[4, 6, 2, 8, 9, 1]).data.observed()
    assert table.reset_index()[["after", "time"]].to_numpy().tolist() == [[0, 1], [2, 3]]
    np.testing.assert_allclose(table.reliability, [0.7, 0.1], atol=1e-6)
    assert table.converged.all()


def test_turnbull_agrees_with_plain_self_consistency():
    rng = np.random.default_rng(3)
    lower = rng.integers(0, 12, 60).astype(float)
    upper = lower + rng.choice([0, 1, 3, 5, np.inf], 60)
    table = fit_lifetime(lower=lower, upper=upper).data.observed()
    ages = np.arange(0, 18, 0.5)
    inside = (ages > lower[:, None]) & (ages <= upper[:, None])
    inside |= (ages == lower[:, None]) & (lower == upper)[:, None]
    masses = np.full(len(ages), 1 / len(ages))
    for _ in range(5000):
        masses *= (inside / (inside @ masses)[:, None]).mean(axis=0)
    expected = [masses[ages > time].sum() for time in table.index]
    np.testing.assert_allclose(table.reliability, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "paper"), [("weibull", stats.gumbel_l), ("lognormal", stats.norm)]
)
def test_the_model_is_straight_on_its_probability_plot(model, paper):
    ax = fit_lifetime([2, 3, 5, 8, 9], model=model).plot(ax=Figure().subplots())
    line, points = ax.lines
    slopes = np.diff(line.get_ydata()) / np.diff(np.log(line.get_xdata()))
    np.testing.assert_allclose(slopes, slopes[0], rtol=1e-6)
    np.testing.assert_allclose(paper.cdf(points.get_ydata()), [0.1, 0.3, 0.5, 0.7, 0.9])
