"""Keeps the workers busy, and stores each chunk as it comes back."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice

from cpsrel.studies.execution.cutting import Cutter, cost_of
from cpsrel.studies.execution.workers import Computed, Workers
from cpsrel.studies.plans import Plan, Stretch
from cpsrel.studies.storage.chunks import Chunks
from cpsrel.studies.storage.claiming import storing

# One to compute and one to follow it. More would only take memory.
_CHUNKS_A_THREAD = 2
_PATIENCE_SECONDS = 0.5


def dispatch(
    plan: Plan,
    left: Sequence[Stretch],
    workers: Workers,
    chunks: Chunks,
    chunk_size: int | None,
    progress: Callable[[float], None],
) -> None:
    cutter = Cutter(left, chunk_size)
    waiting = iter(cutter)
    pending: dict[Future[Computed], Stretch] = {}
    whole = cost_of(plan.stretches)
    done = whole - cost_of(left)
    while True:
        progress(done / whole)
        cutter.at_once = _CHUNKS_A_THREAD * max(workers.threads(), 1)
        for chunk in islice(waiting, max(cutter.at_once - len(pending), 0)):
            pending[workers.submit(plan.manifest.kind, plan.inputs(chunk.span))] = chunk
        if not pending:
            return
        for future in wait(pending, _PATIENCE_SECONDS, FIRST_COMPLETED).done:
            chunk = pending.pop(future)
            content, seconds = workers.result(future)
            with storing(chunks.folder):
                chunks.write(chunk.span, content)
            cutter.learn(chunk, seconds)
            done += cost_of([chunk])
