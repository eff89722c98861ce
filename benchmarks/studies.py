"""What running a study costs: its rate, its memory, and a cluster's overhead for each chunk.

Run as `python -m benchmarks.studies`, or name some of `threads`, `memory` and `cluster`.
"""

import multiprocessing
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil

import cpsrel
from benchmarks.footprint import peak_megabytes
from benchmarks.tables import show
from tests.studies.runs.loopback import Cluster

GO = {"model": "GO", "a": 200, "b": 0.05}
POOLED = {"truth": GO, "length": 40, "estimators": "GO", "coverage": False}
MASKED = POOLED | {"truth": dict.fromkeys("xyz", GO), "masking": 0.3, "estimators": "GO_SRM"}
REPEATS = 3


def timed(described, replicates, **options):
    """Seconds in all, seconds of this process's own work, and the bytes of a chunk."""
    with tempfile.TemporaryDirectory() as out:
        began, worked = time.perf_counter(), time.process_time()
        cpsrel.run_study(described | {"replicates": replicates}, out, **options)
        seconds = time.perf_counter() - began, time.process_time() - worked
        return *seconds, statistics.mean(path.stat().st_size for path in Path(out).glob("chunks/*"))


def threads():
    rows = []
    for name, described, replicates in [("GO", POOLED, 10**6), ("GO_SRM", MASKED, 50_000)]:
        timed(described, 100)
        one, two = (
            min(timed(described, replicates, threads=count)[0] for _ in range(REPEATS))
            for count in (1, 2)
        )
        rates = (f"{replicates / seconds:,.0f}" for seconds in (one, two))
        rows.append([name, f"{replicates:,}", *rates, f"{one / two:.2f}"])
    show(["Estimator", "Replicates", "A second, one thread", "Two threads", "Ratio"], rows)


def memory():
    rows = []
    for replicates in (10**5, 10**6, 10**7):
        # A spawned process would inherit this one's peak.
        with multiprocessing.get_context("forkserver").Pool(1) as pool:
            warm, peak = pool.apply(_peaks, (replicates,))
        rows.append([f"{replicates:,}", f"{warm:.0f}", f"{peak:.0f}"])
    show(["Replicates", "MB once loaded", "Peak MB, with the summary"], rows)


def _peaks(replicates):
    timed(POOLED, 100, threads=2)
    warm = peak_megabytes()
    timed(POOLED, replicates, threads=2)
    return warm, peak_megabytes()


def cluster():
    """The same chunks on one thread and on one worker. The difference is the cluster's."""
    rows = []
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as started:
        started.add_workers(1)
        scheduler = psutil.Process(started.scheduler.pid)
        for described, size, chunks in [
            (POOLED, 1, 1000),
            (MASKED, 15_000, 8),
            (POOLED, 70_000, 20),
        ]:
            timed(described, 100), timed(described, 100, scheduler=started.client)
            trials = []
            for _ in range(REPEATS):
                near = timed(described, size * chunks, threads=1, chunk_size=size)[0]
                before = sum(scheduler.cpu_times()[:2])
                far, own, stored = timed(
                    described, size * chunks, scheduler=started.client, chunk_size=size
                )
                trials.append([near, far, sum(scheduler.cpu_times()[:2]) - before, own])
            each = [1000 * min(column) / chunks for column in zip(*trials, strict=True)]
            label = f"{size:,} of {described['estimators']}"
            rows.append([label, f"{stored / 1000:,.0f}", *(f"{value:.1f}" for value in each)])
    headers = ["Chunk", "kB", "ms on a thread", "ms on a worker"]
    show([*headers, "Scheduler's CPU ms", "Client's CPU ms, with the summary"], rows)


if __name__ == "__main__":
    for measure in (threads, memory, cluster):
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            measure()
