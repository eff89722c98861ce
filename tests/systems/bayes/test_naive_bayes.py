import io
import math
import pickle
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import CategoricalNB

from cpsrel import InputError
from cpsrel.systems.bayes.description import naive_bayes_from_settings
from cpsrel.systems.bayes.naive import NaiveBayes
from cpsrel.systems.bayes.rule import bayes_rule
from tests.naive import bayes as naive

CASES = """cause,hot,level
none,no,1
none,no,1
None,yes,2.0
none,,1
wear,yes,2
wear,Yes,NA
,yes,3
"""
GIVEN = """
prior = { sound = 0.9, worn = 0.1 }
features.hot = { worn = 0.6, sound = 0.0 }
features.noise = { states = ["low", "high"], given.sound = [0.8, 0.2], given.worn = [0.3, 0.7] }
"""


def learned(text=CASES, target="cause", **options):
    return NaiveBayes.from_table(io.StringIO(text), target, **options)


def test_bayes_rule_for_one_hypothesis():
    assert bayes_rule(0.01, 0.95, 0.05) == pytest.approx(19 / 118, rel=1e-14)
    assert bayes_rule([0, 0.5, 1], 0.6, 0.2) == pytest.approx([0, 0.75, 1])
    assert bayes_rule(1e-200, 1e-200, 0) == 1


def test_bayes_rule_for_several_hypotheses():
    assert bayes_rule([0.5, 0.25, 0.25], [0.1, 0.6, 0]) == pytest.approx([0.25, 0.75, 0])
    found = bayes_rule({"a": 0.2, 7: 0.8}, pd.Series({7: 0.1, "a": 0.6}))
    assert found == pytest.approx({"a": 0.6, 7: 0.4})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.5, 0, 0), "impossible"),
        (([0.5, 1], [0.5, 0], 0.5), "impossible: .* at index"),
        (([1, 0], [0, 1]), "impossible"),
        ((0.5, 95, 0.05), "likelihood must lie from 0 to 1"),
        ((0.5, 0.5), "give otherwise"),
        (([0.5, 0.4], [1, 1]), "prior: the probabilities must sum to 1"),
        (([0.5, 0.5], [1, 1, 1]), "likelihood: .* 2 numbers, not 3"),
        (([0.5, 0.5], [1, 1, 1], 1), "differ in shape"),
        (({"a": 1}, [1]), "both"),
    ],
)
def test_bayes_rule_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        bayes_rule(*arguments)


def test_a_given_model_agrees_with_enumeration():
    rng = np.random.default_rng(0)
    network = {f"f{i}": (["class"], rng.dirichlet([1] * (i + 1), 3)) for i in range(4)}
    features = {
        n: {"states": range(t.shape[1]), "probabilities": t} for n, (_, t) in network.items()
    }
    model = pickle.loads(pickle.dumps(NaiveBayes({0: 0.5, 1: 0.3, 2: 0.2}, features)))
    network["class"] = [], np.array([0.5, 0.3, 0.2])
    for evidence in ({}, {"f0": 0, "f1": 1, "f3": 2}, {"class": 1, "f2": 0}):
        total, expected = naive.by_enumeration(network, evidence)
        found = model.posterior(evidence, model.nodes)
        assert found.evidence_probability == pytest.approx(total, rel=1e-13)
        for name, chances in expected.items():
            assert list(found[name].values()) == pytest.approx(chances, rel=1e-13)
    assert list(model.posterior()) == ["class"]


def test_thousands_of_observations_keep_their_digits():
    features = {f"f{i}": {"a": 0.001, "b": 0.001001} for i in range(5000)}
    found = NaiveBayes({"a": 0.5, "b": 0.5}, features).posterior(dict.fromkeys(features, True))
    assert found["class"]["a"] == pytest.approx(1 / (1 + 1.001**5000), rel=1e-10)
    expected = 5000 * math.log(0.001) + math.log((1 + 1.001**5000) / 2)
    assert found.log_evidence_probability == pytest.approx(expected, rel=1e-14)


def test_impossible_evidence_is_named():
    features = {"x": {"a": 0, "b": 0.5}, "y": {"a": 0.5, "b": 0.5}, "z": {"a": 1, "b": 0}}
    with pytest.raises(InputError, match="no chance to x = yes, z = yes together"):
        NaiveBayes({"a": 0.5, "b": 0.5}, features).posterior(dict.fromkeys(features, True))


@pytest.mark.parametrize("smoothing", [1, 0.25])
def test_learning_agrees_with_scikit_learn(smoothing):
    rng = np.random.default_rng(1)
    labels = rng.integers(3, size=200)
    cases = rng.binomial([1, 2, 3], 0.2 + 0.25 * labels[:, None])
    frame = pd.DataFrame(cases, columns=["a", "b", "c"]).assign(fault=labels)
    model = NaiveBayes.from_table(frame, "Fault", smoothing=smoothing)
    expected = CategoricalNB(alpha=smoothing).fit(cases, labels).predict_proba(cases[:10])
    for row, chances in enumerate(expected):
        found = model.posterior(frame.iloc[row, :3])["fault"]
        assert [found[label] for label in "012"] == pytest.approx(chances, rel=1e-12)


@pytest.mark.parametrize("text", [CASES, "Faults\r\n\r\n" + CASES.replace(",", ";")])
def test_missing_cells_are_left_out_of_their_own_column_and_counted(text):
    model = learned(text)
    assert model.nodes == {"cause": ("none", "wear"), "hot": ("no", "yes"), "level": ("1", "2.0")}
    none, wear = 4 / 6 * 2 / 5 * 2 / 6, 2 / 6 * 3 / 4 * 2 / 3
    found = model.probability("cause", "wear", {"hot": True, "level": 2})
    assert found == pytest.approx(wear / (none + wear))
    notes = " ".join(model.notes)
    for part in ["6 rows", "1 added", "a class, 1 row", "1 in 'hot', 1 in 'level'", "cell: 'NA'"]:
        assert part in notes
    assert "'none' and 'None'" in notes
    assert "'none' 4, 'wear' 2" in notes


def test_a_slip_of_the_pen_is_pointed_out():
    assert "spelling: 'wear.' in 'cause'" in learned(CASES + "wear.,no,1").notes[-1]


def test_options_choose_columns_marks_and_prior():
    model = learned(features="level", missing=[1], prior={"wear": 0.1, "none": 0.9}, smoothing=0)
    assert model.nodes["level"] == ("2.0", "NA")
    assert model.probability("cause", "wear", {"level": 2}) == pytest.approx(0.05 / 0.95)


def test_a_minus_is_a_state_beside_a_plus_and_gaps_are_noted():
    model = learned("cause,test,seen,spare\na,+,x,\nb,-,-,\nb,-,?,\n")
    assert model.nodes == {"cause": ("a", "b"), "test": ("+", "-"), "seen": ("x",)}
    assert "no name: 'spare'" in " ".join(model.notes)
    assert "equally likely: 'seen' in the class 'b'" in model.notes[-1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CASES, {"target": "couse"}, "unknown target column 'couse'. Did you mean cause?"),
        (CASES * 2, {}, "row 9 repeats the header"),
        (CASES, {"smoothing": -1}, "must not be negative"),
        (CASES, {"features": ["hot", "HOT"]}, "the column 'hot' is given twice"),
        (CASES, {"features": ["cause"]}, "cannot also be a feature"),
        (CASES, {"prior": {"none": 1}}, "prior: the probability of 'wear' is missing"),
        (CASES, {"prior": [0.5, 0.5]}, "must be a table"),
        ("cause,x\na,u\nb,\n", {"smoothing": 0}, "no row gives 'x' in the class 'b'"),
        ("cause\na\nb\n", {}, "no column beside 'cause'"),
        ("cause,t\n" + "".join(f"a,{i}.5\n" for i in range(30)), {}, "'t' has 30 different values"),
    ],
)
def test_tables_that_teach_nothing_sound_are_refused(text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        learned(text, **options)


def test_toml_gives_a_model_or_names_a_file_beside_it(write):
    folder = write(CASES, "cases.csv").parent
    given = naive_bayes_from_settings(tomllib.loads(GIVEN), folder)
    found = given.probability("class", "worn", {"hot": False, "noise": "high"})
    assert found == pytest.approx(0.028 / (0.028 + 0.18))
    settings = {"table": "cases.csv", "target": "cause", "features": ["hot"], "smoothing": 0}
    model = naive_bayes_from_settings(settings, folder)
    assert model.probability("cause", "wear", {"hot": "yes"}) == pytest.approx(2 / (2 + 4 / 3))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("prior", "priors", "unknown key 'priors'. Did you mean prior?"),
        ("0.9", "0.8", "prior: the probabilities must sum to 1"),
        ("worn = 0.6", "worm = 0.6", "features.hot: unknown class 'worm'. Did you mean worn?"),
        ("worn = 0.6, ", "", "features.hot: the probability of 'worn' is missing"),
        ("0.6", "60", "features.hot: the probability of 'worn' must lie from 0 to 1"),
        (", given.worn = [0.3, 0.7]", "", "features.noise: the row for class = worn is missing"),
        ("features.hot", "features.class", "'class' is given twice"),
        ("prior", "smoothing = 1\nprior", "smoothing is for learning from a file"),
        (GIVEN, 'table = "x.csv"', "the key 'target' is missing"),
        (GIVEN, 'table = 3\ntarget = "c"', "table must be text"),
        (GIVEN, 'table = "x.csv"\ntarget = "c"', "cannot read"),
    ],
)
def test_faults_in_toml_are_named(old, new, message, tmp_path):
    with pytest.raises(InputError, match=rf"^\[naive_bayes\]: .*{re.escape(message)}"):
        naive_bayes_from_settings(tomllib.loads(GIVEN.replace(old, new)), tmp_path)
