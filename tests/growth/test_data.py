import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from cpsrel import FailureData, InputError

counted, accumulated, timed = (
    FailureData.from_counts,
    FailureData.from_cumulative,
    FailureData.from_times,
)
TIME = [1, 2, 3]


def test_the_system_includes_masked_failures():
    data = counted(TIME, [[1, 0], [2, 5], [0, 1]], masked=[1, 0, 2], components=["a", "b"])
    assert data.cumulative.tolist() == [2, 9, 12]
    assert repr(data) == (
        "<FailureData: 12 failures (3 masked) of 2 components in 3 intervals, from time 0 to 3>"
    )


@pytest.mark.parametrize(
    "counts",
    [
        {"a": [1, 2, 0], "b": [0, 5, 1]},
        pd.DataFrame({"a": [1, 2, 0], "b": [0, 5, 1]}, index=[9, 3, 4]),
        pd.DataFrame({"a": [1, 2, 0], "b": [0, 5, 1]}, dtype="Int64"),
    ],
)
def test_tables_carry_their_names(counts):
    data = counted(pd.Series(TIME), counts)
    assert data.components == ("a", "b")
    assert data.counts.tolist() == [[1, 0], [2, 5], [0, 1]]


@pytest.mark.parametrize("dtype", ["u1", "i2", "f2", ">f8", "longdouble"])
def test_any_real_dtype_and_order(dtype):
    counts = np.asfortranarray([[200, 100], [100, 200], [0, 1]], dtype)
    assert counted(np.array(TIME, dtype), counts).cumulative.tolist() == [300, 600, 601]


def test_data_do_not_change_with_the_callers_arrays():
    counts = np.array([1.0, 2, 3])
    data = counted(TIME, counts)
    counts[0] = 9
    assert data.cumulative[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.counts[0] = 9


@pytest.mark.parametrize(
    ("time", "given", "start", "told"),
    [
        ([1, 2, 3], None, 0, False),
        ([31, 59, 90, 120], None, 0, False),
        ([2008, 2009, 2010], None, 2007, True),
        ([0, 1, 2], None, -1, True),
        ([2008, 2009, 2010], 2007.5, 2007.5, False),
    ],
)
def test_start_of_observation(time, given, start, told):
    data = counted(time, np.ones(len(time)), start=given)
    assert (data.start, bool(data.notes)) == (start, told)


def test_a_cumulative_series_may_begin_at_its_origin():
    data = accumulated([0, 1, 3], [0, 4, 9])
    assert (data.start, data.time.tolist(), data.totals.tolist()) == (0, [1, 3], [4, 5])
    assert "start of observation" in data.notes[0]


def test_failure_times_may_be_unsorted_and_tied():
    data = timed([5, 2, 5, 7], end=10)
    assert_array_equal([data.time, data.cumulative], [[2, 5, 7, 10], [1, 3, 4, 4]])
    assert "last failure" in timed([5, 2]).notes[0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: counted(TIME, [1, -1, 2]), r"counts\[1\] must not be negative, but is -1"),
        (lambda: counted(TIME, [[1, 1], [1, np.nan], [1, 1]]), r"counts\[1, 1\] .* finite .* nan"),
        (lambda: counted(TIME, [1, 2, np.inf]), r"counts\[2\] must be a finite number"),
        (lambda: counted(TIME, [1, None, 2]), r"counts\[1\] must be a real number, not None"),
        (lambda: counted(TIME, [1, 1e16, 2]), r"counts\[1\] must be at most 1e\+15"),
        (lambda: counted(TIME, np.ma.masked_equal(TIME, 2)), r"counts\[1\] must not be masked"),
        (lambda: counted(TIME, TIME, masked=[0, 0, -2]), r"masked\[2\] must not be negative"),
        (lambda: accumulated(TIME, [3, 5, 4]), r"cumulative\[2\] falls from 5 to 4"),
        (lambda: counted([1, 2, 2], TIME), r"time\[2\] repeats 2"),
        (lambda: counted([1, 3, 2], TIME), r"time\[2\] is 2, after 3"),
        (lambda: counted([1, np.nan, 3], TIME), r"time\[1\] must be a finite"),
        (lambda: counted([], []), "too few points"),
        (lambda: counted(TIME, [0, 0, 0]), "no failures at all"),
        (lambda: counted(TIME, [0, 0, 0], masked=TIME), "every failure is masked"),
        (lambda: counted(TIME, [1, 2]), r"each of the 3 times .* shape \(2,\)"),
        (lambda: counted(TIME, [[1, 2], [1], [1, 2]]), "rows of equal length"),
        (lambda: counted(TIME, TIME, masked=[1]), r"masked .* 3 times, but has shape \(1,\)"),
        (lambda: counted(TIME, TIME, components=["a", "b"]), "2 names, but counts has 1"),
        (lambda: counted(TIME, {"a": TIME, "A": TIME}), "'a' 2 times"),
        (lambda: counted(TIME, {"a": TIME, "Masked": TIME}), "pass that as masked"),
        (lambda: counted(TIME, np.ones((3, 1001))), "limit is 1000"),
        (lambda: counted(TIME, TIME, start=1), "start is 1, but must be before"),
        (lambda: counted([1e-20, 1, 2], TIME), r"time\[0\] .* too narrow"),
        (lambda: timed([]), "no failures at all"),
        (lambda: timed([3, -1]), r"times\[1\] must be after the start"),
        (lambda: timed([3, 9], end=5), r"times\[1\] must not be after the end"),
    ],
)
def test_bad_input_says_what_and_where(build, message):
    with pytest.raises(InputError, match=message):
        build()
