import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsrel import InputError
from cpsrel.kernels import masked_allocator
from tests.naive.allocation import enumerated


@numba.njit(nogil=True)
def call(allocate, known, masked, shares):
    return allocate(known, masked, shares)


@given(st.integers(1, 4), st.integers(0, 6), st.integers(0, 999))
def test_other_numba_code_gets_the_twins_allocation(components, masked, seed):
    random = np.random.default_rng(seed)
    known, shares = random.poisson(3, components).astype(float), random.uniform(0.1, 5, components)
    truncated = call(masked_allocator("truncated"), known, float(masked), shares)
    np.testing.assert_allclose(truncated, enumerated(known, masked, shares), rtol=1e-10)
    proportional = call(masked_allocator(), known, float(masked), shares)
    np.testing.assert_allclose(proportional, known + masked * shares / shares.sum())


@pytest.mark.parametrize(
    ("known", "masked", "shares"),
    [
        ([1, 2], 3, [1]),
        ([], 0, []),
        ([1, -2], 3, [1, 1]),
        ([1, 2], 2.5, [1, 1]),
        ([1, 2], 1e9, [1, 1]),
        ([1, 2], 3, [0, 0]),
        ([1, 2], 3, [1, np.nan]),
    ],
)
def test_bad_values_raise_through_the_callers_code(known, masked, shares):
    arguments = np.array(known, float), float(masked), np.array(shares, float)
    with pytest.raises(InputError):
        call(masked_allocator("truncated"), *arguments)


def test_an_unknown_rule_is_named():
    with pytest.raises(InputError, match="Did you mean truncated"):
        masked_allocator("truncate")
