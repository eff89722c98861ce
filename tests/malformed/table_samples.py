"""A small, clean table for each shape that a reader knows, and how to read and to run it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import cpsrel
from cpsrel import health, network, systems


class Sample(NamedTuple):
    text: str
    """Rows parted by spaces, in which _ stands for a space."""
    read: Callable
    command: Callable

    @property
    def rows(self):
        return [row.replace("_", " ").split(",") for row in self.text.split()]


def _plain(*arrays):
    return repr([np.asarray(array).tolist() for array in arrays])


def _failures(path):
    data = cpsrel.read_failures(path)
    arrays = data.time, data.counts, data.masked, data.candidate_counts, data.components
    return _plain(*arrays, data.start), (data.reading, *data.notes)


def _delays(path, paths=None):
    data = network.read_delays(path, paths=paths)
    return _plain(data.values, data.paths), (data.reading, *data.notes)


def _lifetimes(path):
    data = systems.read_lifetimes(path)
    return _plain(data.lower, data.upper, data.counts), (data.reading, *data.notes)


def _beside(path, text):
    description = path.with_name("description.toml")
    description.write_text(text.replace("TABLE", path.name))
    return description


_HEALTH = """
indicators.load = { layer = "software", better = "lower", min = 0, max = 100 }
indicators.lag = { layer = "communication", better = "lower", min = 0, max = 50 }
prediction = { failures = "down", horizon = "2 h", coefficients = { intercept = -2 } }
"""
_CHAIN = """
unit = "hour"
[chains.link]
signals = "TABLE"
transitions = { "up -> failed" = { base = 0.01, load = 1e-4, lag = 1e-3 }, "failed -> up" = 1 }
"""
_CASES = 'naive_bayes = { table = "TABLE", target = "cause" }'
_NETWORK = 'deadlines = [9]\nfamilies.both.paths = ["a", "b"]'


def _telemetry(path):
    model = health.read_model(_beside(path, _HEALTH))
    data = health.read_telemetry(path, model)
    # An assessment notes how many readings are missing, as huge ones are too.
    missing = (~(np.abs([*data._columns, data._down]) < 1e30)).sum()
    return _plain(*data._columns, data._ticks, data._down), (data.reading, *data.notes, missing)


def _signals(path):
    record = systems.read_system(_beside(path, _CHAIN))._record
    return _plain(record.times, record.readings), (record.reading, *record.notes)


def _cases(path):
    model = systems.read_system(_beside(path, _CASES))
    return _plain(*(node.table for node in model._nodes)), model.notes


FAILURES = _failures, lambda path: ["fit", path, "--model", "GO", "--no-held-out"]
DELAYS = partial(_delays, paths=["a", "b"]), lambda path: ["network", _beside(path, _NETWORK), path]
# The command reads only the network's paths, so it passes over some damage that these refuse.
ALL_DELAYS = _delays, lambda _: None
LIFETIMES = _lifetimes, lambda path: ["life", path]
TELEMETRY = _telemetry, lambda path: ["health", _beside(path, _HEALTH), path]
SIGNALS = _signals, lambda path: ["system", _beside(path, _CHAIN)]
CASES = _cases, lambda path: ["system", _beside(path, _CASES)]

_DELAYS = [(t, 5.5 + 7 * t % 5, 6.25 + 3 * t % 7) for t in range(1, 13)]
_WIDE = "time,a_(ms),b_(ms) " + " ".join(f"{t},{a},{b}" for t, a, b in _DELAYS)
_LONG = "time,path,delay " + " ".join(f"{t},a,{a} {t},b,{b}" for t, a, b in _DELAYS)
SAMPLES = {
    "counts": Sample(
        "week,net,disk,masked 1,14,2,1 2,9,6,0 3,11,1,2 4,5,3,0 5,6,0,1 6,2,1,0", *FAILURES
    ),
    "cumulative": Sample("day,cumulative_failures 1,13 2,21 3,30 4,34 5,37 6,38", *FAILURES),
    "dated counts": Sample(
        "month,bugs 2024-01,12 2024-02,7 2024-03,9 2024-04,4 2024-05,5 2024-06,1", *FAILURES
    ),
    "failure times": Sample("failure_time 3.5 8 14.25 30 47 81", *FAILURES),
    "gaps": Sample("FN,IF,FT 1,3,3 2,30.5,33.5 3,7,40.5 4,12,52.5 5,40,92.5 6,61,153.5", *FAILURES),
    "gaps with causes": Sample(
        "FN,IF,cause 1,3,net 2,30.5,disk 3,7,net 4,12,net 5,40,disk 6,61,net", *FAILURES
    ),
    "log": Sample(
        "created,component,summary 2024-03-01_10:00,net,slow 2024-03-02_11:30,disk,full "
        "2024-03-02_15:00,net,down 2024-03-05_09:10,disk,hot 2024-03-09_08:00,net,lag "
        "2024-03-20_17:45,net,reset",
        *FAILURES,
    ),
    "long counts": Sample(
        "month,component,failures 1,net,9 1,disk,4 2,net,5 2,disk,6 3,net,2 3,disk,1", *FAILURES
    ),
    "wide delays": Sample(_WIDE, *DELAYS),
    "long delays": Sample(_LONG, *DELAYS),
    "all wide delays": Sample(_WIDE, *ALL_DELAYS),
    "all long delays": Sample(_LONG, *ALL_DELAYS),
    "ages": Sample(
        "id,hours,failed P1,1005,0 P2,555.5,1 P3,953,1 P4,120,1 P5,2000,0 P6,731,1", *LIFETIMES
    ),
    "ages alone": Sample("hours 1005 555.5 953 120 2000 731", *LIFETIMES),
    "inspections": Sample(
        "lower,upper,count 0,100,3 100,200,5 200,300,4 300,400,2 400,500,1 500,600,2", *LIFETIMES
    ),
    "telemetry": Sample(
        "time,load,lag,down 2025-01-01_00:00,37.5,12,0 2025-01-01_01:00,47,14.5,0 "
        "2025-01-01_02:00,90,41,1 2025-01-01_03:00,52,13,0 2025-01-01_04:00,44,11,0 "
        "2025-01-01_05:00,41,15,0",
        *TELEMETRY,
    ),
    "telemetry by hours": Sample(
        "hours,load,lag,down 1,37.5,12,0 2,47,14.5,0 3,90,41,1 4,52,13,0 5,44,11,0 6,41,15,0",
        *TELEMETRY,
    ),
    "signals": Sample(
        "date,clock,load,lag 2025-03-03,00:00,37.5,12 2025-03-03,01:00,47,14.5 "
        "2025-03-03,02:00,90,41 2025-03-03,03:00,52,13 2025-03-03,04:00,44,11",
        *SIGNALS,
    ),
    "signals by minutes": Sample(
        "time_(min),load,lag 0,37.5,12 30,47,14.5 60,90,41 90,52,13 120,44,11 150,41,15", *SIGNALS
    ),
    "cases": Sample(
        "cause,hot,noise wear,yes,high wear,yes,low attack,no,low wear,no,high attack,no,low "
        "attack,yes,high",
        *CASES,
    ),
}
