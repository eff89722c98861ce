"""Keeps a path that was not being measured from passing for one that lost its packets."""

from collections.abc import Callable, Sequence

import numpy as np

from cpsrel._text import counting, listing, quoted
from cpsrel.errors import InputError
from cpsrel.network.reading.cells import GAPS
from cpsrel.network.reading.reader import Reader
from cpsrel.tables.table import Mask

VOUCH = f"give --lost {GAPS} if those packets were all lost"
_SHORT_RUN = 3


def check_gaps(
    reader: Reader, names: Sequence[str], gaps: Mask, moment: Callable[[int], str]
) -> None:
    """Gaps are not losses if they are regular, or at an end and far longer than any other."""
    if reader.marks.gaps:
        return
    ragged = []
    for name, own in zip(names, gaps.T, strict=True):
        present = np.flatnonzero(~own)
        if not len(present):
            raise InputError(f"the path {quoted(name)} has no delays; {VOUCH}")
        steps = np.diff(present)
        if len(steps) > _SHORT_RUN and steps.min() == steps.max() > 1:
            raise InputError(
                f"the path {quoted(name)} has a delay in exactly one of every {steps[0]} samples, "
                f"as if measured less often; keep only the samples of all paths, or {VOUCH}"
            )
        usual = max(_SHORT_RUN, 2 * (steps.max(initial=1) - 1))
        first, last = int(present[0]), int(present[-1])
        for run, verb, sample, side in [
            (len(own) - 1 - last, "ends", last, "before the last"),
            (first, "begins", first, "after the first"),
        ]:
            if run > usual:
                raise InputError(
                    f"the path {quoted(name)} {verb} at {moment(sample)}, "
                    f"{counting(run, 'sample')} {side}; cut the table to the time in which all "
                    f"paths were measured, or {VOUCH}"
                )
        ragged += [quoted(name)] * bool(own[0] or own[-1])
    if ragged:
        reader.notes.append(
            f"Gaps in the first or last samples count as lost, though the path may have begun "
            f"late or ended early: {listing(ragged)}."
        )
