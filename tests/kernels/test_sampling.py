from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cpsrel.kernels.sampling.draws import MOST_TABULATED, draw_counts, draw_uniforms
from cpsrel.kernels.sampling.philox import address_of
from tests.naive import sampling as naive

WORDS = st.integers(0, 2**64 - 3)
ADDRESSES = st.tuples(WORDS, WORDS, WORDS, WORDS, WORDS)


def sources(address, rows):
    seed, stream, replicate, *rest = address
    return [naive.uniforms(seed, stream, replicate + row, *rest) for row in range(rows)]


def drawn(means, dispersions, shared=0.0, rows=400_000, address=(1, 2, 3, 4, 5)):
    means = np.array(means, float, ndmin=2)
    out = np.empty((rows, means.size))
    draw_counts(address_of(*address), means, np.array(dispersions, float), shared, out)
    return out


def agreement(values, distribution):
    """The p-value of Pearson's test, in bins that reach far into both tails."""
    shares = np.r_[1e-4, 1e-3, np.linspace(0.01, 0.99, 50), 0.999, 0.9999]
    edges = np.unique(distribution.ppf(shares))
    observed = np.bincount(edges.searchsorted(values), minlength=len(edges) + 1)
    expected = len(values) * np.diff(distribution.cdf(edges), prepend=0, append=1)
    return stats.chisquare(observed, expected).pvalue


@given(ADDRESSES, st.integers(0, 11))
def test_uniforms_are_those_of_numpys_philox(address, columns):
    out = np.empty((3, columns))
    draw_uniforms(address_of(*address), out)
    assert out.tolist() == [list(islice(source, columns)) for source in sources(address, 3)]


@given(ADDRESSES, st.integers(0, 999), st.booleans(), st.sampled_from([0.0, 0.3, 5.0]))
def test_counts_equal_their_twin(address, seed, overdispersed, shared):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 5, 2)
    means = 10 ** random.uniform(-2, 4, shape) * (random.random(shape) < 0.8)
    dispersions = random.choice([1, 1.01, 3, 50] if overdispersed else [1.0], shape[1])
    expected = [naive.counts(source, means, dispersions, shared) for source in sources(address, 2)]
    assert drawn(means, dispersions, shared, 2, address).tolist() == expected


def test_tables_and_the_search_beyond_them_both_invert_the_distribution():
    means = np.tile(np.r_[1e-300, np.geomspace(1e-3, 29.999, 63)], 2 * MOST_TABULATED // 64)
    chances = np.empty((20, len(means)))
    draw_uniforms(address_of(1, 2, 3, 4, 5), chances)
    expected = stats.poisson.ppf(chances, means)
    np.testing.assert_array_equal(drawn(means[:, None], [1], rows=20), expected)


@pytest.mark.parametrize("mean", [30, 99.5, 1e6, 1e10 + 0.5, 1e14])
def test_rejection_decides_as_exact_arithmetic_does(mean):
    expected = [naive.poisson(source, mean) for source in sources((1, 2, 3, 4, 5), 500)]
    assert drawn(mean, [1], rows=500)[:, 0].tolist() == expected


@pytest.mark.parametrize("mean", [0.002, 0.7, 9, 29.99, 30, 47.3, 100, 12_345.6])
def test_counts_are_poisson(mean):
    assert agreement(drawn(mean, [1])[:, 0], stats.poisson(mean)) > 0.001


@pytest.mark.parametrize(("mean", "dispersion"), [(1e14, 1), (1e14, 4), (1e14, 1 + 1e-15)])
def test_huge_counts_are_normal(mean, dispersion):
    scores = (drawn(mean, [dispersion])[:, 0] - mean) / np.sqrt(dispersion * mean)
    assert agreement(scores, stats.norm) > 0.001


@pytest.mark.parametrize("dispersion", [1.001, 2, 40])
@pytest.mark.parametrize("mean", [0.05, 1, 6, 900])
def test_overdispersed_counts_are_negative_binomial(mean, dispersion):
    distribution = stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
    assert agreement(drawn(mean, [dispersion])[:, 0], distribution) > 0.001


def test_a_shared_factor_adds_to_the_dispersion_of_the_total():
    totals = drawn([3, 9], [2, 2], shared=1.5).sum(axis=1)
    assert (totals.mean(), totals.var()) == pytest.approx((12, 12 * 3.5), rel=0.01)


@pytest.mark.parametrize("word", range(5))
def test_neighbouring_addresses_are_uncorrelated(word):
    first, second = np.empty((2, 1, 200_000))
    draw_uniforms(address_of(0, 0, 0, 0, 0), first)
    draw_uniforms(address_of(*(int(place == word) for place in range(5))), second)
    assert stats.pearsonr(first[0], second[0]).pvalue > 0.001
