import pickle

import numpy as np
import pytest

from cpsrel import InputError
from cpsrel.network import thresholds
from cpsrel.network.delays import Delays
from cpsrel.network.thresholds import kmeans_thresholds
from tests.naive import clusters as naive


def simulated(samples, seed=0):
    values = np.random.default_rng(seed).gamma(3, [1, 5, 20], (samples, 3)) + np.array([4, 10, 90])
    values[::17, 1] = np.inf
    return values


def pooled(values):
    delivered = [series[series < np.inf] for series in values.T]
    return np.concatenate([(own - own.mean()) / own.std(ddof=1) for own in delivered])


def error(pool, centres):
    return ((pool[:, None] - centres) ** 2).min(axis=1).sum()


def test_exact_centres_have_the_least_error_and_give_deadlines_in_the_unit():
    values = simulated(40).round()
    found, pool = kmeans_thresholds(Delays.from_table(values)), np.sort(pooled(values))
    assert error(pool, found.centres) == pytest.approx(naive.best_by_recurrence(pool, 4))
    delivered = np.ma.masked_invalid(values)
    expected = delivered.mean(axis=0) + found.centres[:, None] * delivered.std(axis=0, ddof=1)
    np.testing.assert_allclose(found.deadlines, expected, rtol=1e-12)
    assert (np.diff(found.centres) > 0).all()


@pytest.mark.parametrize("count", [1, 4, 6])
def test_the_papers_seeding_is_lloyds_method_from_every_hundredth_value(count):
    values = simulated(250, count)
    delays, pool = Delays.from_table(values), pooled(values)
    found = kmeans_thresholds(delays, count=count, seeding="Paper")
    seeds = [pool[100 * number - 1] for number in range(1, count + 1)]
    np.testing.assert_allclose(found.centres, naive.lloyd(pool, seeds), atol=1e-12)
    best = kmeans_thresholds(delays, count=count)
    assert error(pool, best.centres) <= error(pool, found.centres) * (1 + 1e-12)


@pytest.mark.parametrize(("unit", "offset"), [(1e-200, 0), (1e90, 0), (1, 1e9)])
def test_centres_ignore_unit_and_offset(unit, offset):
    values = simulated(60).round()
    moved = kmeans_thresholds(Delays.from_table(values * unit + offset))
    np.testing.assert_allclose(moved.centres, kmeans_thresholds(Delays.from_table(values)).centres)


@pytest.mark.parametrize("seed", range(20))
def test_few_distinct_values_are_themselves_the_deadlines(seed):
    rng = np.random.default_rng(seed)
    levels = np.sort(rng.choice(999, 3, replace=False))[:, None] / 100 * [1, 3] + [0, 0.7]
    found = kmeans_thresholds(Delays.from_table(levels[rng.permutation(np.arange(500) % 7 % 3)]))
    assert found.deadlines.tolist() == levels.tolist()
    assert "only 3 distinct values" in found.notes[0]


def test_constant_and_silent_paths_do_not_move_the_centres():
    series = simulated(50)[:, 0]
    table = {"a": series, "flat": np.full(50, 0.1), "dead": np.full(50, np.nan)}
    found = kmeans_thresholds(Delays.from_table(table))
    assert (
        found.centres.tolist()
        == kmeans_thresholds(Delays.from_table({"a": series})).centres.tolist()
    )
    assert found.deadlines[:, 1:].tolist() == [[0.1, 0]] * 4
    assert ["'flat'" in found.notes[0], "'dead'" in found.notes[1]] == [True, True]
    assert kmeans_thresholds(Delays.from_table({"a": [0.3] * 10})).deadlines.tolist() == [[0.3]]


def test_a_negative_deadline_is_noted():
    table = {"even": np.arange(30.0), "spiky": [1.0] * 29 + [500.0]}
    assert "negative and never met: 'spiky'" in kmeans_thresholds(Delays.from_table(table)).notes[0]


def test_coinciding_seeds_are_noted():
    values = simulated(400)
    values[199, 0] = values[99, 0]
    found = kmeans_thresholds(Delays.from_table(values), seeding="paper")
    assert len(found) == 3
    assert "seeds coincide" in found.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seeding": "paper"}, "needs 400 delivered packets"),
        ({"seeding": "exakt"}, "Did you mean exact"),
        ({"count": 0}, "count must be a whole number from 1 to 100"),
        ({"count": 9}, "more than the limit of 500"),
    ],
)
def test_refusals(options, message, monkeypatch):
    monkeypatch.setattr(thresholds, "MOST_EXACT_WORK", 500)
    with pytest.raises(InputError, match=message):
        kmeans_thresholds(Delays.from_table(simulated(30)), **options)


def test_a_pickle_stays_read_only():
    found = pickle.loads(pickle.dumps(kmeans_thresholds(Delays.from_table(simulated(30)))))
    assert not found.deadlines.flags.writeable
    assert repr(found).startswith("<Thresholds: -")
