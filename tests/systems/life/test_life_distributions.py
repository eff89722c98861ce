import pickle

import mpmath as mp
import numpy as np
import pytest

from cpsrel import InputError
from cpsrel.systems.life.distributions import Exponential, Lognormal, Weibull
from cpsrel.systems.life.indicators import availability, maintainability, resilience
from cpsrel.systems.protocol import Component
from tests.naive import lifetimes as naive

MODELS = [Exponential(5e-4), Weibull(1e3, 2.5), Weibull(6e21, 0.15), Weibull(1e-30, 0.004)]
MODELS += [Weibull(7, 1), Lognormal(5, 0.4), Lognormal(-60, 9)]


@pytest.mark.parametrize("model", MODELS, ids=repr)
@mp.workdps(900)
def test_every_function_keeps_its_digits_in_both_tails(model):
    named = type(model).__name__.lower(), model.parameters.values()
    for time in [1e-290, 1e-30, 1e-3, 1, 150, 999, 1e4, 1e9, 1e40, 1e300]:
        left, density = naive.survival(*named, time), naive.density(*named, time)
        expected = [left, 1 - left, density, density / left, -mp.log(left)]
        functions = "reliability", "unreliability", "density", "hazard", "cumulative_hazard"
        found = [getattr(model, name)(time) for name in functions]
        assert found == pytest.approx(list(map(float, expected)), rel=2e-12, abs=1e-305)


@pytest.mark.parametrize("model", MODELS[:3] + MODELS[4:], ids=repr)
def test_times_invert_the_chances(model):
    chances = np.array([[1e-20, 1e-9], [0.5, 0.99]])
    np.testing.assert_allclose(model.reliability(model.time_to(chances)), chances, rtol=1e-11)
    np.testing.assert_allclose(model.unreliability(model.quantile(chances)), chances, rtol=1e-11)
    assert pickle.loads(pickle.dumps(model)) == model
    assert isinstance(model, Component)


@pytest.mark.parametrize("model", [Exponential(2), Weibull(3, 0.7), Lognormal(1, 0.5)], ids=repr)
def test_the_mean_is_the_area_under_reliability(model):
    area = mp.quad(lambda t: model.reliability(float(t)), [0, 1, 10, 100, 5000])
    assert model.mttf == pytest.approx(float(area), rel=1e-9)


def test_time_zero_and_a_rate_of_zero():
    assert [model.reliability(0) for model in MODELS] == [1] * len(MODELS)
    assert [Weibull(2, shape).hazard(0) for shape in (0.5, 1, 2)] == [np.inf, 0.5, 0]
    assert Lognormal(0, 1).density(0) == Lognormal(0, 1).hazard(0) == 0
    never = Exponential(0)
    assert (never.reliability(1e300), never.density(5), never.hazard(5)) == (1, 0, 0)
    assert never.mttf == never.time_to(0.9) == np.inf


def test_published_values():
    found = Exponential(0.0005).reliability([100, 500, 1000, 2000, 5000])
    np.testing.assert_allclose(found, [0.9512, 0.7788, 0.6065, 0.3679, 0.0821], atol=5e-5)
    expected = [0.99950, 0.99800, 0.99602, 0.98814, 0.97656, 0.96525]
    np.testing.assert_allclose(availability(2000, [1, 4, 8, 24, 48, 72]), expected, atol=5e-6)
    assert availability(np.inf, 3) == 1


def test_maintainability_is_the_distribution_of_repair_times():
    assert maintainability(8, 4) == pytest.approx(1 - np.exp(-2))
    assert maintainability([np.e], Lognormal(1, 2)) == pytest.approx([0.5])


def test_resilience_is_the_mean_share_kept():
    time, output = [0, 2, 2, 6, 10], [50, 50, 10, 50, 50]
    assert resilience(time, output) == pytest.approx(1 - 80 / 500)
    assert resilience(time, output, between="held") == pytest.approx(1 - 160 / 500)
    assert resilience(time, output, start=2, end=4) == pytest.approx(20 / 50)
    assert resilience(time, output, nominal=30) == pytest.approx(1 - 20 / 300)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Exponential(-1), "rate must not be negative"),
        (lambda: Weibull(1, 0), "shape must be positive"),
        (lambda: Weibull([1, 2], 1), "scale must be a single finite number"),
        (lambda: Lognormal(np.nan, 1), "mu must be a single finite number"),
        (lambda: Weibull(1, 1).reliability([1, -1]), r"time\[1\] must not be negative"),
        (lambda: Weibull(1, 1).time_to(90), "reliability must lie between 0 and 1"),
        (lambda: availability(0, 1), "mtbf must be positive"),
        (lambda: maintainability(1, 0), "repair must be a positive"),
        (lambda: resilience([0, 2, 1], [1, 1, 1]), r"time\[2\] must not be before"),
        (lambda: resilience([0, 1], [1, 1], end=2), "within the record"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
