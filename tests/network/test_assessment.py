import pickle
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from scipy.stats import kendalltau

from cpsrel import InputError
from cpsrel.network import Family, Network, assess, example, load_example, read_delays
from cpsrel.network.bootstrap import share_interval

ABC = ["a", "b", "c"]


def clayton(theta, size, seed):
    """Three uniforms that are small together, by a shared gamma frailty."""
    rng = np.random.default_rng(seed)
    return (1 + rng.exponential(size=(size, 3)) / rng.gamma(1 / theta, size=(size, 1))) ** (
        -1 / theta
    )


def gumbel(theta, size, seed):
    """Three uniforms that are large together, by Kanter's positive stable frailty."""
    rng, a = np.random.default_rng(seed), 1 / theta
    angle, wait = rng.uniform(0, np.pi, (size, 1)), rng.exponential(size=(size, 1))
    stable = (
        np.sin(a * angle) / np.sin(angle) ** theta * (np.sin((1 - a) * angle) / wait) ** (theta - 1)
    )
    return np.exp(-((rng.exponential(size=(size, 3)) / stable) ** a))


@pytest.mark.parametrize("draw", [clayton, gumbel])
@pytest.mark.parametrize("need", [1, 2, 3])
def test_a_family_matches_brute_force_simulation(draw, need):
    def delays(size, seed):
        uniforms = draw(2.5, size, seed)
        return -np.log(1 - uniforms if need == 3 else uniforms) * [1, 1.3, 2]

    network = Network(Family("f", ABC, need), deadlines=[0.3, 1, 3, 6])
    table = assess(network, pd.DataFrame(delays(30_000, 0), columns=ABC)).system
    truth = delays(600_000, 1)
    expected = [((truth <= limit).sum(axis=1) >= need).mean() for limit in (0.3, 1, 3, 6)]
    assert_allclose(table["reliability"], expected, atol=0.007)
    assert np.abs(table["independent"] - expected).max() > 0.05


def test_claytons_one_sided_tail_is_on_the_late_side():
    delays = pd.DataFrame(-np.log(clayton(2, 50_000, 2)), columns=ABC)
    result = assess(Network(Family("f", ABC), deadlines=4.6), delays)
    all_late = (3 * np.exp(4.6 * 2) - 2) ** -0.5
    assert 1 - result.system["reliability"].item() == pytest.approx(all_late, rel=0.1)
    assert result.copulas["f"].joins[0].family == "clayton"


@pytest.fixture(scope="module")
def seattle(public):
    return read_delays(public / "delays" / "seattle_45paths.csv").to_frame()


def errors(frame, paths, share):
    deadlines = frame[list(paths)].quantile(share).to_dict()
    row = assess(Network(Family("f", paths), deadlines=deadlines), frame).system.iloc[0]
    return abs(row["reliability"] - row["observed"]), abs(row["independent"] - row["observed"])


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_real_families_are_near_their_observed_share(seattle, size, share):
    rng = np.random.default_rng(size)
    families = [rng.choice(seattle.columns, size, replace=False) for _ in range(60)]
    assert np.mean([errors(seattle, paths, share)[0] for paths in families]) < 0.02


def test_the_most_dependent_real_pairs_beat_independence(seattle):
    pairs = sorted(
        combinations(seattle, 2), key=lambda p: -kendalltau(*seattle[list(p)].T.values)[0]
    )
    ours, independent = np.mean([errors(seattle, pair, 0.5) for pair in pairs[:20]], axis=0)
    assert ours <= 0.6 * independent


def test_observed_shares_lost_packets_and_ties_by_hand():
    delays = {"a": [1, 2, 2, 3, np.nan] * 2, "b": [3, 3, 1, 3, 1] * 2}
    result = assess(Network([Family("f", ["a", "b"])], deadlines=2), delays)
    table = result.parts.loc[1]
    assert table["observed"].to_dict() == {"a": 0.6, "b": 0.4, "f": 0.8, "system": 0.8}
    assert table.loc["f", "independent"] == pytest.approx(1 - 0.4 * 0.6)
    assert "Lost packets count as late" in result.notes[0]


def test_the_path_to_improve_is_the_one_that_the_system_leans_on():
    rng = np.random.default_rng(3)
    late = {"spare1": 0.3, "spare2": 0.3, "only": 0.2}
    delays = {path: 1.0 + (rng.random(20_000) < chance) for path, chance in late.items()}
    result = assess(Network([["spare1", "spare2"], ["only"]], deadlines=[1, 2]), delays)
    assert_allclose(result.gains.loc[1], [0.045 * 0.8, 0.045 * 0.8, 0.1 * 0.91], atol=0.004)
    assert result.system["best_path"].isna().tolist() == [False, True]
    assert result.system["best_path"][1] == "only"


@pytest.mark.parametrize("marginal", ["empirical", "gumbel_min", "weibull"])
@pytest.mark.parametrize("nesting", ["valid", "paper"])
@pytest.mark.parametrize("need", [1, 2, 5])
def test_degenerate_paths_never_give_nan(marginal, nesting, need):
    series = np.random.default_rng(4).exponential(size=40)
    delays = {
        "a": series,
        "twin": series,
        "opposite": 9 - series,
        "flat": [2] * 40,
        "dead": [np.nan] * 40,
    }
    network = Network(Family("f", list(delays), need), marginal=marginal, nesting=nesting)
    result = assess(network, delays)
    figures = result.parts.drop(columns="kind")
    assert ((figures >= 0) & (figures <= 1)).all(axis=None)
    assert np.isfinite(result.gains).all(axis=None)
    assert all(any(name in note for note in result.notes) for name in ("flat", "dead"))


def test_identical_paths_are_no_better_than_one():
    series = np.random.default_rng(5).exponential(size=200).round(1)
    table = assess(Network(Family("f", ["a", "b"])), {"a": series, "b": series}).parts
    assert_allclose(
        table.xs("f", level="name")["reliability"], table.xs("a", level="name")["observed"]
    )


def test_dependence_between_families_is_pointed_out():
    series = np.random.default_rng(6).exponential(size=500)
    result = assess(Network([["a"], ["b"]], deadlines=0.7), {"a": series, "b": series})
    assert "trust the samples. Different families may fail together" in result.notes[0]


def test_a_family_whose_tail_is_missed_is_named():
    rng = np.random.default_rng(8)
    delays = np.exp(0.8 * rng.normal(size=(20_000, 1)) + 0.6 * rng.normal(size=(20_000, 3)))
    result = assess(Network(Family("f", ABC), deadlines=9), pd.DataFrame(delays, columns=ABC))
    assert "contradict the model of 'f'" in result.notes[0]
    assert "Different families" not in result.notes[1]


def test_the_interval_holds_for_rare_failures_in_long_spells():
    rng, held = np.random.default_rng(9), []
    for _ in range(150):
        series = lfilter([(1 - 0.9**2) ** 0.5], [1, -0.9], rng.normal(size=600))[100:]
        row = assess(Network([["a"]], deadlines=11.881), {"a": 10 + series}).system.iloc[0]
        held.append(row["lower"] <= 0.97 <= row["upper"])
    assert np.mean(held) > 0.85


def test_a_dead_path_does_not_erase_negative_dependence():
    series = np.random.default_rng(10).uniform(0, 100, 200)
    delays = {"a": series, "b": 100 - series, "c": [np.nan] * 200}
    assert assess(Network([ABC], deadlines=50), delays).system["reliability"].item() > 0.99


@pytest.mark.parametrize("stickiness", [0, 0.8, 0.95])
def test_the_interval_holds_when_lateness_comes_in_runs(stickiness):
    rng, held = np.random.default_rng(7), []
    for _ in range(200):
        runs = np.cumsum(rng.random(1000) >= stickiness)
        lower, upper = share_interval((rng.random(1001) < 0.8)[runs], 0.9, 0)
        held.append(lower <= 0.8 <= upper)
    assert 0.84 <= np.mean(held) <= 0.96


def test_a_perfect_record_still_has_a_width():
    assert share_interval(np.ones(100, bool), 0.9, 0) == pytest.approx(
        (100 / (100 + 1.645**2), 1), abs=1e-4
    )


def test_the_example_is_what_its_generator_makes_and_is_modelled_well():
    script = example.DELAYS.with_name("simulate.py")
    assert (
        subprocess.check_output([sys.executable, script], text=True) == example.DELAYS.read_text()
    )
    result = assess(*load_example())
    table = result.system
    assert table["reliability"].between(table["lower"], table["upper"]).all()
    assert (table["independent"] > table["upper"]).all()
    assert_frame_equal(pickle.loads(pickle.dumps(result)).parts, result.parts)


def test_a_missing_path_is_named():
    with pytest.raises(InputError, match=r"no path 's14'\. Did you mean"):
        assess(Network([["s11", "s14"]]), load_example()[1])
