"""Memory and time of a long sweep, and the first run's time, each in a process of its own."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time

import cpsrel
from benchmarks import workloads


def long_sweep(points, irregular):
    """Seconds, and the megabytes by which the peak rose after the import."""
    # A spawned process would inherit this one's peak.
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(_long_sweep, (points, irregular))


def _long_sweep(points, irregular):
    sweep = cpsrel.bandwidth_sweep
    imported = peak_megabytes()
    sweep(*workloads.long_series(100, irregular))
    arguments = workloads.long_series(points, irregular)
    began = time.perf_counter()
    sweep(*arguments, threads=1)
    return time.perf_counter() - began, peak_megabytes() - imported


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def first_run_seconds():
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "cpsrel", "fit", "tomcat5_masked"]
        began = time.perf_counter()
        subprocess.run(
            command, env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True, capture_output=True
        )
        return time.perf_counter() - began
