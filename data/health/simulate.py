"""Prints simulated_plant.csv. Every reading and every failure in it is simulated."""

import sys

import numpy as np
import pandas as pd

ROWS = 2016
# Each column's usual level, its noise, and its rise at the height of an episode.
COLUMNS = {
    "vibration": (2.2, 0.25, 5.5),
    "bearing_temperature": (58, 1.5, 26),
    "sensor_drift": (0.3, 0.08, 0),
    "latency": (14, 2, 75),
    "jitter": (2.5, 0.6, 15),
    "packet_loss": (0.3, 0.1, 4),
    "cpu_load": (42, 5, 0),
    "control_error": (0.8, 0.2, 2.5),
    "failed_logins": (0.3, 0.6, 0),
    "overrides": (0.1, 0.3, 0),
    "humidity": (45, 2, 0),
}
COUNTS = "failed_logins", "overrides"
# Bearings wear for a day before each of these rows, and most then stop the plant for two hours.
WEAR, SURVIVED = (150, 340, 520, 700, 900, 1290, 1560, 1750, 1930), (520, 1750)
NETWORK_FAULT, DEAD_SENSOR, GAP = slice(1080, 1152), slice(420, 432), range(780, 804)


def main() -> None:
    rng, wear, fault = np.random.default_rng(7), np.zeros(ROWS), np.zeros(ROWS)
    down = np.zeros(ROWS, int)
    for row in WEAR:
        wear[row - 24 : row] = np.linspace(0, rng.uniform(0.75, 1), 24)
        down[row : row + 2] = row not in SURVIVED
    fault[NETWORK_FAULT] = rng.uniform(0.8, 1, 72)
    table = pd.DataFrame(index=pd.date_range("2025-01-01", periods=ROWS, freq="h", name="time"))
    for name, (level, noise, rise) in COLUMNS.items():
        episode = wear if name in ("vibration", "bearing_temperature") else fault
        readings = np.maximum(rng.normal(level, noise, ROWS) + rise * episode, 0)
        table[name] = readings.round().astype(int) if name in COUNTS else readings
    table.loc[table.index[DEAD_SENSOR], "sensor_drift"] = np.nan
    table["down"] = down
    table.drop(table.index[GAP]).to_csv(
        sys.stdout,
        float_format="%.3g",
        na_rep="n/a",
        date_format="%Y-%m-%d %H:%M",
        lineterminator="\n",
    )


if __name__ == "__main__":
    main()
