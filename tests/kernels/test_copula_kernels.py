import numpy as np
import pytest
from scipy import optimize, stats

from cpsrel.kernels.copulas import clayton, counting, frank, gumbel, likelihood, values
from cpsrel.kernels.copulas.grid import add_logliks
from cpsrel.kernels.copulas.search import maximise, problem_of
from tests.naive import copulas as naive

FORMULAS = {"clayton": clayton, "gumbel": gumbel, "frank": frank}
THETAS = {
    "clayton": [1e-12, 1e-6, 0.3, 4, 288, 1e6],
    "gumbel": [1 + 1e-12, 1 + 1e-6, 1.3, 4, 288, 1e6],
    "frank": [-300, -4, -1e-6, 1e-12, 0.3, 40, 288],
}
each_family = pytest.mark.parametrize("family", FORMULAS)


def logliks(terms, thetas):
    address, tables = terms
    totals = np.zeros((len(tables), len(thetas)))
    add_logliks(
        address, tables.reshape(len(tables), -1), tables.shape[2], np.array(thetas, float), totals
    )
    return totals


@each_family
@pytest.mark.parametrize("function", ["cdf", "logpdf"])
def test_values_match_the_textbook(family, function):
    random = np.random.default_rng(0)
    columns = *random.random((2, 61)), random.choice(THETAS[family], 61)
    expected = [getattr(naive, function)(family, *row) for row in zip(*columns, strict=True)]
    found = getattr(values, function)(FORMULAS[family], *columns)
    assert found == pytest.approx(expected, rel=1e-12, abs=0 if function == "cdf" else 1e-13)


@each_family
@pytest.mark.parametrize("length", [1, 7, 8, 131, 2100])
def test_point_logliks_match_the_textbook(family, length):
    random = np.random.default_rng(length)
    (u, v), picks = random.random((2, 12)), random.integers(12, size=(3, length))
    thetas = THETAS[family]
    totals = logliks(likelihood.points(FORMULAS[family], u[picks], v[picks]), thetas)
    terms = np.array([[naive.logpdf(family, u[i], v[i], t) for t in thetas] for i in range(12)])
    assert totals == pytest.approx(terms[picks].sum(axis=1), rel=1e-12, abs=1e-14 * length)


def test_the_largest_factors_do_not_overflow_their_product():
    u = np.full(300, np.nextafter(1, 0))
    totals = logliks(likelihood.points(gumbel, u, u), [1e6])
    assert totals.item() == pytest.approx(300 * naive.logpdf("gumbel", u[0], u[0], 1e6), rel=1e-12)


@each_family
def test_rectangles_match_their_four_corners(family):
    """Corners, slivers, nested and distant sides, some with probabilities far below 1e-308."""
    sides = [(0, 1e-5), (0, 0.4), (0.4, 0.40001), (0.3, 0.9), (0.9, 1), (0.99999, 1)]
    thetas = np.array([theta for theta in THETAS[family][1:] if theta < 1e6], float)
    for index, first in enumerate(sides):
        for second in sides[index:]:
            expected = [naive.log_rectangle(family, *first, *second, theta) for theta in thetas]
            both_ways = np.array([first + second, second + first], float).T
            terms = likelihood.rectangles(FORMULAS[family], list(both_ways), np.array([1.0, 2.0]))
            totals = logliks(terms, thetas)
            assert totals[0] / 3 == pytest.approx(expected, rel=1e-11, abs=1e-9), (first, second)


@each_family
def test_the_search_finds_the_peak_of_points_and_rectangles_together(family):
    random, formulas = np.random.default_rng(1), FORMULAS[family]
    u = random.uniform(0.1, 0.9, 9)
    v = u + random.uniform(-0.1, 0.1, 9)
    sides = np.array([[0.2], [0.4], [0.5], [0.6]])
    series = [likelihood.points(formulas, u, v), likelihood.rectangles(formulas, sides, np.ones(1))]
    problem = problem_of(series, formulas.INDEPENDENCE, np.log(0.02))

    def loglik(theta):
        densities = sum(naive.logpdf(family, *point, theta) for point in zip(u, v, strict=True))
        return densities + naive.log_rectangle(family, *sides.ravel(), theta) - np.log(0.02)

    peak = optimize.minimize_scalar(lambda theta: -loglik(theta), bounds=(1, 99))
    found = maximise(*problem, family == "frank", np.inf)
    assert found == pytest.approx((peak.x, -peak.fun, True), rel=1e-5)
    assert maximise(*problem, False, 1.5) == pytest.approx((1.5, loglik(1.5), True))


@each_family
def test_a_search_that_finds_no_peak_says_so(family):
    u, formulas = np.linspace(0.1, 0.9, 9), FORMULAS[family]
    problem = problem_of([likelihood.points(formulas, u, u)], formulas.INDEPENDENCE, 0.0)
    assert not maximise(*problem, False, np.inf)[2]


@pytest.mark.parametrize("levels", [1, 2, 8, 33, 500])
def test_ranks_and_cells_match_comparing_every_pair(levels):
    series = np.random.default_rng(levels).integers(levels, size=(2, 200)).astype(float)
    rankings = np.empty((2, 3, 201), np.int64)
    for one, ranking in zip(series, rankings, strict=True):
        ranking[counting.ORDER, :-1] = one.argsort()
        assert counting.rank(one, ranking) == len(set(one))
        first_places = ranking[counting.START, ranking[counting.LEVEL, :-1]]
        assert (first_places + 1 == stats.rankdata(one, "min")).all()
    crossing, tallies = np.empty((3, 200), np.int64), np.empty((2, 200))
    cells, discordant = counting.cross(*rankings, crossing, tallies)
    counts = np.unique(series, axis=1, return_counts=True)[1]
    assert tallies[counting.COUNT, :cells].tolist() == counts.tolist()
    assert discordant == naive.discordant(*series)
    assert (
        tallies[counting.BELOW, crossing[counting.CELL]] / 200 == naive.empirical(*series)
    ).all()
