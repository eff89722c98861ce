import numpy as np
import pytest

import cpsrel
from cpsrel import FailureData


def test_equal_intervals_give_the_textbook_statistic(tomcat5):
    counts, k = tomcat5.totals, len(tomcat5)
    expected = (np.arange(k) @ counts - (k - 1) / 2 * counts.sum()) / np.sqrt(
        (k**2 - 1) / 12 * counts.sum()
    )
    test = cpsrel.trend_test(tomcat5)
    assert (test.statistic, test.verdict) == (pytest.approx(expected), "growth")


@pytest.mark.parametrize(
    ("end", "inside", "span"), [(50, [3, 7, 20, 41], 50), (None, [3, 7, 20], 41)]
)
def test_exact_times_give_the_textbook_statistic(end, inside, span):
    test = cpsrel.trend_test(FailureData.from_times([3, 7, 20, 41], end=end))
    expected = (np.mean(inside) - span / 2) / (span / np.sqrt(12 * len(inside)))
    assert test.statistic == pytest.approx(expected)


@pytest.mark.parametrize("variance", [1.001, 6])
def test_a_constant_rate_seldom_shows_a_trend_however_bursty(variance):
    rng = np.random.default_rng(0)
    widths = rng.uniform(0.2, 3, 40)
    series = rng.negative_binomial(8 * widths / (variance - 1), 1 / variance, (600, 40))
    tests = [
        cpsrel.trend_test(FailureData.from_counts(widths.cumsum(), c, start=0)) for c in series
    ]
    assert 0.02 < np.mean([test.verdict != "none" for test in tests]) < 0.09
    assert np.std([test.statistic for test in tests]) == pytest.approx(variance**0.5, rel=0.1)


def test_rising_counts_decay_and_one_interval_shows_nothing():
    assert cpsrel.trend_test(FailureData.from_counts(range(1, 21), range(1, 21))).verdict == "decay"
    assert cpsrel.trend_test(FailureData.from_counts([1], [9])).p_value == 1


@pytest.mark.parametrize("counts", [[3884, 867, 193], [60] + [0] * 29, [500] + [0] * 8 + [1]])
def test_a_steep_fall_is_growth_and_not_dispersion(counts):
    data = FailureData.from_counts(range(1, len(counts) + 1), counts)
    assert cpsrel.trend_test(data).verdict == "growth"


def test_the_unit_of_time_does_not_matter():
    counts = [16, 10, 15, 10, 18, 9, 12, 16, 14, 15, 16, 6, 8, 5, 11] * 3
    records = [FailureData.from_counts(unit * np.arange(1, 46), counts) for unit in (1, 0.1, 1 / 7)]
    assert np.ptp([cpsrel.trend_test(data).p_value for data in records]) < 1e-9
