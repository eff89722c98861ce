"""Where chunks are computed."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from cpsrel.kernels.threads import usable_cores
from cpsrel.studies.execution.tasks import compute_chunk

Computed = tuple[bytes, float]


class Workers(Protocol):
    def threads(self) -> int:
        """How many chunks can be computed at once, just now."""

    def submit(self, kind: str, inputs: tuple[Any, ...]) -> Future[Computed]: ...

    def result(self, future: Future[Computed]) -> Computed: ...


class _Threads:
    def __init__(self, pool: ThreadPoolExecutor, count: int) -> None:
        self._pool, self._count = pool, count

    def threads(self) -> int:
        return self._count

    def submit(self, kind: str, inputs: tuple[Any, ...]) -> Future[Computed]:
        return self._pool.submit(compute_chunk, kind, inputs)

    def result(self, future: Future[Computed]) -> Computed:
        return future.result()


@contextmanager
def local_threads(count: int | None) -> Iterator[Workers]:
    count = count or usable_cores()
    pool = ThreadPoolExecutor(count)
    try:
        yield _Threads(pool, count)
    finally:
        pool.shutdown(cancel_futures=True)
