"""Fits one model to many replicates."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.growth import masking, models
from cpsrel.growth.batches.one_by_one import fit_one_by_one
from cpsrel.growth.batches.replicates import Replicates, replicates_from
from cpsrel.growth.batches.results import Batch, status_column
from cpsrel.growth.fitting import METHODS, objection_to
from cpsrel.growth.models import Model

if TYPE_CHECKING:
    import pandas as pd


def fit_many(
    time: ArrayLike,
    counts: ArrayLike,
    model: str | Model,
    *,
    masked: ArrayLike | None = None,
    candidates: Mapping[Any, ArrayLike] | None = None,
    components: Iterable[str] | None = None,
    start: float | None = None,
    method: str = "ls",
    rule: str = "proportional",
    hardware: Iterable[str] | None = None,
    criteria: bool = False,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> "pd.DataFrame":
    """Fit a model to each replicate, as `fit` would: a row a replicate, with its `status`.

    `counts` has shape (replicates, intervals), or (replicates, intervals, components). `masked`,
    and each series in `candidates`, has shape (replicates, intervals). The other arguments are
    those of `FailureData.from_counts` and `fit`.

    The columns are the parameters, or for an additive model "component.parameter" and
    "component.status". `criteria` adds `mse`, `loglik`, `aic` and `bic`. No row is ever dropped: a
    replicate without a failure is "unidentified". `progress` is called with the share that is done.
    """
    replicates = replicates_from(time, counts, masked, candidates, components, start)
    options = {"criteria": criteria, "threads": threads, "progress": progress}
    return fitted_frame(replicates, model, method=method, rule=rule, hardware=hardware, **options)


def fitted_frame(
    replicates: Replicates,
    model: str | Model,
    *,
    threads: int | None = None,
    progress: Any = None,
    **options: Any,
) -> "pd.DataFrame":
    import pandas as pd

    batch = Fitter(replicates, model, **options).fit(replicates)
    return pd.DataFrame(
        {**batch.columns(), "status": status_column(batch.status), **batch.criteria}
    )


class Fitter:
    """Checks a model against the times and causes of `like`, and prepares what replicates share.

    `fit` then takes any replicates with those times and causes, from any thread. A replicate's
    result does not depend on the others in its batch.
    """

    def __init__(
        self,
        like: Replicates,
        model: str | Model,
        *,
        method: str = "ls",
        rule: str = "proportional",
        hardware: Iterable[str] | None = None,
        criteria: bool = False,
    ) -> None:
        layout = like._layout()
        self.model, self.criteria = models.resolve(model), criteria
        self.method = checks.choice("method", method, METHODS)
        self.rule = checks.choice("rule", rule, masking.RULES)
        self.hardware = models.hardware_names(layout, hardware)
        self.terms = models.terms_of(self.model, layout, self.hardware)
        if objection := objection_to(self.model, layout, self.method):
            raise InputError(objection)

    def fit(self, replicates: Replicates) -> Batch:
        names = [term.name for term in self.terms]
        return fit_one_by_one(
            replicates, self.model, names, self.method, self.rule, self.hardware, self.criteria
        )
