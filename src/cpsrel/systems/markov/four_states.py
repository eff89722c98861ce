"""The chain of four states that degrades and recovers by one state at a time."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from cpsrel.errors import InputError

STATES = "normal", "degraded", "critical", "failed"


def rates(degradation: Any, recovery: Any) -> dict[tuple[str, str], Any]:
    downward = list(pairwise(STATES))
    upward = [(worse, better) for better, worse in downward]
    return _paired("degradation", downward, degradation) | _paired("recovery", upward, recovery)


def _paired(name: str, edges: list[tuple[str, str]], given: Any) -> dict[tuple[str, str], Any]:
    listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping | set)
    if not listed or len(own := list(given)) != len(edges):
        order = ", ".join(" -> ".join(edge) for edge in edges)
        raise InputError(f"{name} must be a list of three rates ({order}), not {given!r:.60}")
    return dict(zip(edges, own, strict=True))
