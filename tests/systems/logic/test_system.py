import math
import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cpsrel
from cpsrel import InputError
from cpsrel.systems import (
    And,
    AtLeast,
    BlockDiagram,
    Exponential,
    FaultTree,
    Fixed,
    KOfN,
    Lognormal,
    MarkovChain,
    Not,
    Or,
    Parallel,
    Repairable,
    Rescaled,
    Series,
    System,
    Weibull,
    Xor,
)
from cpsrel.systems.logic import diagram

FOUR_STATES = (0.01, 0.02, 0.04), (0.1, 0.05, 0.5)


def bridge(models):
    paths = Series("a", "d"), Series("b", "e"), Series("a", "c", "e"), Series("b", "c", "d")
    return BlockDiagram(Parallel(paths), dict.fromkeys("abcde", models))


def tangled(size):
    """Every row and column of a square needs a failure, which no order of variables makes small."""
    names = np.array([[f"{i} {j}" for j in range(size)] for i in range(size)])
    top = And([Or(line) for line in [*names.tolist(), *names.T.tolist()]])
    return top, dict.fromkeys(names.ravel().tolist(), 0.3)


def test_a_bridge_is_exact_although_its_parts_recur():
    p = 0.9
    assert bridge(p).reliability() == pytest.approx(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5)
    assert bridge(Exponential(0.01)).mttf == pytest.approx(49 / 60 / 0.01, rel=1e-11)
    assert set(bridge(p).cut_sets().components) == {*map(tuple, ["ab", "de", "ace", "bcd"])}


def test_a_bare_number_is_a_reliability_in_a_diagram_and_a_failure_in_a_tree():
    assert BlockDiagram(Series("a", "b"), {"a": 0.9, "b": 0.8}).reliability() == pytest.approx(0.72)
    assert FaultTree(And("a", "b"), {"a": 0.9, "b": 0.8}).probability() == pytest.approx(0.72)
    with pytest.raises(InputError, match="'a': a bare number"):
        System("a", {"a": 0.9})


@pytest.mark.parametrize("k", [1, 2, 150, 299, 300])
def test_k_of_n_with_unequal_parts(k):
    chances = np.random.default_rng(0).uniform(0.2, 0.8, 300)
    working = np.array([1.0])
    for chance in chances:
        working = np.convolve(working, [1 - chance, chance])
    parts = {f"u{i}": chance for i, chance in enumerate(chances)}
    system = BlockDiagram(KOfN(k, parts), parts)
    assert system.reliability() == pytest.approx(working[k:].sum(), rel=1e-11, abs=0)
    assert system.probability() == pytest.approx(working[:k].sum(), rel=1e-11, abs=0)
    assert system.cut_set_count == math.comb(300, k - 1)


@pytest.mark.parametrize("scale", [1e-40, 1e-3, 1, 1e6, 1e40])
@pytest.mark.parametrize("shape", [0.15, 1, 3.5, 200, 1e5])
def test_mttf_on_any_scale(scale, shape):
    system = BlockDiagram(Series("a", "b"), dict.fromkeys("ab", Weibull(scale, shape)))
    expected = scale * 2 ** (-1 / shape) * math.gamma(1 + 1 / shape)
    assert system.mttf == pytest.approx(expected, rel=1e-9, abs=0)


def test_mttf_of_a_mixture_matches_mpmath():
    parts = {"a": Weibull(900, 2.5), "b": Lognormal(5, 2), "c": Exponential(1e-5), "d": 0.95}

    def reliability(t):
        a, b = mpmath.exp(-((t / 900) ** 2.5)), mpmath.ncdf(-(mpmath.log(t) - 5) / 2)
        return (a + b - a * b) * mpmath.exp(-t / 100_000) * 0.95

    expected = mpmath.quad(reliability, [0, *(10**k for k in range(9))])
    system = BlockDiagram(Series(Parallel("a", "b"), "c", "d"), parts)
    assert system.mttf == pytest.approx(float(expected), rel=1e-10)


def test_mttf_is_infinite_or_zero_where_it_should_be():
    parts = {"a": Exponential(1), "b": 1e-9, "dead": 0.0}
    assert BlockDiagram(Parallel("a", "b"), parts).mttf == math.inf
    assert BlockDiagram(Series("a", "dead"), parts).mttf == 0


def test_there_is_no_mttf_if_the_system_can_recover():
    chain = MarkovChain.four_state(*FOUR_STATES)
    with pytest.raises(InputError, match="these are repaired: a"):
        _ = System("a", {"a": Repairable(chain)}).mttf
    with pytest.raises(InputError, match="NOT or XOR"):
        _ = System(Xor("a", "b"), dict.fromkeys("ab", Exponential(1))).mttf
    assert System(Not(Not("a")), {"a": Exponential(4)}).mttf == pytest.approx(0.25)


def test_every_kind_of_model_is_a_component():
    growth = cpsrel.fit(cpsrel.load_dataset("httpd"), "GO")
    life = cpsrel.fit_lifetime([300, 500, 800, 900, 1000], [1, 1, 1, 0, 0], "weibull")
    chain, inner = MarkovChain.four_state(*FOUR_STATES), FaultTree("x", {"x": 0.25})
    parts = {"soft": Rescaled(growth, 1 / 730.5), "hard": life, "chain": chain, "inner": inner}
    system = BlockDiagram(Series(*parts, "fixed"), parts | {"fixed": 0.9})
    a, b = growth.parameters.iloc[0]
    software = math.exp(-a * math.exp(-b * 250) * -math.expm1(-b * 100 / 730.5))
    hardware = stats.weibull_min.sf(100, life.parameters["shape"], scale=life.parameters["scale"])
    assert system.reliability(100) == pytest.approx(software * hardware * 0.94247641 * 0.75 * 0.9)
    times = np.linspace(0, 12_000, 24_001)
    assert system.mttf == pytest.approx(np.trapezoid(system.reliability(times), times), rel=1e-5)
    assert System("c", {"c": chain}).mttf == pytest.approx(1362.5, rel=1e-10)
    assert round(System("c", {"c": Repairable(chain)}).probability(100), 8) == 0.00270754


def test_a_users_own_model_needs_one_method_and_is_checked():
    class Wearing:
        def reliability(self, time):
            return 1 - time / 10

    system = System("wear", {"wear": Wearing()})
    assert system.reliability([[0, 5]]).tolist() == [[1, 0.5]]
    with pytest.raises(InputError, match="'wear': its reliability at time 20 must lie from 0 to 1"):
        system.reliability(20)


def test_importance_by_hand_with_infinite_values():
    table = FaultTree(And("a", Or("b", "c")), {"a": 0.1, "b": 0.2, "c": 0.3}).importance()
    assert list(table.index) == ["a", "c", "b"]
    np.testing.assert_allclose(table.birnbaum, [0.44, 0.08, 0.07])
    np.testing.assert_allclose(table.fussell_vesely, [1, 0.24 / 0.44, 0.14 / 0.44])
    np.testing.assert_allclose(table.risk_achievement, [10, 1 / 0.44, 1 / 0.44])
    np.testing.assert_allclose(table.risk_reduction, [math.inf, 0.44 / 0.2, 0.44 / 0.3])


def test_importance_of_a_system_that_cannot_fail_has_no_nan():
    table = FaultTree(And("a", "b"), {"a": 0.0, "b": 0.5}).importance()
    assert table.risk_achievement.to_dict() == {"a": math.inf, "b": 1}
    assert (table.risk_reduction.tolist(), table.fussell_vesely.tolist()) == ([1, 1], [0, 0])


def test_a_tiny_remainder_of_risk_is_not_taken_for_none():
    tree = FaultTree(AtLeast(2, "a", "b", "c"), {"a": 0.5, "b": 1e-20, "c": 1e-20})
    assert tree.importance().risk_reduction["a"] == pytest.approx(1e20)


def test_evidence_leaves_the_original_alone():
    system = bridge(Exponential(0.01))
    before = system.mttf
    assert system.given({"C": "Failed"}).mttf == pytest.approx(75)
    assert system.mttf == before
    with pytest.raises(InputError, match="unknown state 'broken'"):
        system.given({"c": "broken"})


def test_draws_by_position_and_by_name_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(diagram, "_STEPS_A_TASK", 1)
    tree = FaultTree(And("a", Or("b", "c")), {"a": 0.1, "b": 0.2, "c": Exponential(1)})
    a, b, c = (draws := np.random.default_rng(1).random((1001, 3))).T
    result = tree.propagate(draws, threads=1)
    np.testing.assert_allclose(result, a * (b + c - b * c))
    assert np.array_equal(tree.propagate(pd.DataFrame({"c": c, "b": b, "a": a}), threads=3), result)
    np.testing.assert_allclose(tree.propagate({"a": a}, math.log(2)), a * 0.6)


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ([[0.1, 1.5]], "draw 0 of 'b' must lie from 0 to 1"),
        ([[0.1, math.nan]], "draw 0 of 'b'"),
        ([0.1, 0.2], "a column for each of the 2"),
        ({"a": [0.1], "b": [0.1, 0.2]}, "equally long"),
        ({"aa": [0.1]}, "Did you mean a"),
    ],
)
def test_bad_draws_are_named(draws, message):
    with pytest.raises(InputError, match=message):
        FaultTree(Or("a", "b"), {"a": 0.1, "b": 0.2}).propagate(draws)


@pytest.mark.parametrize("shared", [False, True])
def test_a_chain_5000_gates_deep(shared):
    top, chance = "e0", 0.5
    for depth in range(1, 5001):
        top = (And if depth % 2 else Or)(top, f"e{depth}")
        chance = chance * 0.5 + (0 if depth % 2 else 0.5)
    events = {f"e{depth}": 0.5 for depth in range(5001)}
    # Naming every event a second time leaves no module, and changes nothing.
    tree = pickle.loads(pickle.dumps(FaultTree(And(top, Or(events)) if shared else top, events)))
    assert tree.probability() == pytest.approx(chance)
    assert tree.cut_set_count == 2501
    assert tree.cut_sets(most=2).components.tolist() == [("e5000",), ("e4998", "e4999")]
    assert tree.importance().index[0] == "e5000"


def test_the_deepest_diagram_does_not_overflow_a_small_stack():
    script = """
import threading
from cpsrel.systems import *
from cpsrel.systems.logic.circuit import MOST_EVENTS
events = {str(i): 1e-6 for i in range(MOST_EVENTS)}
tree = FaultTree(Xor(Or(events), And(events)), events)
threading.stack_size(2**19)
threading.Thread(target=lambda: print(len(tree._structure.diagram.nodes))).start()
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) == 2 * 100_000 + 1


def test_a_tree_past_the_node_limit_is_refused():
    with pytest.raises(InputError, match="more than the limit of 40,000 nodes"):
        FaultTree(*tangled(16), node_limit=40_000).probability()


def test_a_vote_too_large_to_build_is_refused():
    with pytest.raises(InputError, match="more than the limit of 25,000,000 nodes"):
        FaultTree(AtLeast(50_000, ["a", "b"] * 50_000), {"a": 0.1, "b": 0.1}).probability()


def test_a_tree_that_outgrows_the_first_allowance_is_solved():
    size, q = 10, mpmath.mpf(0.7)
    expected = sum(
        (-1) ** k * math.comb(size, k) * q ** (k * size) * (1 - q ** (size - k)) ** size
        for k in range(size + 1)
    )
    tree = FaultTree(*tangled(size))
    assert tree.probability() == pytest.approx(float(expected), rel=1e-12)
    assert len(tree._structure.diagram.nodes) > 2**15


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FaultTree("g", {}, gates={"g": Or("h"), "h": And(Or("g"))}), "g -> h -> g"),
        (lambda: FaultTree("a", {"a": 0}, gates={"g": Or("g")}), "cycle: g -> g"),
        (lambda: FaultTree("g", {"pump": 0}, gates={"g": Or("pumb")}), "in 'g'.*mean pump"),
        (lambda: FaultTree("a", {"a": 0}, gates={"a": Or("a")}), "names both"),
        (lambda: FaultTree("a", {"a": 1.2}), "'a': probability must lie from 0 to 1"),
        (lambda: BlockDiagram("a", {"a": math.nan}), "'a': reliability must be a finite"),
        (lambda: FaultTree("a", {"a": "0.1"}), "method reliability"),
        (lambda: FaultTree("a", {"a": Exponential(1)}).probability(), "a time is needed.*: a"),
        (lambda: FaultTree("a", {"a": 0.1}).probability(-1), "must not be negative"),
        (lambda: KOfN(3, "a", "b"), "from 1 to 2"),
        (lambda: Series(), "at least one input"),
        (lambda: Series(0.9, 0.8), "input 1 must be a name"),
        (lambda: Fixed(), "probability of failure or the reliability"),
    ],
)
def test_bad_structures_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_unused_and_doubled_names_are_noted():
    system = BlockDiagram(Parallel("a", "a"), {"a": 0.9, "spare": 0.9})
    assert system.reliability() == 0.9
    assert "gate: a. A name is one unit" in system.notes[0]
    assert system.notes[1].endswith(": spare.")
