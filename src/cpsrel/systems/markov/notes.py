"""What a chain's user should know before trusting its figures."""

from collections.abc import Iterator

import numpy as np

from cpsrel._checks import Floats
from cpsrel._text import listing, quoted
from cpsrel.systems.markov.long_run import Fate, Mask, reachable
from cpsrel.systems.markov.record import Record
from cpsrel.systems.markov.transitions import Transitions


def notes_on_chain(transitions: Transitions, failed: Mask, start: Floats) -> Iterator[str]:
    if chance := start[failed].sum():
        yield (
            f"The chain starts in a failed state with chance {chance:.6g}, which counts as a "
            "failure at time 0."
        )
    possible = (transitions.base != 0) | transitions.weights.any(axis=1)
    if (idle := ~reachable(transitions.matrix(possible), start > 0)).any():
        yield f"From its start, the chain never reaches {_named(transitions, idle)}."


def notes_on_fate(
    fate: Fate, transitions: Transitions, failed: Mask, record: Record | None
) -> Iterator[str]:
    if not failed.any():
        yield "The MTTF is infinite, because no state is failed."
    elif fate.havens.any():
        chance = f"{fate.escape:.6g}" if fate.escape else "below 1e-300"
        yield (
            f"The MTTF is infinite, because {'at the last rates ' * bool(record)}no failed state "
            f"can be reached from {_named(transitions, fate.havens)}. The chance of never failing "
            f"is {chance}."
        )
    elif np.isinf(fate.mean_time):
        yield "Failure is certain, but the MTTF is above 1e308, and so is given as infinite."


def _named(transitions: Transitions, states: Mask) -> str:
    return listing(map(quoted, transitions.states.chosen(states)), 6)
