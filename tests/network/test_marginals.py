import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cpsrel import InputError
from cpsrel.network.marginals import MARGINALS, fit_marginal

PEERS = {
    "gumbel_min": stats.gumbel_l,
    "gumbel_max": stats.gumbel_r,
    "lognormal": stats.lognorm,
    "gamma": stats.gamma,
    "weibull": stats.weibull_min,
}
DELAYS = np.random.default_rng(5).gamma(4, 3, 700).round(1) + 2


def peer(name, parameters):
    if "location" in parameters:
        return PEERS[name](parameters["location"], parameters["scale"])
    return PEERS[name](parameters["shape"], 0, parameters["scale"])


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize(
    "delays", [DELAYS, DELAYS**4, DELAYS + 300], ids=["plain", "wide", "narrow"]
)
def test_fits_and_gaps_agree_with_scipy(name, delays):
    fitted = fit_marginal(delays, name)
    ours = peer(name, fitted.parameters)
    theirs = PEERS[name](*PEERS[name].fit(delays, **({} if "gumbel" in name else {"floc": 0})))
    assert ours.logpdf(delays).sum() >= theirs.logpdf(delays).sum() - 1e-7
    np.testing.assert_allclose(fitted.late(delays), theirs.sf(delays), atol=1e-4)
    np.testing.assert_allclose(fitted.late(delays), ours.sf(delays), rtol=1e-9)
    assert fitted.distance == pytest.approx(stats.kstest(delays, ours.cdf).statistic)
    assert (fitted.model, fitted.status, fitted.lost) == (name, "converged", 0)


def test_a_delay_at_the_deadline_is_on_time_and_a_loss_is_late():
    fitted = fit_marginal([1, 2, 2, 2, 3, 4, 5, 6, np.nan, np.inf])
    assert fitted.late([0.9, 1.99, 2, 6, np.inf]).tolist() == [1, 0.9, 0.6, 0.2, 0.2]
    assert (fitted.model, fitted.lost, fitted.distance, fitted.parameters) == (
        "empirical",
        0.2,
        0,
        {},
    )


@pytest.mark.parametrize("name", PEERS)
def test_losses_mix_with_the_fit_to_the_delivered_packets(name):
    plain, lossy = fit_marginal(DELAYS, name), fit_marginal([*DELAYS, *[np.inf] * 300], name)
    np.testing.assert_allclose(lossy.late([5, 20]), 0.3 + 0.7 * plain.late([5, 20]))
    assert lossy.distance == pytest.approx(0.7 * plain.distance)


@pytest.mark.parametrize("name", MARGINALS)
@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e90])
def test_the_unit_does_not_matter(name, unit):
    scaled = fit_marginal(DELAYS * unit, name).late(DELAYS * unit)
    np.testing.assert_allclose(scaled, fit_marginal(DELAYS, name).late(DELAYS), atol=1e-10)


@pytest.mark.parametrize("name", PEERS)
def test_a_large_offset_gives_the_limiting_distribution(name):
    if name in ("lognormal", "gamma"):
        expected = stats.norm(DELAYS.mean(), DELAYS.std()).sf(DELAYS)
    else:
        expected = fit_marginal(DELAYS, name.replace("weibull", "gumbel_min")).late(DELAYS)
    found = fit_marginal(DELAYS + 1e10, name).late(DELAYS + 1e10)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("name", ["lognormal", "gamma", "weibull"])
def test_zeros_keep_their_own_share(name):
    plain, fitted = fit_marginal(DELAYS, name), fit_marginal([*DELAYS, *[0] * 100], name)
    np.testing.assert_allclose(fitted.late([-1, 0, 9]), [1, 0.875, 0.875 * plain.late(9)])
    assert fitted.distance == pytest.approx(0.875 * plain.distance)
    assert fitted.parameters["zero_share"] == 0.125
    assert "exactly 0" in fitted.notes[0]


@pytest.mark.parametrize("name", PEERS)
def test_constant_and_silent_paths_get_the_empirical_distribution(name):
    flat, dead = fit_marginal([0.1] * 9 + [np.inf], name), fit_marginal([np.inf] * 10, name)
    assert flat.late([0.09, 0.1]).tolist() == [1, 0.1]
    assert dead.late([0, np.inf]).tolist() == [1, 1]
    assert (flat.model, flat.status, dead.status) == ("empirical", "boundary", "unidentified")
    assert all(f"stands in for {name}" in fitted.notes[0] for fitted in (flat, dead))


@given(
    st.lists(st.floats(0, 9e99) | st.sampled_from([0, 1, 1 + 1e-12, np.inf]), min_size=10),
    st.sampled_from(MARGINALS),
)
def test_any_delays_give_falling_chances(values, name):
    fitted = fit_marginal(values, name)
    late = fitted.late(sorted([-np.inf, -1, *values, np.inf]))
    assert (late[0], late[-1]) == pytest.approx((1, fitted.lost))
    assert (np.diff(late) <= 1e-12).all()
    assert 0 <= fitted.distance <= 1
    assert np.isfinite(list(fitted.parameters.values())).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_marginal(DELAYS, "weibul"), "Did you mean weibull"),
        (lambda: fit_marginal([1] * 10 + [-2]), r"values\[10\] must not be negative"),
        (lambda: fit_marginal([1, 2]), "at least 10"),
        (lambda: fit_marginal(np.ones((10, 2))), "one path's delays"),
        (lambda: fit_marginal(DELAYS).late([1, np.nan]), r"deadlines\[1\] must be a number"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_marginal_pickles_and_cannot_be_changed():
    fitted = fit_marginal(DELAYS, "gumbel_min")
    fitted.parameters["scale"] = 0
    copy = pickle.loads(pickle.dumps(fitted))
    assert copy.parameters["scale"] > 0
    assert copy.late(9) == fitted.late(9)
    assert "negative delays" in copy.notes[0]
