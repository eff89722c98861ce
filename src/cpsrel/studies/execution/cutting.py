"""Cuts the work that is left into chunks. No result depends on where the cuts fall."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from cpsrel.studies.plans import Span, Stretch

_CHUNK_SECONDS = 1.0
_FASTEST_GROWTH = 32
_FINEST_DIVISION = 16


def remaining(stretches: Sequence[Stretch], stored: Iterable[Span]) -> list[Stretch]:
    """`stored` is in order, without overlaps."""
    by_part: dict[int, list[Span]] = {}
    for span in stored:
        by_part.setdefault(span.part, []).append(span)
    gaps = []
    for stretch in stretches:
        part, first, stop = stretch.span
        for span in [*by_part.get(part, ()), Span(part, stop, stop)]:
            if first < min(span.first, stop):
                gaps.append(replace(stretch, span=Span(part, first, min(span.first, stop))))
            first = max(first, span.stop)
    return gaps


def cost_of(stretches: Iterable[Stretch]) -> float:
    return sum(stretch.cost * stretch.span.size for stretch in stretches)


class Cutter:
    """Chunks of `size` items, or without one, of about a second each.

    A fit takes from a microsecond to a second, so sizes are learnt from the chunks that finish.
    Only items of equal cost learn from each other, since a smoother's time outgrows its cost.
    """

    def __init__(self, stretches: Sequence[Stretch], size: int | None) -> None:
        self._stretches, self._size = stretches, size
        self._learnt = {stretch.cost: 1 for stretch in stretches}
        self._uncut = cost_of(stretches)
        self.at_once = 1
        """How many chunks may be under way."""

    def __iter__(self) -> Iterator[Stretch]:
        for stretch in self._stretches:
            part, first, stop = stretch.span
            while first < stop:
                size = min(self._size, stretch.most) if self._size else self._size_in(stretch)
                span = Span(part, first, min(first + size, stop))
                self._uncut -= stretch.cost * span.size
                yield replace(stretch, span=span)
                first = span.stop

    def learn(self, chunk: Stretch, seconds: float) -> None:
        speedup = min(_CHUNK_SECONDS / max(seconds, 1e-6), _FASTEST_GROWTH)
        # A quick chunk may be mostly overhead, so only a slow one makes the next smaller.
        fewest = 1 if speedup < 1 else self._learnt[chunk.cost]
        self._learnt[chunk.cost] = max(int(speedup * chunk.span.size), fewest)

    def _size_in(self, stretch: Stretch) -> int:
        """Chunks shrink toward the end, so that the workers finish together."""
        full = min(self._learnt[stretch.cost], stretch.most)
        share = int(self._uncut / stretch.cost / self.at_once)
        return max(min(full, share), full // _FINEST_DIVISION, 1)
