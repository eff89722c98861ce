import pickle
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from cpsrel import InputError
from cpsrel.systems.bayes.description import network_from_settings
from cpsrel.systems.bayes.network import BayesianNetwork

TOML = """
[nodes.alarm]
states = ["on", "off"]
parents = ["attack", "load"]
given.yes.low = [0.9, 0.1]
given.yes.high = { off = 0.3, on = 0.7 }
given.no.low = [0.01, 0.99]
given.no.high = [0.2, 0.8]

[nodes.attack]
probabilities = { yes = 0.1, no = 0.9 }

[nodes.load]
states = ["low", "high"]
probabilities = [0.75, 0.25]
"""
ATTACKED, SPARED = 0.1 * (0.75 * 0.9 + 0.25 * 0.7), 0.9 * (0.75 * 0.01 + 0.25 * 0.2)
EXPECTED = ATTACKED / (ATTACKED + SPARED)


def read(old="", new=""):
    assert old in TOML
    return network_from_settings(tomllib.loads(TOML.replace(old, new))["nodes"])


def single(states):
    chances = np.arange(1, len(states) + 1)
    return BayesianNetwork({"x": {"states": states, "probabilities": chances / chances.sum()}})


@pytest.mark.parametrize(
    "change", [(), ("given.no.high", "default"), ("given.yes.low", "given.true.LOW")]
)
def test_toml_gives_the_answer_by_hand(change):
    network = read(*change)
    assert network.probability("attack", "yes", {"alarm": "on"}) == pytest.approx(EXPECTED)
    assert network.nodes == {
        "alarm": ("on", "off"),
        "attack": ("yes", "no"),
        "load": ("low", "high"),
    }
    assert network.parents["alarm"] == ("attack", "load")
    assert network.notes == ()


def test_python_takes_tuples_and_series_and_keeps_its_own_copy():
    nodes = tomllib.loads(TOML)["nodes"]
    given = nodes["alarm"]["given"]
    nodes["alarm"]["given"] = {(a, b): row for a in given for b, row in given[a].items()}
    nodes["load"]["probabilities"] = pd.Series({"high": 0.25, "low": 0.75})
    network = BayesianNetwork(nodes)
    given["yes"]["low"].reverse()
    network.nodes.clear()
    posterior = pickle.loads(pickle.dumps(network.posterior(pd.Series({"alarm": "on"}))))
    posterior["attack"]["yes"] = 2
    assert posterior["attack"]["yes"] == pytest.approx(EXPECTED)
    assert posterior.to_frame().loc[("attack", "yes"), "probability"] == pytest.approx(EXPECTED)
    assert "alarm on 1.000000 off 0.000000" in " ".join(repr(posterior).split())
    for frozen in (network, posterior):
        with pytest.raises(AttributeError):
            frozen.notes = ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"attack", "load"',
            '"atack", "load"',
            "[nodes.alarm]: unknown node 'atack'. Did you mean at",
        ),
        ('"attack", "load"', '"load", "LOAD"', "[nodes.alarm]: the parent 'load' is given twice"),
        ('"attack", "load"', '"load", "attack"', "parent 'load': unknown state 'yes'"),
        ('"attack", "load"', '"alarm", "load"', "cycle, from parent to child: alarm -> alarm"),
        ("[nodes.load]", '[nodes.load]\nparents = "alarm"', "child: alarm -> load -> alarm"),
        ("parents", "parent", "[nodes.alarm]: unknown key 'parent'. Did you mean parents?"),
        ('parents = ["attack", "load"]', "", "[nodes.alarm]: given needs parents"),
        ("given.no.high = [0.2, 0.8]", "", "the row for attack = no, load = high is missing"),
        ("given.no.high", "given.NO.low", "the row for attack = no, load = low is given twice"),
        ("given.no.high", 'given."no, high"', "(attack, load), as in given.yes.low = [...]"),
        ("[0.2, 0.8]", "[0.2, 0.79]", "load = high: the probabilities must sum to 1, within 0.001"),
        ("[0.2, 0.8]", "[1.2, -0.2]", "the probability of 'on' must lie from 0 to 1, but is 1.2"),
        ("[0.2, 0.8]", "[nan, 0.8]", "must lie from 0 to 1, but is nan"),
        ("[0.2, 0.8]", "[true, false]", "must be a number, not True"),
        ("[0.2, 0.8]", "0.2", "needed for each of on, off: 2 numbers, not 0.2"),
        ("[0.2, 0.8]", "[0,2, 0,8]", "2 numbers, not 4"),
        ("off = 0.3, ", "", "the probability of 'off' is missing"),
        ("off = 0.3", "ON = 0.3", "given twice, in different spellings"),
        ('["low", "high"]', '["low", "low "]', "[nodes.load]: the state 'low' is given twice"),
        ('["low", "high"]', '"low, high"', "[nodes.load]: states must be a list"),
        ('["low", "high"]', "[]", "at least one state"),
        ('states = ["on", "off"]', "", "[nodes.alarm]: the key 'states' is missing"),
        ("probabilities = [0.75, 0.25]", "", "[nodes.load]: the key 'probabilities' is missing"),
        ("given.no.high", "probabilities", "either probabilities or given"),
        ("[nodes.load]", "[[nodes.load]]", "[nodes.load]: a table of keys is needed"),
    ],
)
def test_faults_are_named_with_their_place(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(old, new)


def test_a_probability_of_no_state_is_refused():
    with pytest.raises(InputError, match="at least one state"):
        read().probability("attack", [])


def test_rounded_rows_are_rescaled_with_a_note():
    network = BayesianNetwork({"die": {"states": [1, 2, 3], "probabilities": [0.333] * 3}})
    assert network.probability("die", [1, "1", 3]) == pytest.approx(2 / 3, rel=1e-15)
    assert re.search("up to 0.001 .* rescaled, in: 'die'", network.notes[0])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[0.5, 0.5], [0.5, 0.4]], "node 'b': the row for a = 1: the probabilities must sum"),
        ([[np.inf, -np.inf], [0.5, 0.5]], "the row for a = 0: the probability of '0' must lie"),
        ([0.5, 0.5], r"array of shape \(2, 2\)"),
        (pd.DataFrame(np.eye(2), [1, 0]), "give rows by name"),
    ],
)
def test_arrays_are_checked_as_rows_are(table, message):
    nodes = {
        "a": {"states": [0, 1], "probabilities": [0.5, 0.5]},
        "b": {"states": [0, 1], "parents": "a", "probabilities": table},
    }
    with pytest.raises(InputError, match=message):
        BayesianNetwork(nodes)


def test_a_default_row_cannot_ask_for_a_vast_table():
    nodes = {f"p{i}": {"probabilities": {"a": 0.5, "b": 0.5}} for i in range(30)}
    nodes["child"] = {"states": [0, 1], "parents": list(nodes), "default": [0.5, 0.5]}
    with pytest.raises(InputError, match=r"node 'child': .* limit of 10,000,000 probabilities"):
        BayesianNetwork(nodes)


@pytest.mark.parametrize(
    ("states", "value", "state"),
    [
        (["a", "A"], "A", "A"),
        (["Low", "High"], " HIGH", "High"),
        (["TRUE", "FALSE"], False, "FALSE"),
        (["no", "yes", "unsure"], np.True_, "yes"),
        (["on", "off"], "False", "off"),
        ([1, 0], True, "1"),
        ([True, False], "TRUE", "true"),
        ([2, 1, 0], 0, "0"),
        ([2, 1, 0], "2.0", "2"),
        (["1.2E+01", "2E+00"], 12, "1.2E+01"),
        (["caf\xe9", "<5 | {x}"], "cafe\u0301", "caf\xe9"),
    ],
)
def test_evidence_finds_its_state(states, value, state):
    assert single(states).posterior({"X": value}).evidence == {"x": state}


@pytest.mark.parametrize(
    ("states", "evidence", "message"),
    [
        (["ab", "AB"], {"x": "Ab"}, "could be any of 'ab', 'AB'"),
        (["yes", "on"], {"x": True}, "could be any of"),
        ([1, 2, 3], {"x": True}, "evidence on 'x': unknown state 'true'"),
        (["1.10", "1.2"], {"x": 1.1}, "unknown state '1.1'"),
        (["true", "false"], {"x": 0}, "unknown state '0'"),
        (["low", "high"], {"x": "hihg"}, "Did you mean high?"),
        (["low", "high"], {"xx": "low"}, "evidence: unknown node 'xx'. Did you mean x?"),
        (["low", "high"], {"x": "low", "X": "high"}, "both low and high"),
        (["low", "high"], {"x": None}, "must be a name"),
        (["low", "high"], {"x": np.nan}, "must be a name"),
        (["low", "high"], ["x"], "must map names to states"),
    ],
)
def test_doubtful_evidence_is_refused(states, evidence, message):
    with pytest.raises(InputError, match=re.escape(message)):
        single(states).posterior(evidence)
