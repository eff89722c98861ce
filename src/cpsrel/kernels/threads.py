"""Spreads serial kernels over Python threads, which is safe inside other people's process pools."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    threads: int | None,
    progress: Callable[[float], None] | None = None,
) -> list[Result]:
    """`work` for each task, in order. Callers cut tasks without regard to `threads`.

    Control returns to Python after each task, for Ctrl-C and to give `progress` the share done.
    """
    workers = min(threads or usable_cores(), len(tasks))
    # A pool that outlived the call would be left without its threads in a forked child.
    pool = ThreadPoolExecutor(workers) if workers > 1 else None
    results = []
    try:
        for result in pool.map(work, tasks) if pool else map(work, tasks):
            results.append(result)
            if progress:
                progress(len(results) / len(tasks))
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return results
