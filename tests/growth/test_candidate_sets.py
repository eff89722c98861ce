import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import gammaln, xlogy

import cpsrel
from cpsrel import FailureData, InputError
from tests.naive.curves import rises

TIME = np.arange(1.0, 31)
NAMES = ["net", "disk", "cpu"]
TRUTH = np.array([[500, 0.15], [300, 0.04], [200, 0.08]])
SETS = {"net|disk": [0, 1], ("cpu", "disk"): [1, 2]}


def all_rises(parameters):
    return np.column_stack([rises("GO", TIME, row) for row in parameters])


def simulate(seed, scale=1):
    """Each set, and the whole, hides its members' failures with one chance for all of them."""
    rng, means = np.random.default_rng(seed), scale * all_rises(TRUTH)
    chances = {"net|disk": 0.35, ("cpu", "disk"): 0.25}
    sets = {key: rng.poisson(chances[key] * means[:, own].sum(axis=1)) for key, own in SETS.items()}
    known = rng.poisson(means * [0.55, 0.3, 0.65])
    masked = rng.poisson(0.1 * means.sum(axis=1))
    return FailureData.from_counts(TIME, known, masked=masked, candidates=sets, components=NAMES)


def test_the_likelihood_equals_a_direct_search():
    data = simulate(1)

    def loss(logs):
        means = all_rises(np.exp(logs).reshape(3, 2))
        pooled = [means[:, [0, 1]].sum(axis=1), means[:, [1, 2]].sum(axis=1), means.sum(axis=1)]
        counts = data.to_frame().to_numpy()
        return (
            means.sum()
            - (xlogy(counts, np.column_stack([means, *pooled])) - gammaln(counts + 1)).sum()
        )

    found = minimize(loss, np.log(TRUTH).ravel(), jac="3-point")
    fit = cpsrel.fit(data, "GO_SRM", method="ml")
    assert fit.loglik == pytest.approx(-found.fun, abs=1e-7)
    assert_allclose(fit.parameters, np.exp(found.x).reshape(3, 2), rtol=1e-4)


@pytest.mark.parametrize("method", ["ls", "ml"])
def test_the_true_rates_come_back(method):
    fits = [cpsrel.fit(simulate(seed, 10), "GO_SRM", method=method) for seed in range(40)]
    assert {fit.status for fit in fits} == {"converged"}
    assert_allclose(np.mean([fit.parameters for fit in fits], axis=0), TRUTH * [10, 1], rtol=0.025)


def test_treating_sets_as_wholly_masked_would_miss_them():
    data = simulate(2, 100)
    masked = data.masked + data.candidate_counts.sum(axis=1)
    blind = cpsrel.fit(FailureData.from_counts(TIME, data.counts, masked=masked), "GO_SRM")
    assert blind.parameters["a"].iloc[1] < 0.75 * 100 * TRUTH[1, 0]


@pytest.mark.parametrize("model", ["GO_SRM", "LPR_SRM"])
def test_each_set_is_shared_among_its_members_by_their_rises(model):
    data = simulate(3, 10)
    fit = cpsrel.fit(data, model)
    shares = np.column_stack(
        [np.diff(own.mean(TIME), prepend=0) for own in fit.components.values()]
    )
    expected = data.counts.copy()
    for own, counts in zip(
        [[0, 1], [1, 2], [0, 1, 2]], [*data.candidate_counts.T, data.masked], strict=True
    ):
        expected[:, own] += (counts / shares[:, own].sum(axis=1))[:, None] * shares[:, own]
    assert_allclose(fit.allocated, expected, atol=1e-6)
    masked = data.masked @ (shares / shares.sum(axis=1, keepdims=True))
    assert_allclose(fit.attribution["share"], masked / data.masked.sum())
    assert_allclose(fit.attribution["in_sets"], (expected - data.counts).sum(axis=0) - masked)
    assert_allclose(fit.components["cpu"].attribution, fit.attribution.loc[["cpu"]])


def test_a_set_within_pooled_software_is_known():
    data = simulate(4)
    table = cpsrel.fit(data, "GO_CPS", hardware=["cpu"]).attribution
    assert (
        table.loc["software", "known"]
        == data.counts[:, :2].sum() + data.candidate_counts[:, 0].sum()
    )
    assert cpsrel.fit(data, "GO", method="ml").mean(30) == pytest.approx(data.cumulative[-1])


def test_sets_of_one_or_of_all_are_known_or_masked():
    sets = {"a": [1, 0], "c|b|a": [0, 2], "a|b": [1, 1], ("B", "a"): [0, 3]}
    data = FailureData.from_counts([1, 2], {"a": [1, 1], "b": [0, 1], "c": [2, 0]}, candidates=sets)
    expected = {"a": [2, 1], "b": [0, 1], "c": [2, 0], "a|b": [1, 4], "masked": [0, 2]}
    assert data.to_frame().to_dict("list") == expected


@pytest.mark.parametrize(
    ("model", "method"), [("GO_SRM", "ls"), ("ISS_SRM", "ml"), ("LPR_SRM", "ls")]
)
@pytest.mark.parametrize("unseen", [[1], [0, 1]])
def test_a_component_seen_only_in_sets_is_unidentified(model, method, unseen):
    data = simulate(5)
    counts = data.counts.copy()
    counts[:, unseen] = 0
    sets = {"net|disk": data.candidate_counts[:, 0]}
    data = FailureData.from_counts(TIME, counts, candidates=sets, components=NAMES)
    fit = cpsrel.fit(data, model, method=method)
    assert fit.components["disk"].status == "unidentified"
    assert_allclose(fit.allocated.sum(axis=1), data.totals)


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ({"a|x": [1, 1]}, "unknown component in a candidate set 'x'"),
        ({"a|b": [1, -1]}, r"candidates\['a\|b'\]\[1\] must not be negative"),
        ({"a|b": [1]}, "a value for each of the 2 times"),
        ([1, 1], "must map sets"),
    ],
)
def test_bad_sets(sets, message):
    with pytest.raises(InputError, match=message):
        FailureData.from_counts([1, 2], {"a": [1, 1], "b": [0, 1], "c": [2, 0]}, candidates=sets)


def test_the_truncated_rule_refuses_sets():
    with pytest.raises(InputError, match="not defined for candidate sets"):
        cpsrel.fit(simulate(6), "GO_SRM", rule="truncated")
