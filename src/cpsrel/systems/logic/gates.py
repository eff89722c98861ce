"""The parts of block diagrams and fault trees. Each stands for a failure, so they mix freely."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any

from cpsrel import _checks as checks
from cpsrel.errors import InputError


class Kind(Enum):
    AT_LEAST = auto()
    """Of which AND, OR and the constants are cases."""
    NOT = auto()
    XOR = auto()


class Gate:
    """Its inputs are other gates and names. A name that recurs is one and the same unit."""

    def __init__(self, kind: Kind, inputs: "tuple[Gate | str, ...]", least: int = 0) -> None:
        self._kind, self._inputs, self._least = kind, inputs, least

    def __repr__(self) -> str:
        shown = (repr(part) if isinstance(part, str) else "..." for part in self._inputs)
        return f"<{type(self).__name__} of {', '.join(shown)}>"


def constant(failed: bool) -> Gate:
    return Gate(Kind.AT_LEAST, (), 0 if failed else 1)


def _listed(parts: tuple[Any, ...]) -> tuple[Gate | str, ...]:
    if len(parts) == 1 and isinstance(parts[0], Iterable) and not isinstance(parts[0], str):
        parts = tuple(parts[0])
    if not parts:
        raise InputError("a block or gate needs at least one input")
    for position, part in enumerate(parts, 1):
        if not isinstance(part, Gate | str):
            raise InputError(f"input {position} must be a name, block or gate, not {part!r:.60}")
    return parts


Input = Gate | str | Iterable[Gate | str]


class Or(Gate):
    """Occurs if any input does."""

    def __init__(self, *inputs: Input) -> None:
        super().__init__(Kind.AT_LEAST, _listed(inputs), 1)


class And(Gate):
    """Occurs if all its inputs do."""

    def __init__(self, *inputs: Input) -> None:
        parts = _listed(inputs)
        super().__init__(Kind.AT_LEAST, parts, len(parts))


class AtLeast(Gate):
    """Occurs if at least `k` of its inputs do."""

    def __init__(self, k: int, *inputs: Input) -> None:
        parts = _listed(inputs)
        super().__init__(Kind.AT_LEAST, parts, checks.whole_number("k", k, 1, len(parts)))


class Not(Gate):
    """Occurs if its input does not."""

    def __init__(self, input: Gate | str) -> None:
        if len(parts := _listed((input,))) > 1:
            raise InputError(f"a NOT gate has one input, not {len(parts)}")
        super().__init__(Kind.NOT, parts)


class Xor(Gate):
    """Occurs if an odd number of its inputs do."""

    def __init__(self, *inputs: Input) -> None:
        super().__init__(Kind.XOR, _listed(inputs))


class Series(Or):
    """Works if all its parts work."""


class Parallel(And):
    """Works if any of its parts works."""


class KOfN(Gate):
    """Works if at least `k` of its parts work."""

    def __init__(self, k: int, *inputs: Input) -> None:
        parts = _listed(inputs)
        spares = len(parts) - checks.whole_number("k", k, 1, len(parts))
        super().__init__(Kind.AT_LEAST, parts, spares + 1)
