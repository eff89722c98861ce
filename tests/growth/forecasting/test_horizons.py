from datetime import timedelta

import pytest

from cpsrel import FailureData, InputError
from cpsrel.growth.forecasting import horizons


@pytest.mark.parametrize(
    ("last_day", "text", "days"),
    [
        ("2023-12-31", "quarter", 91),
        ("2023-12-31", "1 Year", 366),
        ("2024-01-30", "month", 29),
        ("2024-01-30", "2months", 60),
        ("2024-01-14", "1.5 weeks", 10.5),
        ("2024-01-14", timedelta(hours=6), 0.25),
        ("2024-01-14", "1e2", 100),
    ],
)
def test_dated_data_count_on_the_calendar(read, last_day, text, days):
    data = read("date\n2023-10-01\n2023-11-05\n2023-12-02\n", period="day", end=last_day)
    assert horizons.length("horizon", text, data) == days


def test_words_need_a_known_unit(tomcat5):
    assert horizons.length("horizon", "2 quarters", tomcat5) == pytest.approx(6)
    with pytest.raises(InputError, match="unit of time is not known"):
        horizons.length("horizon", "quarter", FailureData.from_counts([1, 2], [3, 2]))


def test_usual_horizons_of_monthly_data_end_with_months(read):
    months = [f"{year}-{month:02},5\n" for year in (2022, 2023) for month in range(1, 13)]
    assert horizons.usual(read("month,bugs\n" + "".join(months))).tolist() == [31, 60, 152]


@pytest.mark.parametrize(
    ("header", "text", "length"),
    [("time (ms)", "2 s", 2000), ("time (h)", "2 days", 48), ("sprint", "2 sprints", 2)],
)
def test_words_are_converted_to_the_headers_unit(read, header, text, length):
    data = read(f"{header},bugs\n1,9\n2,4\n3,6\n4,1\n")
    assert horizons.length("horizon", text, data) == pytest.approx(length)
