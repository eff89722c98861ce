import tomllib

import numpy as np
import pytest

from cpsrel._bundled import data_folder


def test_the_documented_conclusions_hold_on_a_few_replicates(study):
    described = tomllib.loads((data_folder() / "studies" / "masking.toml").read_text("utf-8"))
    dependent = described["masking"][7]
    result = study(described | {"masking": [0.3, dependent], "replicates": 400, "coverage": False})
    rare = result.tables["estimates"].query("component == 'rare' and quantity == 'mean'")
    rare = rare.set_index(["scenario", "estimator"])

    # Under masking by cause, each interval's failures are shared as its known ones are.
    times = np.arange(41)
    rises = np.array(
        [-c["a"] * np.diff(np.exp(-c["b"] * times)) for c in described["truth"].values()]
    )
    known = rises * (1 - np.array(list(dependent.values())))[:, None]
    expected = (known[2] / known.sum(axis=0) * rises.sum(axis=0) - rises[2]).sum()
    for name in ("proportional", "likelihood"):
        for scenario, bias in enumerate([0, expected]):
            row = rare.loc[scenario, name]
            assert row.bias == pytest.approx(bias, abs=4 * row.bias_error)
    assert rare.bias[0, "truncated"] > 0.5 * rare.true[0, "truncated"]
