import mpmath as mp
import numba
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal, assert_array_max_ulp

from cpsrel.kernels.elementary import exp, exp_excess, log, log1p_ratio
from cpsrel.kernels.lanes import WIDTH, load, sqrt, store


@numba.njit
def exp_and_log(values):
    out = np.empty((2, len(values)))
    for index in range(0, len(values), WIDTH):
        store(out, index, exp(load(values, index)))
        store(out, len(values) + index, log(load(values, index)))
    return out


@numba.njit
def companions(values):
    out = np.empty((4, len(values)))
    for index in range(0, len(values), WIDTH):
        x = load(values, index)
        for row, result in enumerate((exp_excess(x), exp_excess(-x), log1p_ratio(x), sqrt(x))):
            store(out, row * len(values) + index, result)
    return out


@mp.workdps(60)
def exactly(function, values):
    return np.array([float(function(value)) for value in values])


def test_exp_is_within_two_units_in_the_last_place():
    rng = np.random.default_rng(1)
    x = np.concatenate([rng.uniform(-708, 709, 2000), rng.normal(size=2000)])
    assert_array_max_ulp(exp_and_log(x)[0], exactly(mp.exp, x), 2)


def test_log_is_within_two_units_in_the_last_place():
    rng = np.random.default_rng(2)
    near_one = 1 + rng.normal(size=1000) * 10.0 ** rng.uniform(-15, -1, 1000)
    x = np.concatenate([10.0 ** rng.uniform(-306, 306, 2000), rng.uniform(0.3, 3, 1000), near_one])
    assert_array_max_ulp(exp_and_log(x)[1], exactly(mp.log, x), 2)


def test_ends_of_the_ranges():
    exps = exp_and_log(np.resize([0.0, -709.0, -1e300, -np.inf], 8))[0]
    logs = exp_and_log(np.resize([1.0, 0.0, np.inf, np.nan], 8))[1]
    assert_array_equal(exps[:4], [1, 0, 0, 0])
    assert_array_equal(logs[:4], [0, -np.inf, np.inf, np.nan])


def test_companions_keep_their_digits_near_zero():
    x = np.sort(10.0 ** np.random.default_rng(3).uniform(-18, 2.5, 1000))
    twins = (
        lambda x: mp.expm1(x) - x,
        lambda x: mp.expm1(-x) + x,
        lambda x: mp.log1p(x) / x,
        mp.sqrt,
    )
    assert_allclose(companions(x), [exactly(twin, x) for twin in twins], rtol=5e-15)
