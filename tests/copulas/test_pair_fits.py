import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats

from cpsrel import InputError, Status, copulas
from tests.naive import copulas as naive

INDEPENDENCE = {"clayton": 0, "gumbel": 1, "frank": 0}
each_family = pytest.mark.parametrize("family", INDEPENDENCE)


def drawn(family, tau, size, seed=0):
    return copulas.sample(family, copulas.theta_from_tau(family, tau), size, seed=seed)


def rounded(rows, levels):
    """Skewed delays, on so many evenly spaced values."""
    delays = -np.log1p(-rows)
    return copulas.pseudo_observations(np.round(delays / delays.max(axis=0) * (levels - 1)))


def test_pseudo_observations_rank_columns_with_ties_and_infinities():
    table = np.random.default_rng(0).choice([-np.inf, -1, -0.0, 0, 2.5, np.inf], (40, 3))
    assert (copulas.pseudo_observations(table) == stats.rankdata(table, axis=0) / 41).all()
    assert copulas.pseudo_observations([5, 1, 3]).tolist() == [0.75, 0.25, 0.5]


@pytest.mark.parametrize("levels", [3, 30, 10**9])
def test_the_empirical_copula_and_tau_allow_for_ties(levels):
    u, v = rounded(drawn("frank", -0.4, 300), levels).T
    assert copulas.empirical(u, v) == pytest.approx(naive.empirical(u, v))
    assert copulas.sample_tau(u, v) == pytest.approx(stats.kendalltau(u, v).statistic)


@each_family
@pytest.mark.parametrize("tau", [0.1, 0.7])
def test_a_fit_without_ties_is_the_peak_of_the_plain_likelihood(family, tau):
    rows = np.asfortranarray(drawn(family, tau, 400))
    fitted, peer = copulas.fit(family, *rows.T), pv.Bicop(getattr(pv.BicopFamily, family))
    peer.fit(rows)
    assert (fitted.status, fitted.notes) == (Status.CONVERGED, ())
    assert fitted.theta == pytest.approx(peer.parameters.item(), rel=1e-4)
    assert fitted.loglik == pytest.approx(copulas.logpdf(family, *rows.T, fitted.theta).sum())
    assert (fitted.aic, fitted.tau) == pytest.approx((peer.aic(rows), peer.tau), rel=1e-3)
    gaps = fitted.cdf(*rows.T) - naive.empirical(*rows.T)
    assert fitted.distance == pytest.approx(np.sum(gaps**2))


@each_family
@pytest.mark.parametrize("theta", [288, 1e5, 1e10])
def test_samples_of_strong_dependence_fit_back(family, theta):
    rows = copulas.sample(family, theta, 4000, seed=1)
    fitted = copulas.select(*rows.T, criterion="aic")
    assert (fitted.family, fitted.status) == (family, Status.CONVERGED)
    assert fitted.theta == pytest.approx(theta, rel=0.05)


@pytest.mark.parametrize(("family", "tau"), [("clayton", 0.5), ("gumbel", 0.9), ("frank", -0.5)])
def test_a_fit_with_ties_is_the_peak_of_the_rectangles_likelihood(family, tau):
    u, v = rounded(drawn(family, tau, 200), 7).T
    fitted = copulas.fit(family, u, v)
    below, at, above = (
        naive.tied_loglik(family, u, v, fitted.theta * k) for k in (0.999, 1, 1.001)
    )
    assert fitted.loglik == pytest.approx(at, rel=1e-11)
    assert at > max(below, above)
    assert "tied" in fitted.notes[0]
    gaps = fitted.cdf(naive.empirical(u, u), naive.empirical(v, v)) - naive.empirical(u, v)
    assert fitted.distance == pytest.approx(np.sum(gaps**2))


@each_family
@pytest.mark.parametrize("tau", [0.3, 0.6, 0.85])
def test_rounding_to_30_values_moves_theta_by_under_5_percent(family, tau):
    moves = []
    for seed in range(20):
        rows = drawn(family, tau, 1000, seed)
        exact = copulas.fit(family, *copulas.pseudo_observations(rows).T)
        moves.append(copulas.fit(family, *rounded(rows, 30).T).theta / exact.theta - 1)
    assert np.abs(moves).mean() < 0.05


@each_family
@pytest.mark.parametrize("criterion", ["distance", "AIC"])
@pytest.mark.parametrize("levels", [12, 10**12])
def test_the_true_family_is_chosen(family, criterion, levels):
    u, v = rounded(drawn(family, 0.5, 3000), levels).T
    assert copulas.select(u, v, criterion=criterion).family == family
    others = [name for name in INDEPENDENCE if name != family]
    assert copulas.select(u, v, criterion=criterion, families=others).family in others


@each_family
@pytest.mark.parametrize("levels", [5, 10**12])
def test_identical_and_opposite_series_give_the_limits(family, levels):
    u = rounded(drawn(family, 0, 50), levels)[:, 0]
    same, opposite = copulas.fit(family, u, u), copulas.fit(family, u, 1 - u)
    assert (same.theta, same.tau, same.status) == (np.inf, 1, Status.BOUNDARY)
    assert "comonotone" in same.notes[0]
    assert same.cdf(0.3, 0.6) == 0.3
    assert opposite.theta == (-np.inf if family == "frank" else INDEPENDENCE[family])
    assert opposite.status == Status.BOUNDARY
    assert copulas.select(u, 1 - u).family == "frank"


@each_family
def test_ties_without_a_discordant_pair_have_no_finite_optimum(family):
    u, v = np.arange(12) // 2 / 6, np.arange(12) // 3 / 4
    fitted = copulas.fit(family, u, v)
    assert fitted.theta == np.inf
    assert fitted.loglik == pytest.approx(naive.tied_loglik(family, u, v, 500), abs=0.2)
    v[[0, -1]] = v[[-1, 0]]
    assert np.isfinite(copulas.fit(family, u, v).theta)


@pytest.mark.parametrize("family", ["clayton", "gumbel"])
def test_negative_dependence_gives_the_independence_boundary(family):
    fitted = copulas.fit(family, *drawn("frank", -0.3, 300).T)
    assert (fitted.theta, fitted.loglik, fitted.status) == (INDEPENDENCE[family], 0, "boundary")


@each_family
def test_a_constant_series_is_unidentified_and_independent(family):
    u, v = np.full(20, 0.5), np.linspace(0.1, 0.9, 20)
    fitted = copulas.fit(family, u, v)
    assert (fitted.theta, fitted.status) == (INDEPENDENCE[family], Status.UNIDENTIFIED)
    assert "constant" in fitted.notes[0]
    assert copulas.sample_tau(u, v) == 0


def test_values_on_an_edge_count_by_rank():
    u, v = stats.rankdata(drawn("gumbel", 0.5, 1000), axis=0).T / 1000
    fitted = copulas.fit("gumbel", u, v)
    assert fitted.theta == pytest.approx(2, rel=0.08)
    assert "exactly 0 or 1" in fitted.notes[0]


def test_no_grid_beats_the_search_on_small_odd_samples():
    random, strengths = np.random.default_rng(5), np.geomspace(1e-3, 1e4, 400)
    for _ in range(100):
        u, v = random.beta(*random.uniform(0.5, 3, 2), (2, random.integers(5, 30)))
        for family, independence in INDEPENDENCE.items():
            thetas = np.r_[strengths, -strengths] if family == "frank" else independence + strengths
            best = copulas.loglik_grid(family, u, v, thetas).max()
            assert copulas.fit(family, u, v).loglik >= best - 1e-9


def odd_mixture(random):
    """Clumps of any size, place and tightness, along either diagonal."""
    clumps = []
    for _ in range(random.integers(1, 4)):
        size, spread, noise = random.integers(20, 300), *10 ** random.uniform((-2, -4), 0.5)
        along = random.normal(random.normal(0, 3), spread, size)
        across = random.choice([1, 1, -1]) * along + random.normal(0, noise, size)
        clumps.append(stats.logistic.cdf([along, across]))
    return np.hstack(clumps)


def test_no_grid_beats_the_search_on_large_odd_samples():
    random, strengths = np.random.default_rng(6), np.geomspace(1e-3, 1e7, 2000)
    for _ in range(150):
        u, v = odd_mixture(random)
        for family, independence in INDEPENDENCE.items():
            thetas = np.r_[strengths, -strengths] if family == "frank" else independence + strengths
            best, fitted = (
                copulas.loglik_grid(family, u, v, thetas).max(),
                copulas.fit(family, u, v),
            )
            assert fitted.loglik >= best - 1e-9
            assert fitted.loglik == pytest.approx(copulas.logpdf(family, u, v, fitted.theta).sum())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda u: copulas.fit("frank", u, u * np.where(u > 0.5, np.nan, 1)), r"v\[5\] must lie"),
        (lambda u: copulas.fit("frank", u[:4], u[:4]), "too few samples.*at least 5, not 4"),
        (lambda u: copulas.fit("frank", u, u[1:]), "equally long"),
        (lambda u: copulas.select(u, u + 1), r"v\[0\] must lie between 0 and 1"),
        (lambda u: copulas.select(u, u, criterion="bic"), "unknown criterion"),
        (lambda u: copulas.select(u, u, families=[]), "at least one family"),
        (lambda u: copulas.select(u, u, families="joe"), "unknown copula family 'joe'"),
        (lambda u: copulas.pseudo_observations([[1, np.nan]]), r"x\[0, 1\] must be a number"),
        (lambda u: copulas.pseudo_observations(3), "series or a table"),
        (lambda u: copulas.sample_tau([1], [1]), "too few"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(np.linspace(0.1, 0.9, 9))


def test_frank_takes_the_higher_of_two_low_peaks_across_independence():
    u = [0.450041, 0.243873, 0.690251, 0.739287, 0.783512]
    u += [0.446429, 0.75954, 0.490185, 0.530389, 0.695518]
    v = [0.560172, 0.270449, 0.373821, 0.341758, 0.821311]
    v += [0.677491, 0.407961, 0.326255, 0.521295, 0.280214]
    pairs, thetas = np.asfortranarray(np.column_stack([u, v])), np.arange(-9.95, 10, 0.1)
    peers = [pv.Bicop(pv.BicopFamily.frank, parameters=np.array([[theta]])) for theta in thetas]
    logliks = [peer.loglik(pairs) for peer in peers]
    fit = copulas.fit("frank", u, v)
    assert fit.theta == pytest.approx(thetas[np.argmax(logliks)], abs=0.1)
    assert fit.loglik >= max(logliks)
