"""Prints simulated_signals.csv: a week of hourly readings, every one of them simulated."""

import sys

import numpy as np
import pandas as pd

HOURS = np.arange(7 * 24 + 1)
ATTACK = (HOURS >= 80) & (HOURS < 98)


def main() -> None:
    rng = np.random.default_rng(6)
    daily = 0.5 - 0.25 * np.cos(2 * np.pi * (HOURS - 2) / 24)
    load = np.clip(daily + 0.2 * ATTACK + rng.normal(0, 0.04, len(HOURS)), 0, 1)
    columns = {
        "latency (ms)": ((8 + 20 * load**2 + 40 * ATTACK) * rng.lognormal(0, 0.15, len(HOURS))),
        "packet_loss (%)": rng.gamma(2, 0.1 + 1.2 * ATTACK),
        "cyber_alerts": rng.poisson(0.05 + 3 * ATTACK),
        "load": load,
    }
    times = pd.date_range("2025-03-03", periods=len(HOURS), freq="h", name="time")
    table = pd.DataFrame(columns, times).round(2)
    table.to_csv(sys.stdout, date_format="%Y-%m-%d %H:%M", lineterminator="\n")


if __name__ == "__main__":
    main()
