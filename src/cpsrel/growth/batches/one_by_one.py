"""A batch from single fits, for the models whose replicates have no work to share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cpsrel._checks import Floats
from cpsrel.errors import InputError
from cpsrel.growth.batches.replicates import Replicates
from cpsrel.growth.batches.results import CRITERIA, Batch
from cpsrel.growth.fitting import fit
from cpsrel.growth.models import Model
from cpsrel.growth.outcomes import MeanFunction
from cpsrel.status import Status, severity


@dataclass(frozen=True, eq=False)
class SingleFits:
    functions: Sequence[MeanFunction | None]
    """None where the replicate could not be fitted."""

    @property
    def parameters(self) -> dict[str, Floats]:
        rows = [function.parameters if function else {} for function in self.functions]
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}

    def mean(self, time: Floats) -> Floats:
        return self._each(lambda function: function.mean(time), len(time))

    def intensity(self, time: Floats) -> Floats:
        return self._each(lambda function: function.intensity(time), len(time))

    def _each(self, evaluate: Callable[[MeanFunction], Floats], size: int) -> Floats:
        values = np.full((len(self.functions), size), np.nan)
        for row, function in enumerate(self.functions):
            if function:
                values[row] = evaluate(function)
        return values


def fit_one_by_one(
    replicates: Replicates,
    model: Model,
    terms: Sequence[str],
    method: str,
    rule: str,
    hardware: set[str],
    criteria: bool,
) -> Batch:
    count = len(replicates)
    statuses = np.full((count, len(terms)), severity(Status.UNIDENTIFIED), np.int8)
    allocated = np.zeros((count, len(replicates.time), len(terms)))
    scores = {name: np.full(count, np.nan) for name in CRITERIA if criteria}
    functions: dict[str, list[MeanFunction | None]] = {term: [None] * count for term in terms}
    for row in range(count):
        try:
            data = replicates[row]
        except InputError:
            continue
        try:
            single = fit(data, model, method=method, rule=rule, hardware=hardware)
        except InputError:
            statuses[row] = severity(Status.FAILED)
            continue
        allocated[row] = single._allocated
        for column, (term, outcome) in enumerate(single._outcomes.items()):
            functions[term][row], statuses[row, column] = outcome.function, severity(outcome.status)
        for name, values in scores.items():
            values[row] = getattr(single, name)
    return Batch({term: SingleFits(functions[term]) for term in terms}, statuses, allocated, scores)
