"""The arguments of `allocate_masked`. Its arithmetic is tested with the kernels."""

import numpy as np
import pytest

from cpsrel import InputError, allocate_masked

KNOWN = [[1, 2], [3, 4]]


def test_shares_are_relative_and_may_be_given_once():
    assert allocate_masked(KNOWN, [4, 8], [10, 30]).tolist() == [[2, 5], [5, 10]]


@pytest.mark.parametrize("rule", ["proportional", "Truncated"])
def test_shares_are_not_needed_where_nothing_is_masked(rule):
    assert allocate_masked(KNOWN, [0, 0], [0, 0], rule=rule).tolist() == KNOWN


@pytest.mark.parametrize("rule", ["proportional", "truncated"])
@pytest.mark.parametrize(
    ("known", "masked", "shares", "message"),
    [
        ([[1, 2], [-3, 4]], [1, 1], [1, 1], r"known\[1, 0\] must not be negative"),
        (KNOWN, [1, np.nan], [1, 1], r"masked\[1\] must be a finite"),
        (KNOWN, [1, 1], [[1, 1], [1, -1]], r"shares\[1, 1\] must not be negative"),
        (KNOWN, [1, 1], [1, np.inf], r"shares\[1\] must be a finite"),
        (KNOWN, [0, 2], [0, 0], r"shares\[1\] must have a positive, finite sum"),
        (KNOWN, [1, 1, 1], [1, 1], r"each of the 2 intervals .* shape \(3,\)"),
        (KNOWN, [1, 1], [1, 1, 1], r"shares must have shape \(2, 2\)"),
        ([[], []], [1, 1], [[], []], "a column for each component"),
    ],
)
def test_bad_input_says_what_and_where(known, masked, shares, message, rule):
    with pytest.raises(InputError, match=message):
        allocate_masked(known, masked, shares, rule=rule)


@pytest.mark.parametrize(("masked", "message"), [(1.5, "a whole number"), (1e9, "at most 100000")])
def test_limits_of_the_truncated_rule(masked, message):
    with pytest.raises(InputError, match=rf"masked\[1\] must be {message}"):
        allocate_masked(KNOWN, [1, masked], [1, 1], rule="truncated")
