"""Structures as nested tuples, solved by listing every state in exact fractions."""

from fractions import Fraction
from itertools import product
from math import prod

from hypothesis import strategies as st

from cpsrel.systems import And, AtLeast, Not, Or, Xor
from cpsrel.systems.logic.gates import constant

NAMES = "abcdefgh"


@st.composite
def structures(draw, coherent=False):
    """Later gates draw on earlier ones, so that gates as well as events are shared."""
    pool = [*NAMES, *[("true",), ("false",)] * draw(st.booleans())]
    kinds = ["and", "or", "atleast", *["not", "xor"] * (not coherent)]
    for _ in range(draw(st.integers(1, 9))):
        kind = draw(st.sampled_from(kinds))
        size = 1 if kind == "not" else draw(st.integers(2, 4))
        inputs = [draw(st.sampled_from(pool[::-1])) for _ in range(size)]
        if draw(st.booleans()) and len(pool) > size:
            pool = [part for part in pool if part not in inputs]
        pool.append((kind, draw(st.integers(1, size)), *inputs))
    return pool[-1]


def as_gate(part, built=None):
    built = {} if built is None else built
    if isinstance(part, str):
        return part
    if len(part) == 1:
        return constant(part[0] == "true")
    if part not in built:
        kind, least, *inputs = part
        makers = {"and": And, "or": Or, "xor": Xor, "not": Not}
        inputs = [as_gate(own, built) for own in inputs]
        built[part] = AtLeast(least, inputs) if kind == "atleast" else makers[kind](*inputs)
    return built[part]


def occurs(part, failed, known):
    if isinstance(part, str):
        return part in failed
    if len(part) == 1:
        return part[0] == "true"
    if id(part) not in known:
        kind, least, *inputs = part
        count = sum(occurs(own, failed, known) for own in inputs)
        rules = {"and": count == len(inputs), "or": count > 0, "atleast": count >= least}
        known[id(part)] = (rules | {"xor": count % 2 == 1, "not": count == 0})[kind]
    return known[id(part)]


def failing_states(structure, names):
    states = (
        frozenset(name for name, bit in zip(names, bits, strict=True) if bit)
        for bits in product([0, 1], repeat=len(names))
    )
    return [state for state in states if occurs(structure, state, {})]


def probability(states, chances):
    exact = {name: Fraction(chance) for name, chance in chances.items()}
    return sum(prod(p if name in state else 1 - p for name, p in exact.items()) for state in states)


def minimal_cut_sets(states):
    return {state for state in states if not any(other < state for other in states)}
