from itertools import combinations, product

import numpy as np
import pytest

from cpsrel import InputError, Status, copulas
from tests.naive import copulas as naive


def nested(family="clayton", inner=4.0, outer=1.5, size=2000, seed=0):
    return naive.nested_sample(family, inner, outer, size, np.random.default_rng(seed))


@pytest.mark.parametrize("family", ["clayton", "gumbel"])
@pytest.mark.parametrize("criterion", ["distance", "aic"])
@pytest.mark.parametrize("decimals", [1, 15])
def test_the_chance_that_all_are_late_matches_simulation(family, criterion, decimals):
    # The closest pair is the first column and the last.
    delays = np.round(-np.log(nested(family, size=200_000)[:, [0, 2, 1]]), decimals)
    lateness = copulas.pseudo_observations(-delays[:10_000])
    fitted = copulas.nest(lateness, names=list("abc"), criterion=criterion)
    inner, outer = fitted.joins
    assert (inner.left, inner.right, outer.left, outer.right) == ((0,), (2,), (0, 2), (1,))
    assert (inner.theta, outer.theta) == pytest.approx((4, 1.5), rel=0.06)
    assert str(fitted) == f"{family}({family}(a, c; {inner.theta:.4g}), b; {outer.theta:.4g})"
    assert (fitted.valid, fitted.status) == (True, Status.CONVERGED)
    for deadlines in [(0.1, 0.1, 0.1), (0.7, 0.7, 0.7), (2.3, 2.3, 2.3), (1, 3, 0.2), (2, -1, 2)]:
        late = delays > deadlines
        assert fitted.cdf(late.mean(axis=0)) == pytest.approx(late.all(axis=1).mean(), rel=0.07)


def test_an_outer_theta_maximises_the_summed_likelihood_of_its_pairs():
    rows = nested(size=500)
    outer = copulas.nest(rows).joins[1]
    thetas = outer.theta * np.array([0.9999, 1, 1.0001])
    sums = copulas.loglik_grid(outer.family, rows.T[:2], rows.T[[2, 2]], thetas).sum(axis=0)
    assert (sums.argmax(), sums[1]) == (1, pytest.approx(outer.loglik))


def test_separate_groups_join_within_themselves_first():
    first, second = (copulas.sample("frank", theta, 2000, seed=theta) for theta in (5, 9))
    fitted = copulas.nest(copulas.pseudo_observations(np.c_[first, second][:, [0, 2, 1, 3]]))
    assert [join.left + join.right for join in fitted.joins] == [(1, 3), (0, 2), (0, 2, 1, 3)]
    expected = copulas.cdf("frank", 0.3, 0.5, 5) * copulas.cdf("frank", 0.4, 0.6, 9)
    assert fitted.cdf([0.3, 0.4, 0.5, 0.6]) == pytest.approx(expected, abs=0.005)


def test_any_dependence_gives_a_nest_with_no_negative_probability():
    random, held = np.random.default_rng(1), 0
    corners = np.array(list(product(np.linspace(0, 1, 5), repeat=4))).reshape(5, 5, 5, 5, 4)
    for _ in range(40):
        mixed = random.normal(size=(40, 4)) @ (random.normal(size=(4, 4)) + random.integers(3))
        fitted = copulas.nest(copulas.pseudo_observations(mixed.round(random.integers(4))))
        masses = fitted.cdf(corners)
        for axis in range(4):
            masses = np.diff(masses, axis=axis)
        assert masses.min() > -1e-14
        for inner, outer in combinations(fitted.joins, 2):
            assert inner.left[0] not in outer.left + outer.right or 0 <= outer.tau <= inner.tau
        held += any("held" in note for note in fitted.notes)
    assert held


def test_negative_dependence_is_kept_for_two_columns_only():
    rows = copulas.sample("frank", -6, 500, seed=0)
    assert copulas.nest(rows).joins[0].theta == copulas.select(*rows.T).theta < 0
    wider = copulas.nest(np.c_[rows, np.random.default_rng(9).random(500)])
    assert min(join.tau for join in wider.joins) == 0


@pytest.mark.parametrize("method", ["valid", "paper"])
@pytest.mark.parametrize("criterion", ["distance", "aic"])
def test_constant_and_identical_columns(method, criterion):
    a, b = copulas.pseudo_observations(copulas.sample("gumbel", 2, 1500, seed=0)).T
    order = [3, 0, 1, 2] if method == "valid" else [0, 1, 2, 3]
    table, names = np.c_[a, a, b, np.full(1500, 0.5)][:, order], np.array(list("xyzk"))[order]
    fitted = copulas.nest(table, names=names, nesting=method, criterion=criterion)
    expected = 0.9 * copulas.fit("gumbel", a, b).cdf(0.3, 0.5)
    assert fitted.cdf(np.array([0.3, 0.4, 0.5, 0.9])[order]) == pytest.approx(expected)
    assert fitted.status == Status.UNIDENTIFIED
    assert any("x with y" in note and "comonotone" in note for note in fitted.notes)


def test_only_constant_columns_are_independent():
    assert copulas.nest(np.full((9, 3), 0.5)).cdf([0.5, 0.5, 0.5]) == 0.125


def test_the_papers_way_chains_raw_values_and_says_when_it_is_not_valid():
    rows = nested(size=800)
    fitted = copulas.nest(rows[:, ::-1], nesting="paper")
    inner = copulas.select(rows[:, 2], rows[:, 1])
    outer = copulas.select(inner.cdf(rows[:, 2], rows[:, 1]), rows[:, 0])
    assert [join.theta for join in fitted.joins] == pytest.approx([inner.theta, outer.theta])
    assert fitted.cdf([0.2, 0.5, 0.4]) == pytest.approx(outer.cdf(inner.cdf(0.2, 0.5), 0.4))
    assert not fitted.valid
    assert "need not be a copula" in fitted.notes[0]
    assert copulas.nest(rows[:, [0, 0, 2]], nesting="paper").valid


def test_one_column_and_a_hundred():
    random = np.random.default_rng(2)
    table = copulas.pseudo_observations(random.normal(size=(30, 100)) + random.normal(size=(30, 1)))
    single, wide = copulas.nest(table[:, :1], names="a"), copulas.nest(table)
    assert (str(single), single.joins, single.cdf([0.3])) == ("a", (), 0.3)
    assert (wide.cdf(1 - 0.75 * np.eye(100)) == 0.25).all()
    assert str(wide).count("(") == 99


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: copulas.nest(table[:, 0]), "must be a table"),
        (lambda table: copulas.nest(table[:4]), "too few samples"),
        (lambda table: copulas.nest(table + 1), r"columns\[0, 0\] must lie between 0 and 1"),
        (lambda table: copulas.nest(table, names=["a"]), "each of the 3 columns"),
        (lambda table: copulas.nest(table, nesting="vine"), "unknown nesting"),
        (lambda table: copulas.nest(table).cdf([0.5, 0.5]), "last axis of 3"),
        (lambda table: copulas.nest(table).cdf([0.5, 0.5, 2]), r"q\[2\] must lie"),
        (lambda table: copulas.nest(np.ones((9, 201))), "1 to 200 columns"),
        (lambda table: copulas.nest(np.ones((5000, 100))), "at most 4,040 rows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(nested(size=20))


@pytest.fixture(scope="module")
def seattle(public):
    return np.loadtxt(public / "delays" / "seattle_45paths.csv", delimiter=",", skiprows=1)


def errors(delays, quantile):
    """Of the nest and of independence, in the share of samples in which all paths are late."""
    late = delays > np.quantile(delays, quantile, axis=0)
    fitted, shares = copulas.nest(copulas.pseudo_observations(-delays)), late.mean(axis=0)
    return np.abs(np.array([fitted.cdf(shares), shares.prod()]) - late.all(axis=1).mean())


@pytest.mark.parametrize("paths", [2, 3])
@pytest.mark.parametrize("quantile", [0.5, 0.9])
def test_real_paths_are_all_late_as_often_as_the_nest_says(seattle, paths, quantile):
    random = np.random.default_rng(0)
    sets = [random.choice(45, paths, replace=False) for _ in range(150)]
    assert np.mean([errors(seattle[:, chosen], quantile)[0] for chosen in sets]) < 0.02


def test_the_most_dependent_real_pairs_beat_independence(seattle):
    pairs = sorted(combinations(seattle.T, 2), key=lambda pair: copulas.sample_tau(*pair))[-20:]
    ours, independence = np.mean([errors(np.transpose(pair), 0.5) for pair in pairs], axis=0)
    assert ours <= 0.6 * independence
