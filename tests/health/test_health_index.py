import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsrel import InputError
from cpsrel.health import Indicator, Model, Monitor, Prediction, assess, load_example, score
from cpsrel.health.model import LAYERS
from tests.naive import health as naive

SEEDS = st.integers(0, 2**32)


def direct(names=LAYERS, **options):
    return Model([Indicator(n, n, better="higher", min=0, max=1) for n in names], **options)


def with_stuck(model):
    return replace(model, indicators=[replace(own, stuck=3) for own in model.indicators])


def test_the_worked_example():
    model = direct(
        coupling={("communication", "control"): 0.8, ("sensor", "cyber"): 0.5},
        prediction=Prediction(coefficients={"intercept": -4, "unreliability": 6}),
    )
    found = score(model, [0.95, 0.9, 0.6, 0.92, 0.7, 0.85, 0.97, 0.99], detail=True)
    parts, risks = found.parts.iloc[0], found.contributions.iloc[0]
    ours = [*parts[["additive", "geometric", "coupling"]], *risks[["communication", "control"]]]
    ours += [*found.reliability, *found.failure_probability, *found.index]
    expected = [0.8338, 0.82193805, 0.1035, 0.16, 0.144, 0.74646965, 0.07735653, 0.68872535]
    assert ours == pytest.approx(expected, abs=5e-9)


def test_the_three_scales():
    scales = [{"better": way, "min": 2, "max": 6} for way in ("higher", "lower")]
    scales.append({"target": 3, "tolerance": 2})
    models = (Model([Indicator("x", "sensor", **scale)]) for scale in scales)
    found = [score(model, {"x": [1, 3, 7]}).index for model in models]
    np.testing.assert_allclose(found, [[0, 0.25, 1], [1, 0.75, 0], np.exp([-1, 0, -2])])


def test_a_perfect_system_scores_exactly_one_whatever_the_weights():
    for weight in np.arange(1, 200) / 7:
        one = Indicator("a", "sensor", better="lower", min=0, max=weight, weight=weight)
        other = Indicator("b", "sensor", target=0, tolerance=1)
        assert score(Model([one, other], nu=1 / (1 + weight)), [0, 0]).index[0] == 1


def test_limits_at_zero_and_one():
    assert score(direct(), [1] * 8).reliability[0] == 1
    assert score(direct(), [0] * 8).reliability[0] == 0
    assert score(direct(), [0] + [1] * 7).reliability[0] == pytest.approx(0.86 / 2)
    assert score(direct("ab", layers={"a": 0, "b": 1}), [0, 0.6]).index[0] == pytest.approx(0.6)


def test_layers_without_indicators_give_up_their_weight():
    result = assess(direct(["hardware", "environment"]), [[1, 0.5]])
    assert result.model.weights == pytest.approx({"hardware": 0.7, "environment": 0.3})
    assert result.scores.failure_probability is None
    assert "says nothing of them: sensor" in result.notes[0]
    assert "No prediction was made" in result.notes[-1]


@given(SEEDS, st.booleans())
def test_losing_readings_never_looks_healthier(seed, stuck):
    model, readings, times = naive.random_case(seed, dead=0.02 * (seed % 2))
    model, readings = (with_stuck(model), readings.round()) if stuck else (model, readings)
    fewer = naive.killed(readings, np.random.default_rng(seed + 1), 0.1)
    before, after = (assess(model, own, time=times) for own in (readings, fewer))
    assert (after.scores.reliability <= before.scores.reliability + 1e-14).all()
    assert (after.scores.index <= before.scores.index + 1e-13).all()
    assert (after.scores.failure_probability >= before.scores.failure_probability - 1e-13).all()
    assert sum(a.rows for a in after.alerts) >= sum(a.rows for a in before.alerts)


@pytest.mark.parametrize(
    "dead", ["", "n/a", "error", "E42", "#DIV/0!", "off", "-inf", None, pd.NA, -999, -9999.0, -3e38]
)
def test_every_spelling_of_a_dead_sensor_is_missing(dead):
    model = Model([Indicator("lag", "control", better="lower", min=0, max=10)])
    result = assess(model, {"lag": [0, dead, 0]})
    assert result.scores.index.tolist() == [1, 0, 1]
    assert result.scores.missing == {"lag": 1}
    assert result.alerts[0].indicators == result.alerts[0].missing_contributions == {"lag": 1}


def test_declared_codes_add_to_the_usual_ones():
    def scored(**rule):
        model = Model([Indicator("lag", "control", better="lower", min=0, max=10, **rule)])
        return score(model, {"lag": np.float32([-1, -999.9, -0.1])}).index.tolist()

    assert scored() == [1, 0, 1]
    assert scored(missing=[-0.1]) == [1, 0, 0]
    assert scored(missing=[]) == [1, 1, 1]
    assert scored(valid=[-0.5, np.inf]) == [0, 0, 1]


def test_a_sensor_that_sticks_at_a_good_value_raises_an_alert():
    model = Model([Indicator("lag", "control", better="lower", min=0, max=10, stuck=4)])
    (alert,) = assess(model, {"lag": [1, 2, 1, 1, 1, 1, 1, 1, 2]}).alerts
    assert (alert.start, alert.end, alert.missing_contributions) == (6, 8, {"lag": 1})


def test_signs_of_an_undeclared_dead_sensor_are_noted():
    model = Model([Indicator("lag", "control", better="lower", min=0, max=10)])
    notes = " ".join(assess(model, {"lag": [*np.linspace(1, 2, 50), *[-500] * 40]}).notes)
    assert "reads -500" in notes
    assert "one value for 40 rows" in notes
    assert "never change: 'lag'" in " ".join(assess(model, {"lag": [1] * 40}).notes)
    warm = Model([Indicator("oil", "hardware", better="lower", min=55, max=90)])
    assert "'oil' reads 0" in " ".join(assess(warm, {"oil": [60, 0, 61]}).notes)
    assert "reads" not in " ".join(assess(warm, {"oil": [60, 0, 20, 40]}).notes)


@given(SEEDS, st.integers(1, 59))
def test_later_rows_change_nothing_earlier(seed, cut):
    model, readings, times = naive.random_case(seed)
    other, later = readings.copy(), times.copy()
    other[cut:], later[cut:] = (
        naive.killed(-readings[cut:], np.random.default_rng(0), 0.3),
        1e4 + times[cut:],
    )
    one, two = (
        score(model, readings, time=times, detail=True),
        score(model, other, time=later, detail=True),
    )
    assert np.array_equal(one.index[:cut], two.index[:cut])
    assert one.features.iloc[:cut].equals(two.features.iloc[:cut])


@given(SEEDS, st.integers(1, 25))
def test_chunks_change_no_bit(seed, size):
    model, readings, times = naive.random_case(seed)
    model, readings = (with_stuck(model), readings.round()) if seed % 2 else (model, readings)
    whole, monitor, pieces = assess(model, readings, time=times), Monitor(model), []
    for first in range(0, len(times), size):
        rows = slice(first, first + size)
        pieces.append(monitor.update(readings[rows], time=times[rows])._series)
        monitor.update(readings[:0], time=[])
        monitor = pickle.loads(pickle.dumps(monitor))
    assert np.array_equal(np.hstack(pieces), whole.scores._series)
    assert np.array_equal(score(model, readings, time=times).index, whole.scores.index)
    assert (monitor.alerts, monitor.gaps) == (whole.alerts, whole.gaps)
    assert monitor.missing == whole.scores.missing


def test_threads_and_tasks_change_no_bit():
    model, readings, times = naive.random_case(3, rows=140_003)
    model = replace(model, threshold=0)
    monitor = Monitor(model, threads=2)
    pieces = [monitor.update(readings[r], time=times[r]) for r in (slice(999), slice(999, None))]
    for threads in (1, 3):
        whole = score(model, readings, time=times, threads=threads)
        assert np.array_equal(whole.index, np.hstack([piece.index for piece in pieces]))


@given(SEEDS)
def test_indicators_add_up_to_their_layer(seed):
    model, readings, times = naive.random_case(seed)
    result = assess(model, readings, time=times)
    risks, traced = result.scores.contributions, result.indicators.groupby("layer").sum()
    assert dict(traced.contribution) == pytest.approx(dict(risks.mean()))
    assert dict(traced.latest_contribution) == pytest.approx(dict(risks.iloc[-1]))
    parts = result.scores.parts
    np.testing.assert_allclose(risks.sum(axis=1), 1 - parts.additive + 2 * parts.coupling)
    for alert in result.alerts[:3]:
        means = risks.loc[alert.start : alert.end].mean()
        assert alert.layer == means.idxmax()
        assert sum(alert.indicators.values()) == pytest.approx(means.max())


@given(SEEDS)
def test_alerts_are_the_runs_below_the_threshold(seed):
    model, readings, _ = naive.random_case(seed)
    index = naive.index(model, readings, np.arange(60))[2]
    model = replace(model, threshold=min(index.mean() + 1e-9, 1))
    expected = naive.alerts(index, model.threshold)
    found = assess(model, readings).alerts
    assert [[own.start - 1, own.end - 1] for own in found] == expected
    lowest = [index[first : last + 1].min() for first, last in expected]
    assert [own.lowest for own in found] == pytest.approx(lowest)


def test_degradation_is_per_hour_however_the_times_are_given():
    plan = Prediction(horizon="1 h", window=1, coefficients={"intercept": 0, "degradation": 1})
    model, levels = direct(["sensor"], prediction=plan), {"sensor": [1, 0.9, 0.5]}
    minutes = np.array([0, 30, 270])
    dates = np.datetime64("2025-01-01") + minutes.astype("m8[m]")
    for times in {"time": dates}, {"time (min)": minutes}, {"time": dates - dates[0]}:
        found = score(model, levels | times, detail=True).features.degradation
        assert list(found) == pytest.approx([0, 0.2, 0.1])
    with pytest.raises(InputError, match="there are no times"):
        score(model, levels)


def test_rows_of_a_frame_are_a_feed():
    frame = pd.DataFrame({"sensor": [1, 0.2, 0.3]}, pd.date_range("2025-01-01", periods=3))
    monitor = Monitor(direct(["sensor"], max_gap="2 d"))
    for _, row in frame.iterrows():
        monitor.update(row)
        monitor.update({"sensor": []})
    assert monitor.alerts == assess(direct(["sensor"]), frame.iloc[::-1]).alerts
    with pytest.raises(InputError, match="are now dates in UTC"):
        monitor.update(frame.shift(9, "D").tz_localize("Asia/Tokyo"))


def test_telemetry_suits_only_a_model_that_reads_the_same():
    model, data = load_example()
    assert assess(replace(model, prediction=Prediction()), data).fit is None
    with pytest.raises(InputError, match="read it again"):
        assess(replace(model, prediction=replace(model.prediction, failures="overrides")), data)


def test_a_gap_ends_an_alert():
    times = [1, 2, 3, 4, 50, 51, 52, 53]
    result = assess(direct(["sensor"]), {"time": times, "sensor": [1, 1, 0, 0, 0, 0, 1, 0]})
    found = [(own.start, own.end, own.ended) for own in result.alerts]
    assert found == [(3, 4, "gap"), (50, 51, "recovery"), (53, 53, "open")]
    assert result.gaps == ((4, 50),)


def test_a_refused_chunk_changes_nothing():
    monitor = Monitor(direct(["sensor"]))
    monitor.update({"time": "2025-01-01 10:00", "sensor": 0.1})
    with pytest.raises(InputError, match="times must rise"):
        monitor.update({"time": pd.Timestamp("2025-01-01 10:00"), "sensor": 0.1})
    monitor.update({"time": pd.Timestamp("2025-01-01 10:01"), "sensor": 0.2})
    assert [alert.rows for alert in monitor.alerts] == [2]


def test_the_simulated_plant_blames_its_network():
    result = pickle.loads(pickle.dumps(assess(*load_example())))
    alert = max(result.alerts, key=lambda own: own.rows)
    assert (str(alert.start), alert.rows) == ("2025-02-15 00:00:00", 72)
    assert (alert.layer, alert.missing_contributions) == ("communication", {})
    assert next(iter(alert.indicators)) == "latency"
    layers = result.scores.layers
    assert layers.loc[alert.start : alert.end].mean().idxmin() == "communication"
    assert result.scores.reliability[layers.index.get_loc(alert.start)] < result.model.threshold
    assert "simulated" in result.notes[0]


def test_sensitivity_is_the_change_in_the_index():
    layers = assess(direct("ab", layers={"a": 0.25, "b": 0.75}, nu=1), [[0.6, 0.05]]).layers
    assert list(layers.gain_if_perfect) == pytest.approx([0.1, 0.7125])
    assert list(layers.loss_if_worse) == pytest.approx([0.025, 0.0375])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: direct("ab", layers={"a": 0.5, "b": 0.4}), "sum to 0.9"),
        (lambda: direct("ab", layers={"a": 1.5, "b": -0.5}), "at least 0"),
        (lambda: direct(map(str, range(4097))), "at most 4,096 indicators"),
        (lambda: direct("0", layers=dict.fromkeys(map(str, range(65)), 1 / 65)), "at most 64"),
        (lambda: Prediction(window=50_001), "from 1 to 50000"),
        (lambda: assess(direct(["sensor"]), [[1]] * 3, failures=[0, 1, 0]), "must be times"),
        (lambda: assess(direct(["sensor"]), [[1]], failures="down"), "must be times"),
        (lambda: direct(["sensr"]), "Did you mean sensor"),
        (lambda: Indicator("x", "sensor", better="lower", min=1, max=1), "range is empty"),
        (lambda: Indicator("x", "sensor", min=0, max=1), "needs better"),
        (lambda: direct(coupling={("human", "cyber"): -1}), "at least 0"),
        (lambda: Prediction(coefficients={"unreliability": 6}), "needs an intercept"),
        (lambda: score(direct(["sensor"]), {"sensors": [1]}), "unknown column 'sensor'"),
        (lambda: score(direct(["sensor"]), {"sensor": [1]}, time=[1, 2]), "differ in length"),
        (lambda: score(direct(["sensor"]), {"sensor": ["12 ms"]}), "must be a number"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
