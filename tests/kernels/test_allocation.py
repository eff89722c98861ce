import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cpsrel import allocate_masked
from tests.naive import allocation as naive


def truncated(known, masked, shares):
    return allocate_masked(known, masked, shares, rule="truncated")


@st.composite
def intervals(draw, most_components, masked):
    count = draw(st.integers(1, most_components))
    known = st.integers(0, 12) | st.sampled_from([500, 10**6])
    share = st.floats(0.01, 1) | st.sampled_from([1e-300, 1e-30, 1e-6])
    known, shares = (draw(st.lists(s, min_size=count, max_size=count)) for s in (known, share))
    return known, draw(masked), shares


def test_the_worked_example():
    example = [[4, 2, 3]], [3], [[0.5, 0.3, 0.2]]
    assert_allclose(truncated(*example), [[5.30746269, 3.17014925, 3.52238806]], atol=5e-9)
    assert_allclose(allocate_masked(*example), [[5.5, 2.9, 3.6]])


@given(intervals(5, st.integers(0, 7)) | intervals(2, st.integers(40, 120)))
def test_truncated_equals_enumeration(interval):
    assert_allclose(truncated(*interval), naive.enumerated(*interval), rtol=1e-12, atol=1e-20)


@given(intervals(8, st.integers(0, 3000)), st.sampled_from(["proportional", "truncated"]))
def test_no_failure_is_lost_or_taken_away(interval, rule):
    known, masked, _ = interval
    extra = allocate_masked(*interval, rule=rule) - known
    assert extra.min() >= 0
    assert extra.sum() == pytest.approx(masked, rel=1e-12, abs=1e-9)


def test_many_components_and_masked_failures_equal_plain_convolution():
    rng = np.random.default_rng(1)
    known, shares = rng.poisson(rng.uniform(0, 90, 12)), rng.dirichlet(np.ones(12))
    expected = [naive.convolved(known, 400, shares, component) for component in (0, 5, 11)]
    assert_allclose(truncated(known, 400, shares)[[0, 5, 11]], expected, rtol=1e-10)


def test_fifty_components_with_two_thousand_masked():
    rng = np.random.default_rng(2)
    known, shares = rng.poisson(40, 50), rng.dirichlet(np.ones(50))
    expected = truncated(known, 2000, shares)
    assert expected[17] == pytest.approx(naive.convolved(known, 2000, shares, 17), rel=1e-10)
    assert expected.sum() == pytest.approx(known.sum() + 2000, rel=1e-13)
    # With nothing known, the bound is empty and the multinomial's own mean remains.
    assert_allclose(truncated(0 * known, 2000, shares), 2000 * shares, rtol=1e-10)


@pytest.mark.parametrize("masked", [3, 2000])
@pytest.mark.parametrize("tiny", [0.0, 1e-300])
def test_a_vanishing_share_keeps_its_known_failures_and_takes_no_others(masked, tiny):
    expected = truncated([4, 2, 3], masked, [0.6, tiny, 0.4])
    assert expected[1] == 2
    assert_allclose(expected[[0, 2]], naive.enumerated([4, 3], masked, [0.6, 0.4]), rtol=1e-12)


def test_rows_are_independent_across_kernel_calls():
    rng = np.random.default_rng(3)
    known, shares = rng.poisson(5, (3000, 3)), rng.uniform(size=(3000, 3))
    masked = rng.choice([0, 4, 900], 3000)
    rows = [0, 1, 1500, 2999]
    alone = [truncated(known[row], masked[row], shares[row]) for row in rows]
    assert_array_equal(truncated(known, masked, shares)[rows], alone)


def test_intervals_that_share_lanes_do_not_disturb_each_other():
    rng = np.random.default_rng(5)
    known = rng.choice([0, 3, 10**6, 10**15], (61, 3))
    shares = rng.choice([0.3, 1e-300, 1e300, 1e-6], (61, 3))
    masked = rng.choice([0, 1, 2, 7, 47, 48, 49], 61)
    shares[masked == 0] = 0
    together = truncated(known, masked, shares)
    rows = list(zip(known, masked, shares, strict=True))
    assert_array_equal(together, [truncated(*row) for row in rows])
    expected = [naive.enumerated(*row) if row[1] else row[0] for row in rows]
    assert_allclose(together, expected, rtol=1e-12, atol=1e-20)


def test_proportional_is_unbiased_and_truncated_is_not():
    rng, rates = np.random.default_rng(4), np.array([8, 2, 0.5])
    full = rng.poisson(rates, (200_000, 3))
    hidden = rng.binomial(full, 0.3)
    table = full - hidden, hidden.sum(axis=1), rates
    assert_allclose((allocate_masked(*table) - full).mean(axis=0), 0, atol=0.005)
    assert_allclose((truncated(*table) - full).mean(axis=0), [-0.48, 0.30, 0.18], atol=0.01)
