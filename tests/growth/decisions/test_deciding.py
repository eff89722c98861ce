import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import cpsrel
from cpsrel import FailureData, InputError

TIME = np.arange(1.0, 41)
ASKED = {"mission": 0.01, "target_reliability": 0.9, "target_mtbf": 0.5, "costs": (1, 9, 40)}
LONG_RANGE = ["faults_remaining", "time_to_reliability", "time_to_mtbf", "time_to_release"]


def following(mean):
    return FailureData.from_cumulative(TIME, mean(TIME))


def closed_forms(a, b):
    """For GO at time 40, and the questions of `ASKED`."""
    left = a * np.exp(-40 * b)
    return {
        "faults_remaining": left,
        "intensity": b * left,
        "mtbf": 1 / (b * left),
        "reliability": np.exp(left * np.expm1(-0.01 * b)),
        "time_to_reliability": np.log(left * np.expm1(-0.01 * b) / np.log(0.9)) / b,
        "time_to_mtbf": np.log(b * left * 0.5) / b,
        "time_to_release": np.log(b * left * (9 - 1) / 40) / b,
    }


@pytest.mark.parametrize(("model", "tolerance"), [("GO", 1e-6), (None, 0.03)])
def test_figures_equal_the_closed_forms_of_go(model, tolerance):
    table = cpsrel.decide(following(lambda t: -2e4 * np.expm1(-0.08 * t)), model=model, **ASKED)
    expected = closed_forms(2e4, 0.08)
    assert list(table.index) == list(expected)
    assert_allclose(table["estimate"], list(expected.values()), rtol=tolerance)
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()


def test_a_true_curves_intervals_hold():
    rng, truth = np.random.default_rng(0), np.array(list(closed_forms(3000, 0.04).values()))
    rises = np.diff(-3000 * np.expm1(-0.04 * np.arange(41)))
    held = []
    for counts in rng.poisson(rises, (60, 40)):
        fit = cpsrel.fit(FailureData.from_counts(TIME, counts), "GO", method="ml")
        table = cpsrel.decide(fit.data, model=fit, **ASKED)
        held.append((table["lower"] <= truth) & (truth <= table["upper"]))
    assert 0.82 <= np.mean(held) <= 0.98


def test_a_bathtub_is_released_at_its_first_dip_only_if_life_is_short():
    counts = {
        "app": np.diff(-5000 * np.expm1(-0.1 * np.arange(41))),
        "disk": np.diff(0.005 * np.arange(41) ** 2),
    }
    data = FailureData.from_counts(TIME, counts)
    fit = cpsrel.fit(data, cpsrel.Additive({"app": "GO", "disk": "RH"}))
    best = minimize_scalar(lambda t: (1 - 9) * fit.mean(t) + 16 * t, bounds=(40, 150)).x
    short, long = (
        cpsrel.decide(data, model=fit, costs=(1, 9, 16), life=life) for life in (150, 900)
    )
    assert short.loc["time_to_release", "estimate"] == pytest.approx(best - 40, rel=1e-4)
    assert long.loc["time_to_release", "note"].startswith("never")
    assert "never level off" in short.loc["faults_remaining", "note"]
    assert cpsrel.decide(data, model=fit, target_mtbf=5).iloc[-1]["note"] == "never reached"


@pytest.mark.parametrize("model", [None, "GO", "DSS"])
@pytest.mark.parametrize(
    ("mean", "words"),
    [
        (lambda t: 30 * t, "no growth"),
        (lambda t: t**2, "more frequent"),
        (
            lambda t: 9000 * t**0.3 + 3 * np.maximum(t - 25, 0) ** 2.5,
            "more frequent over the last quarter",
        ),
    ],
)
def test_without_growth_there_is_a_reason_and_no_number(model, mean, words):
    table = cpsrel.decide(
        following(mean), model=model, **ASKED | {"target_reliability": 0.9999, "target_mtbf": 99}
    )
    assert table.loc[LONG_RANGE, "estimate"].isna().all()
    assert table.loc[LONG_RANGE, "note"].str.contains(words).all()
    assert table.loc[["intensity", "mtbf", "reliability"], "estimate"].notna().all()


def test_a_fall_after_a_rise_is_growth():
    table = cpsrel.decide(following(lambda t: 900 / (1 + np.exp((21 - t) / 5)) - 13))
    assert table.loc["faults_remaining", "estimate"] > 0


@pytest.mark.parametrize("model", [None, "GO"])
def test_a_target_that_is_met_needs_no_time(tomcat5, model):
    table = cpsrel.decide(tomcat5, model=model, target_intensity=50, costs=(1, 2, 100))
    assert table.iloc[-2:][["estimate", "note"]].to_numpy().tolist() == [
        [0, "already met"],
        [0, "release now"],
    ]


def test_the_default_figures_agree_with_each_other(tomcat5):
    now = cpsrel.decide(tomcat5, mission=1)["estimate"]
    for share, waits in [(0.99, False), (1.01, True)]:
        targets = {
            "target_reliability": share * now["reliability"],
            "target_mtbf": share * now["mtbf"],
        }
        assert (
            (cpsrel.decide(tomcat5, mission=1, **targets)["estimate"].iloc[-2:] > 0) == waits
        ).all()


def test_a_boundary_fit_gives_no_number_of_faults():
    row = cpsrel.decide(cpsrel.load_dataset("httpd"), model="ISS").loc["faults_remaining"]
    assert np.isnan(row["estimate"])
    assert "no finite optimum" in row["note"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target_reliability": 0.9}, "needs a mission"),
        ({"mission": 1, "target_reliability": 95}, "between 0 and 1"),
        ({"mission": 0}, "mission must be above zero"),
        ({"target_intensity": -1}, "above zero"),
        ({"costs": (1, 2)}, "three numbers"),
        ({"costs": (9, 1, 1)}, "test cost comes first"),
        ({"costs": (1, 9, 1), "life": 30}, "must exceed the 40"),
        ({"life": 90}, "needs costs"),
        ({"model": "LPR"}, "model of curves"),
    ],
)
def test_bad_input_is_named(tomcat5, options, message):
    with pytest.raises(InputError, match=message):
        cpsrel.decide(tomcat5, **options)


@pytest.mark.parametrize("model", [None, "GO"])
def test_free_testing_never_ends(tomcat5, model):
    assert cpsrel.decide(tomcat5, model=model, costs=(1, 9, 0))["note"].iloc[-1].startswith("never")


def test_a_rate_may_name_its_unit(tomcat5):
    yearly, monthly = (cpsrel.decide(tomcat5, target_intensity=r) for r in ("6 per year", 0.5))
    assert_allclose(yearly["estimate"], monthly["estimate"])
