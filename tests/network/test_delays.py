import pickle

import numpy as np
import pandas as pd
import pytest

from cpsrel import InputError
from cpsrel.network.delays import Delays

A, B = [float(n) for n in range(10)], [1.1] * 10


@pytest.mark.parametrize("make", [dict, pd.DataFrame, lambda t: pd.DataFrame(t).convert_dtypes()])
def test_named_columns_with_losses(make):
    delays = Delays.from_table(make({"a (ms)": A, "b [ms]": [None, np.nan, *B[2:]]}))
    assert (delays.paths, delays.unit, len(delays)) == (("a", "b"), "millisecond", 10)
    assert delays.values[:3].tolist() == [[0, np.inf], [1, np.inf], [2, 1.1]]
    assert delays.notes == ("Lost packets count as late. Of 10 a path: 'b' 2.",)
    assert repr(delays) == "<Delays: 10 samples of 2 paths ('a', 'b') in ms, 2 lost>"


def test_paths_name_an_arrays_columns_and_select_a_tables():
    assert Delays.from_table(np.ones((10, 2))).paths == ("path1", "path2")
    assert Delays.from_table(np.ones((10, 2)), paths=["x", "y"]).paths == ("x", "y")
    chosen = Delays.from_table({"a": A, "words": ["w"] * 10, " B ": B}, paths=["b", "A"])
    assert chosen.to_frame().to_dict("list") == {"b": B, "A": A}


def test_mixed_units_become_exact_milliseconds():
    delays = Delays.from_table({"a_us": A, "b (s)": B})
    assert (delays.values[9].tolist(), delays.unit) == ([0.009, 1100], "millisecond")
    assert "converted to ms" in delays.notes[0]


def test_an_ending_that_could_be_part_of_a_name_is_kept():
    delays = Delays.from_table({"gate_us": A, "gate_eu": B})
    assert (delays.paths, delays.unit) == (("gate_us", "gate_eu"), None)


def test_delays_are_a_read_only_copy_even_from_a_pickle():
    values = np.ones((10, 1))
    delays = Delays.from_table(values)
    values[0] = 5
    for own in (delays, pickle.loads(pickle.dumps(delays))):
        assert own.values.max() == 1
        assert not own.values.flags.writeable


@pytest.mark.parametrize(
    ("values", "paths", "message"),
    [
        ({"a": [*A, -1]}, None, r"values\['a'\]\[10\] must not be negative"),
        ([[1, -np.inf]] * 10, None, r"values\[0, 1\] must not be negative"),
        ({"a": [*A, "x"]}, None, r"values\['a'\]\[10\] must be a real number"),
        ({"a": A[1:]}, None, "at least 10, but has 9"),
        ({"a": A, "A ": B}, None, "paths 1 and 2 are both named"),
        ({"a": A, "b": [*B, 1]}, None, "11 samples and 'a' has 10"),
        ({"a": pd.Series(A), "b": pd.Series(B, range(1, 11))}, None, "another index"),
        ({"sensor1": A}, ["sensor_1"], "no path 'sensor_1'. Did you mean sensor1"),
        ({"a (s)": A, "b (ms)": A, "c": A}, None, "'c' lack a unit"),
        ({}, None, "at least one path"),
        (A, None, "a column a path"),
        (np.ones((10, 2)), ["a"], "1 name, but values has 2 columns"),
        (np.broadcast_to(1.0, (10**6, 51)), None, "limit of 50,000,000"),
        (np.ones((10, 20_000)), None, "limit of 16,384"),
    ],
)
def test_refusals(values, paths, message):
    with pytest.raises(InputError, match=message):
        Delays.from_table(values, paths=paths)
