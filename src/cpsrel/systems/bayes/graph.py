"""The nodes of a network, and what follows from its arrows alone. Nothing here recurses."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.systems.bayes.names import Names

MOST_NODES = 100_000
_LONGEST_CYCLE_SHOWN = 20

Observed = dict[int, int]
"""The state of each observed node, both by number."""


@dataclass(frozen=True, eq=False)
class Node:
    name: str
    states: Names
    parents: tuple[int, ...]
    table: Floats
    """An axis for each parent, and last one for the node's own states."""


Nodes = Sequence[Node]


def require_few_nodes(count: int) -> None:
    if count > MOST_NODES:
        raise InputError(f"there are more than the limit of {MOST_NODES:,} nodes")


def require_no_cycle(
    names: Sequence[str], parents: Sequence[Sequence[int]], place: Callable[[int], str]
) -> None:
    try:
        TopologicalSorter(dict(enumerate(parents))).prepare()
    except CycleError as error:
        cycle = [names[index] for index in error.args[1]]
        if len(cycle) > _LONGEST_CYCLE_SHOWN:
            cycle[10:-3] = [f"({len(cycle) - 13:,} more)"]
        raise InputError(
            f"{place(error.args[1][0])}: there is a cycle, from parent to child: "
            + " -> ".join(cycle)
        ) from None


def with_ancestors(nodes: Nodes, start: Iterable[int]) -> set[int]:
    found = set(start)
    waiting = list(found)
    while waiting:
        fresh = [parent for parent in nodes[waiting.pop()].parents if parent not in found]
        found.update(fresh)
        waiting += fresh
    return found


def connected_pair(
    nodes: Nodes, among: Iterable[int], observed: Collection[int]
) -> tuple[int, int] | None:
    """Two that are not d-separated, by the Bayes-ball rules. A repeated node makes a pair."""
    hidden: dict[int, None] = {}
    for index in among:
        if index in hidden:
            return index, index
        if index not in observed:
            hidden[index] = None
    children: dict[int, list[int]] = {i: [] for i in with_ancestors(nodes, [*hidden, *observed])}
    for child in children:
        for parent in nodes[child].parents:
            children[parent].append(child)

    for start in hidden:
        # A step is a node, and whether the ball came to it from a child.
        waiting, seen = [(start, True)], {(start, True)}
        while waiting:
            index, rising = waiting.pop()
            if index != start and index in hidden:
                return start, index
            steps = [] if index in observed else [(child, False) for child in children[index]]
            if rising != (index in observed):
                steps += [(parent, True) for parent in nodes[index].parents]
            waiting += [step for step in steps if step not in seen]
            seen.update(steps)
    return None
