import numpy as np
import pytest

from cpsrel.kernels.copulas import clayton, frank, gumbel, likelihood
from cpsrel.kernels.copulas.counting import count_below
from cpsrel.kernels.lanes import padded
from tests.naive import copulas as naive

FORMULAS = {"clayton": clayton, "gumbel": gumbel, "frank": frank}
THETAS = {
    "clayton": [1e-12, 1e-6, 0.3, 4, 288, 1e6],
    "gumbel": [1 + 1e-12, 1 + 1e-6, 1.3, 4, 288, 1e6],
    "frank": [-300, -4, -1e-6, 1e-12, 0.3, 40, 288],
}
each_family = pytest.mark.parametrize("family", FORMULAS)


def points(family, u, v):
    return likelihood.point_table(FORMULAS[family], np.minimum(u, v), np.maximum(u, v))


@each_family
def test_log_densities_match_the_textbook(family):
    random = np.random.default_rng(0)
    (u, v), thetas = random.random((2, 61)), random.choice(THETAS[family], padded(61))
    values = np.empty(len(thetas))
    likelihood.log_densities(FORMULAS[family])(points(family, u, v), thetas, values)
    expected = [naive.logpdf(family, *row) for row in zip(u, v, thetas[:61], strict=True)]
    assert values[:61] == pytest.approx(expected, rel=1e-12, abs=1e-13)


@each_family
@pytest.mark.parametrize("length", [1, 7, 8, 131, 2100])
def test_point_logliks_match_the_textbook(family, length):
    random = np.random.default_rng(length)
    (u, v), picks = random.random((2, 12)), random.integers(12, size=(3, length))
    thetas, totals = np.array(THETAS[family], float), np.zeros((3, len(THETAS[family])))
    likelihood.point_logliks(FORMULAS[family])(points(family, u[picks], v[picks]), thetas, totals)
    terms = np.array([[naive.logpdf(family, u[i], v[i], t) for t in thetas] for i in range(12)])
    assert totals == pytest.approx(terms[picks].sum(axis=1), rel=1e-12, abs=1e-14 * length)


def test_the_largest_factors_do_not_overflow_their_product():
    u, totals = np.full(300, np.nextafter(1, 0)), np.zeros((1, 1))
    likelihood.point_logliks(gumbel)(points("gumbel", u, u), np.array([1e6]), totals)
    assert totals.item() == pytest.approx(300 * naive.logpdf("gumbel", u[0], u[0], 1e6), rel=1e-12)


@each_family
def test_rectangles_match_their_four_corners(family):
    """Corners, slivers, nested and distant sides, some with probabilities far below 1e-308."""
    sides = [(0, 1e-5), (0, 0.4), (0.4, 0.40001), (0.3, 0.9), (0.9, 1), (0.99999, 1)]
    kernel = likelihood.cell_logliks(FORMULAS[family])
    thetas = np.array([theta for theta in THETAS[family][1:] if theta < 1e6], float)
    for index, first in enumerate(sides):
        for second in sides[index:]:
            expected = [naive.log_rectangle(family, *first, *second, theta) for theta in thetas]
            both_ways = np.array([first + second, second + first], float).T
            table = likelihood.cell_table(FORMULAS[family], list(both_ways), np.array([1.0, 2.0]))
            totals = np.zeros((1, len(thetas)))
            kernel(table, thetas, totals)
            assert totals[0] / 3 == pytest.approx(expected, rel=1e-11, abs=1e-9), (first, second)


@pytest.mark.parametrize("levels", [1, 2, 8, 33, 500])
def test_count_below_matches_counting_every_pair(levels):
    u, v = np.random.default_rng(levels).integers(levels, size=(2, 200))
    cells, rows, counts = np.unique([u, v], axis=1, return_inverse=True, return_counts=True)
    below = np.empty(len(counts))
    discordant = count_below(np.ascontiguousarray(cells), counts.astype(float), levels, below)
    assert discordant == naive.discordant(u, v)
    assert below[rows.ravel()] / 200 == pytest.approx(naive.empirical(u, v))
