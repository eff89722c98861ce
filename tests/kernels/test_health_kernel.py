import numpy as np
import pytest

from benchmarks import health as benchmark
from cpsrel.health import Indicator, Model, score
from cpsrel.health.model import LAYERS
from tests.naive import health as naive


@pytest.mark.parametrize("seed", range(24))
def test_matches_the_formulas(seed):
    model, readings, times = naive.random_case(seed, rows=[1, 7, 64, 515][seed % 4])
    found = score(model, readings, time=times, detail=seed % 3 == 0)
    ours = found.reliability, found.failure_probability, found.index
    np.testing.assert_allclose(ours, naive.index(model, readings, times), rtol=1e-11, atol=1e-15)
    dead = ~np.isfinite(readings) | (readings == -999)
    assert list(found.missing.values()) == dead.sum(axis=0).tolist()


def test_the_layout_in_memory_changes_no_bit():
    model, readings, times = naive.random_case(1, rows=1030)
    expected = score(model, readings, time=times).index
    padded = np.zeros(readings.shape, [("flag", "u1"), ("value", "f8")])
    padded["value"] = readings
    backward = readings[::-1].copy()[::-1]
    for same in np.asfortranarray(readings), backward, padded["value"], readings.astype(">f8"):
        assert np.array_equal(score(model, same, time=times).index, expected)


def test_matches_the_benchmarks_numpy_across_tasks():
    model, columns = benchmark.workload(70_001)
    expected = benchmark.numpy_index(model, columns)
    np.testing.assert_allclose(score(model, columns).index, expected, rtol=1e-12)


@pytest.mark.parametrize("weights", [LAYERS, {"a": 0.99, "b": 0.01}, {"a": 0.3141, "b": 0.6859}])
def test_the_geometric_index_keeps_its_digits_far_down(weights):
    levels = 10 ** -np.random.default_rng(0).exponential(5, (600, len(weights)))
    levels[::7, 0] = 0
    indicators = [Indicator(name, name, better="higher", min=0, max=1) for name in weights]
    found = score(Model(indicators, layers=weights, nu=0), levels).reliability
    np.testing.assert_allclose(found, np.prod(levels ** list(weights.values()), axis=1), rtol=1e-13)


def test_nearness_to_a_target_keeps_its_digits():
    readings = np.append(np.linspace(-700, 700, 40_001), [1e-9, 1e20])
    model = Model([Indicator("x", "sensor", target=0, tolerance=1)], nu=1)
    found = score(model, {"x": readings}).reliability
    assert (np.abs(found - np.exp(-abs(readings))) <= found * 3e-16 * (2 + abs(readings))).all()


def test_a_stuck_sensor_is_missing_until_it_changes():
    model = Model([Indicator("x", "sensor", better="higher", min=0, max=1, stuck=3)])
    found = score(model, {"x": [0.5, 1, 1, 1, -999, 1, 0.5, 0.25]}).reliability
    np.testing.assert_allclose(found, [0.5, 1, 1, 0, 0, 0, 0.5, 0.25])
