"""Time and peak memory of each job at 1, 10 and 100 times its usual size.

python -m benchmarks.scaling [WORD]    only the jobs whose names hold the word
"""

import contextlib
import sys
import tempfile
import tracemalloc

from threadpoolctl import threadpool_limits

from benchmarks.scaling_jobs import JOBS
from benchmarks.tables import show
from benchmarks.timing import duration, least_seconds

FACTORS = 1, 10, 100


def measure(call):
    """Seconds, and the most bytes that Python, NumPy and the kernels held at once."""
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return least_seconds(call, rounds=2)[0], peak


def row(name, size, prepare):
    print(name, file=sys.stderr)
    prepare(size)()
    times, peaks = zip(*(measure(prepare(size * factor)) for factor in FACTORS), strict=True)
    growth = (f"{figures[2] / figures[1]:.1f}x" for figures in (times, peaks))
    megabytes = ", ".join(f"{peak / 1e6:.{2 if peak < 1e6 else 0}f}" for peak in peaks)
    return name.format(f"{size:,}"), ", ".join(map(duration, times)), megabytes, *growth


def main(word=""):
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = [row(*job) for job in JOBS if word in job[0]]
    show(("Job, at 1x", "Time at 1x, 10x, 100x", "MB", "Last rise: time", "Memory"), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
