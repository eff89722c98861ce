from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import cpsrel
from cpsrel import FailureData, InputError


def random_record(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "times":
        return FailureData.from_times(rng.uniform(0, 30, 80), end=30)
    counts = rng.poisson(9 * np.exp(-np.arange(30) / 25), (4, 30))
    return FailureData.from_counts(
        range(1, 31),
        dict(zip("abc", counts, strict=False)),
        masked=counts[3],
        candidates={"a|b": counts[0] // 4},
    )


def spliced(early, late, at):
    """The first record up to a time, and the second after it."""

    def joined(name):
        return np.concatenate(
            [getattr(early, name)[early.time <= at], 3 * getattr(late, name)[late.time > at]]
        )

    time = np.append(early.time[early.time <= at], late.time[late.time > at])
    arrays = {name: joined(name) for name in ("counts", "masked", "candidate_counts")}
    return replace(early, time=time, **arrays)


@pytest.mark.parametrize("kind", ["counts", "times"])
@pytest.mark.parametrize("plan", [{"split": 20}, {"split": 16, "horizon": 4, "origins": 3}])
def test_later_data_cannot_change_an_earlier_forecast(kind, plan):
    data = random_record(kind, 0)
    results = [
        cpsrel.backtest(d, **plan) for d in (data, spliced(data, random_record(kind, 1), 22))
    ]
    one, other = (result.forecasts.set_index(["model", "origin", "until"]) for result in results)
    shared = one.index.intersection(other.index)
    early = shared[shared.get_level_values("origin") <= 22]
    assert early.get_level_values("model").nunique() >= 9
    made = ["forecast", "lower", "upper", "status"]
    assert_frame_equal(one.loc[early, made], other.loc[early, made], check_exact=True)
    assert not one.loc[early, "actual"].equals(other.loc[early, "actual"])
    curves = [result.relative_errors[lambda t: t.index <= 22] for result in results]
    finals = [(1 + e) * r.data.totals.sum() for e, r in zip(curves, results, strict=True)]
    assert_frame_equal(*finals, check_like=True)


@pytest.mark.parametrize(
    ("name", "split", "rmse"), [("httpd", 176, 140.968), ("tomcat", 193, 149.899)]
)
def test_a_fixed_split_gives_the_papers_test_error(name, split, rmse):
    summary = cpsrel.backtest(cpsrel.load_dataset(name), "GO", split=split).summary
    assert summary.loc["GO", "curve_rmse"] == pytest.approx(rmse, abs=1e-3)


def test_scores_by_hand():
    data = FailureData.from_counts(range(1, 8), [9, 9, 9, 9, 100, 110, 160])
    result = cpsrel.backtest(data, "recent", split=5, horizon=1)
    table, row = result.forecasts, result.summary.loc["recent"]
    assert table[["origin", "until", "actual", "forecast"]].to_numpy().tolist() == [
        [5, 6, 110, 100],
        [6, 7, 160, 110],
    ]
    assert row["error"] == pytest.approx(np.log(111 / 101 * 161 / 111) / 2)
    assert (row["mae"], row["rmse"], row["coverage"]) == (30, pytest.approx(1300**0.5), 0.5)
    widths = (table["upper"] - table["lower"]).sum()
    assert row["interval_score"] == pytest.approx((widths + 20 * (160 - table["upper"][1])) / 2)
    assert_allclose(result.relative_errors["recent"], np.array([63, 336, 356]) / 406 - 1)


def test_the_default_forecaster_is_scored_as_it_forecasts(tomcat5):
    row = cpsrel.backtest(tomcat5, "default", split=30, horizon=10).forecasts.iloc[0]
    past = FailureData.from_counts(tomcat5.time[:30], tomcat5.totals[:30])
    expected = cpsrel.forecast(past, 40).iloc[0]
    assert row[["forecast", "lower", "upper"]].tolist() == expected.iloc[1:].tolist()


def test_every_model_has_the_same_windows_beside_the_baseline(tomcat5):
    result = cpsrel.backtest(tomcat5, ["GO", "LPR"], method="ml")
    table = result.forecasts
    assert table.groupby("model").size().to_dict() == {"GO": 12, "LPR": 12, "recent": 12}
    assert (table["until"] - table["origin"] == 8).all()
    assert (table["origin"].min(), table["until"].max()) == (20, 40)
    assert result.summary["error"].is_monotonic_increasing
    assert result.best == result.summary.index[0]


def test_a_gap_is_not_scored_as_one_step():
    result = cpsrel.backtest(cpsrel.load_dataset("tomcat"), "recent", split=193, horizon="month")
    assert len(result.forecasts) == 75
    assert 202 not in result.forecasts["until"].tolist()
    assert "No forecast is made at month 196" in result.notes[0]


def test_calendar_months_are_steps(read):
    data = read("month,bugs\n" + "".join(f"2024-{m:02},{20 - m}\n" for m in range(1, 13)))
    table = cpsrel.backtest(data, "recent", split="2024-06-30", horizon="quarter").forecasts
    assert table["origin"].dt.month.tolist() == [7, 8, 9, 10]
    assert table["actual"].tolist() == [36, 33, 30, 27]


def test_a_model_that_misses_a_forecast_is_not_scored():
    data = FailureData.from_counts(range(1, 11), [0, 0, 0, 0, 5, 3, 4, 2, 3, 1])
    result = cpsrel.backtest(data, ["RH", "GO"])
    assert result.summary["error"].isna().to_dict() == {"GO": False, "recent": False, "RH": True}
    assert any("RH is not scored" in note for note in result.notes)


def test_compare_recommends_by_the_backtests_error(bluegene):
    table = cpsrel.compare(bluegene)
    errors = cpsrel.backtest(bluegene, table.index, origins=4).summary["error"]
    assert_allclose(table["held_out"], errors[table.index])
    assert table.index[table["recommended"]].tolist() == [table["held_out"].idxmin()]
    assert not table["recommended"].iloc[0]
    assert not cpsrel.compare(bluegene, held_out=False)["recommended"].any()


def test_a_record_too_short_to_hold_out_says_so():
    table = cpsrel.compare(FailureData.from_counts([1, 2, 3, 4], [5, 3, 2, 1]))
    assert table["held_out"].isna().all()
    assert any("too short" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": 40}, "split must lie between"),
        (
            {"split": 2, "models": "ISS"},
            "needs at least 4, .* up to month 2",
        ),
        ({"horizon": 30}, "too short to test a forecast of 30 months"),
        ({"horizon": 0.2}, "intervals are about 1 month wide"),
        ({"horizon": -1}, "horizon must be above zero"),
        ({"horizon": "3 fortnights"}, "unknown unit of horizon"),
        ({"origins": 0}, "origins must be a whole number from 1 to 1000"),
        ({"models": []}, "models is empty"),
        ({"method": "best"}, "unknown method"),
    ],
)
def test_bad_input_is_named(tomcat5, options, message):
    with pytest.raises(InputError, match=message):
        cpsrel.backtest(tomcat5, **options)


@pytest.mark.parametrize(
    ("name", "split", "average"), [("httpd", 176, 3.04), ("tomcat", 193, 4.54)]
)
def test_one_step_ahead_the_gaussian_process_matches_a_moving_average(name, split, average):
    summary = cpsrel.backtest(cpsrel.load_dataset(name), "GPR", split=split, horizon=1).summary
    assert summary.loc["GPR", "rmse"] < 1.05 * average
