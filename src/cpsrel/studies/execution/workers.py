"""Where chunks are computed."""

from concurrent.futures import Future
from contextlib import AbstractContextManager, closing
from queue import SimpleQueue
from threading import Thread
from typing import Any, Protocol

from cpsrel.kernels.threads import usable_cores
from cpsrel.studies.execution.tasks import compute_chunk

Computed = tuple[bytes, float]


class Workers(Protocol):
    def threads(self) -> int:
        """How many chunks can be computed at once, just now."""

    def submit(self, kind: str, inputs: tuple[Any, ...]) -> Future[Computed]: ...

    def result(self, future: Future[Computed]) -> Computed: ...


_Job = tuple[Future[Computed], str, tuple[Any, ...]]


class _Threads:
    """Plain threads, as a ThreadPoolExecutor refuses all work once the main thread has ended."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._started: list[Thread] = []
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._closing = False

    def threads(self) -> int:
        return self._count

    def submit(self, kind: str, inputs: tuple[Any, ...]) -> Future[Computed]:
        if len(self._started) < self._count:
            self._start_another()
        future: Future[Computed] = Future()
        if self._started:
            self._jobs.put((future, kind, inputs))
        else:
            future.set_result(compute_chunk(kind, inputs))
        return future

    def result(self, future: Future[Computed]) -> Computed:
        return future.result()

    def close(self) -> None:
        """Waits for the chunks that are begun, and drops the others."""
        self._closing = True
        self._jobs.put(None)
        for thread in self._started:
            thread.join()

    def _start_another(self) -> None:
        thread = Thread(target=self._work)
        try:
            thread.start()
        except RuntimeError:  # The process may have no more threads, or is shutting down.
            self._count = len(self._started)
        else:
            self._started.append(thread)

    def _work(self) -> None:
        while (job := self._jobs.get()) and not self._closing:
            future, kind, inputs = job
            try:
                future.set_result(compute_chunk(kind, inputs))
            except BaseException as error:
                future.set_exception(error)
        # Each thread that ends wakes the next.
        self._jobs.put(None)


def local_threads(count: int | None) -> AbstractContextManager[Workers]:
    return closing(_Threads(count or usable_cores()))
