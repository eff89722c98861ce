"""Lays a model out for the kernel, and carries what one chunk of rows leaves to the next."""

import numpy as np
from numpy.typing import NDArray

from cpsrel import _checks as checks
from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.health.clock import RECENT_STEPS, Clock, spelt
from cpsrel.health.model import RISKS, Model
from cpsrel.health.telemetry import Telemetry
from cpsrel.kernels.health import layout as at
from cpsrel.kernels.health.runs import NO_RUN, drop_stuck
from cpsrel.kernels.health.scoring import SPARE_ROWS, score_rows
from cpsrel.kernels.lanes import padded
from cpsrel.kernels.threads import run_tasks

Counts = NDArray[np.int64]
_TASK_ROWS = 2**16
"""More than the longest window, so that a task can score the window before it afresh."""


class Engine:
    def __init__(self, model: Model, threads: int | None) -> None:
        self.model = model
        self.threads = None if threads is None else checks.whole_number("threads", threads, 1)
        self.clock: Clock | None = None
        self.rows = 0
        self.recent = np.empty(0)
        """The ticks of the last rows."""
        # Before the record R* counts as 0, so that nothing falls within the first window.
        self._past = np.zeros((2, model.prediction.window))
        self._runs = np.tile(NO_RUN, (len(model.indicators), 1))

        names, theta = list(model.weights), model.prediction.coefficients or {}
        self.homes = np.array([names.index(home) for home in model._homes])
        rules = [own._rule() for own in model.indicators]
        width = max(map(len, rules))
        self.rules = np.array([rule + [np.inf] * (width - len(rule)) for rule in rules])
        risks = [theta.get(n.casefold(), 0.0) * (n.casefold() in RISKS) for n in names]
        totals = np.bincount(self.homes, self.rules[:, at.WEIGHT])
        self.layers = np.column_stack([list(model.weights.values()), totals, risks])
        pairs = [[names.index(name) for name in pair] for pair in model.coupling]
        self._pairs = np.array(pairs, np.int64).reshape(-1, 2)
        self._gammas = np.array(list(model.coupling.values()), np.float64)
        terms = (
            theta.get(n, 0.0) for n in ("intercept", "unreliability", "degradation", "anomaly")
        )
        self._terms = np.array([model.nu, model.prediction.rho, *terms])

    def ticks(self, data: Telemetry) -> Floats:
        """The times of the next rows, which must carry on from the last."""
        if self.clock and self.clock.kind != data.clock.kind:
            raise InputError(f"the times were {self.clock.kind}, and are now {data.clock.kind}")
        if data.ticks is None:
            return np.arange(self.rows + 1.0, self.rows + 1 + len(data))
        joined = np.concatenate([self.recent[-1:], data.ticks]) if self.rows else data.ticks
        if (backward := joined[1:] <= joined[:-1]).any():
            row = int(backward.argmax())
            one, other = map(spelt, data.clock.times(joined[row : row + 2]))
            raise InputError(f"the times must rise, but {one} is followed by {other}")
        return data.ticks

    def run(self, data: Telemetry, ticks: Floats, series: int) -> tuple[Floats, Counts]:
        """The first `series` rows of the kernel's output, and each indicator's missing readings."""
        count, window = len(data), self._past.shape[1]
        columns = [self._unstuck(k, column) for k, column in enumerate(data.columns)]
        strides = [column.strides[0] // 8 if count > 1 else 1 for column in columns]
        sources = np.column_stack([[c.ctypes.data for c in columns], strides, self.homes])
        out, unwanted = np.empty((series, count)), np.empty((0, count))
        earlier = np.concatenate([np.full(window, -np.inf), self.recent])[-window:]

        def task(first: int) -> tuple[Counts, Floats]:
            last = min(first + _TASK_ROWS, count)
            if series == 1:
                return self._score(sources, first, last, np.empty(0), self._past, out)
            past, elapsed = self._past, np.ones(padded(last - first))
            if first:
                unused = np.ones(padded(window))
                past = self._score(sources, first - window, first, unused, past, unwanted)[1]
                then = ticks[first - window : last - window]
            else:
                then = np.concatenate([earlier, ticks[:last]])[:last]
            np.subtract(ticks[first:last], then, out=elapsed[: last - first])
            elapsed *= 1 / data.clock.rate_ticks
            return self._score(sources, first, last, elapsed, past, out)

        results = run_tasks(task, range(0, count, _TASK_ROWS), self.threads)
        if results:
            kept = max(window, RECENT_STEPS + 1)
            self.recent = np.concatenate([self.recent, ticks[-kept:]])[-kept:]
            self.clock, self.rows, self._past = data.clock, self.rows + count, results[-1][1]
        return out, sum((own for own, _ in results), np.zeros(len(columns), np.int64))

    def _unstuck(self, k: int, column: Floats) -> Floats:
        if (rows := self.model.indicators[k].stuck) is None:
            return column
        kept = np.empty(len(column))
        drop_stuck(np.ascontiguousarray(column), self.rules[k], rows, self._runs[k], kept)
        return kept

    def _score(
        self, sources: Counts, first: int, last: int, elapsed: Floats, past: Floats, out: Floats
    ) -> tuple[Counts, Floats]:
        """The counts of missing readings, and the window of R* that ends with these rows."""
        count, window = last - first, past.shape[1]
        history = np.empty((2, window + len(elapsed)))
        history[:, :window] = past
        work = _aligned_blocks(max(len(out), at.LAYERS + len(self.layers)))
        sums = _aligned_blocks(len(self.layers) + SPARE_ROWS)
        missing = np.zeros(len(sources), np.int64)
        model = self.rules, self.layers, self._pairs, self._gammas, self._terms
        score_rows(sources, *model, first, count, elapsed, history, work, sums, missing, out)
        return missing, history[:, count : count + window].copy() if len(elapsed) else past


def _aligned_blocks(count: int) -> Floats:
    """Lanes that straddle two cache lines take twice as long to store."""
    spare = np.empty(count * at.BLOCK + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: count * at.BLOCK].reshape(count, at.BLOCK)
