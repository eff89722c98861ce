import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsrel.systems import FaultTree
from tests.naive import structures as naive

CHANCE = st.sampled_from([0.0, 1.0, 1e-18, 1e-7, 0.01, 0.3, 0.5, 0.77, 1 - 2**-40])
CHANCES = st.fixed_dictionaries(dict.fromkeys(naive.NAMES, CHANCE))
STRUCTURES = st.booleans().flatmap(naive.structures)


def solved(structure, chances):
    tree = FaultTree(naive.as_gate(structure), chances)
    used = {name: chances[name] for name in tree.components}
    return tree, used, naive.failing_states(structure, tree.components)


def close(expected):
    return pytest.approx(float(expected), rel=1e-13, abs=0)


@settings(max_examples=150)
@given(STRUCTURES, CHANCES)
def test_both_chances_keep_their_digits(structure, chances):
    tree, used, states = solved(structure, chances)
    assert tree.probability() == close(expected := naive.probability(states, used))
    assert tree.reliability() == close(1 - expected)


@settings(max_examples=120)
@given(STRUCTURES, CHANCES)
def test_conditional_chances_keep_their_digits(structure, chances):
    tree, used, states = solved(structure, chances)
    for name, row in tree.importance().iterrows():
        failed, working = (naive.probability(states, used | {name: state}) for state in (1, 0))
        assert (row.if_failed, row.if_working) == (close(failed), close(working))
        rounding = 1e-14 * float(max(failed, working))
        assert row.birnbaum == pytest.approx(float(failed - working), rel=1e-13, abs=rounding)


@settings(max_examples=200)
@given(STRUCTURES, CHANCES, st.integers(1, 5))
def test_cut_sets_are_the_minimal_failing_states(structure, chances, most):
    tree, used, states = solved(structure, chances)
    expected = naive.minimal_cut_sets(states)
    listed = tree.cut_sets(most=1000)
    assert tree.cut_set_count == len(listed) == len(expected)
    assert set(map(frozenset, listed.components)) == expected
    likeliest = sorted((math.prod(used[name] for name in cut) for cut in expected), reverse=True)
    np.testing.assert_allclose(tree.cut_sets(most=most).probability, likeliest[:most], rtol=1e-12)


@settings(max_examples=25)
@given(STRUCTURES, st.sampled_from([0, 1, 7, 9, 33, 70]))
def test_every_lane_and_block_gets_its_own_draw(structure, count):
    tree, _, states = solved(structure, dict.fromkeys(naive.NAMES, 0.5))
    draws = np.random.default_rng(count).integers(0, 17, (count, len(tree.components))) / 16
    expected = [
        sum(
            math.prod(
                p if name in state else 1 - p for name, p in zip(tree.components, row, strict=True)
            )
            for state in states
        )
        for row in draws.tolist()
    ]
    assert tree.propagate(draws).tolist() == expected
