"""Prints three_loops.csv. Every delay in it is simulated."""

import sys

import numpy as np
import pandas as pd
from numpy.typing import NDArray

SAMPLES, LOST, PERSISTENCE = 500, 0.004, 0.6


def congestion(rng: np.random.Generator) -> NDArray[np.float64]:
    """Mostly light and at times heavy, and like that of the sample before."""
    load = rng.normal(size=SAMPLES)
    for row in range(1, SAMPLES):
        load[row] = PERSISTENCE * load[row - 1] + (1 - PERSISTENCE**2) ** 0.5 * load[row]
    return np.exp(0.8 * load)


def main() -> None:
    rng, columns = np.random.default_rng(4), {}
    for loop in (1, 2, 3):
        families = {(f"s{loop}1", f"s{loop}2", f"s{loop}3"): 1}
        for hops, route in enumerate(["direct", "via1", "via2"], 1):
            families[f"a{loop}1_{route}", f"a{loop}2_{route}"] = hops
        for paths, hops in families.items():
            shared = congestion(rng) * (2 + loop)
            for path in paths:
                delay = hops * rng.uniform(3, 5) + shared + rng.gamma(2, 0.7, SAMPLES)
                columns[f"{path} (ms)"] = np.where(rng.random(SAMPLES) < LOST, np.nan, delay)
    table = pd.DataFrame(columns, pd.RangeIndex(1, SAMPLES + 1, name="sample"))
    table.to_csv(sys.stdout, float_format="%.1f", na_rep="lost", lineterminator="\n")


if __name__ == "__main__":
    main()
