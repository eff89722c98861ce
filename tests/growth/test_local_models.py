import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cpsrel
from cpsrel import FailureData, InputError

TIME = np.arange(1.0, 61)
RATES = {"app": lambda t: 40 * np.exp(-t / 25), "disk": lambda t: 4 + t / 5}


def masked_record(seed):
    rng = np.random.default_rng(seed)
    full = np.column_stack([rng.poisson(rate(TIME - 0.5)) for rate in RATES.values()])
    hidden = rng.binomial(full, 0.4)
    return FailureData.from_counts(TIME, full - hidden, masked=hidden.sum(axis=1), components=RATES)


def test_bands_hold_for_the_system_and_each_component():
    held, at = [], np.array([5.0, 20, 40, 60])
    for seed in range(25):
        fit = cpsrel.fit(masked_record(seed), "LL_SRM")
        truths = [(fit.components[name], rate(at)) for name, rate in RATES.items()]
        truths.append((fit, sum(truth for _, truth in truths)))
        bands = [(part.band(at), truth) for part, truth in truths]
        held.append([(band["lower"] <= truth) & (truth <= band["upper"]) for band, truth in bands])
    shares = np.mean(held, axis=(0, 2))
    assert ((shares > 0.83) & (shares < 0.99)).all()


def test_a_component_without_failures_has_a_band_above_zero():
    data = FailureData.from_counts(range(1, 9), {"app": [9, 7, 8, 5, 3, 4, 1, 2], "disk": [0] * 8})
    disk = cpsrel.fit(data, "LL_SRM").components["disk"]
    estimate, lower, upper = disk.band(8).iloc[0]
    assert (disk.status, estimate) == ("unidentified", 0)
    assert lower == 0 < upper < 2


@pytest.mark.parametrize("model", ["LL", "LL_SRM", "GPR"])
def test_either_method_gives_the_same_fit_and_it_pickles(tomcat5, model):
    fit = cpsrel.fit(tomcat5, model)
    other = pickle.loads(pickle.dumps(cpsrel.fit(tomcat5, model, method="ml")))
    assert_allclose(other.mean([10, 40, 45]), fit.mean([10, 40, 45]))
    assert cpsrel.compare(tomcat5, [model, "GO"]).loc[model, "group"] == "smoothers"


def test_what_a_smoother_lacks_is_refused(tomcat5):
    with pytest.raises(InputError, match="intensity only"):
        cpsrel.fit(tomcat5, "LL").band(3, "mean")
    with pytest.raises(InputError, match="mixes curves with a smoother"):
        cpsrel.fit(tomcat5, cpsrel.Additive({"F1": "GO", "F2": "LL", "F3": "GO"}), method="ml")
