"""Fits several models to the same data, and ranks those that can be compared."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cpsrel import _checks as checks
from cpsrel.errors import InputError
from cpsrel.growth import models as catalogue
from cpsrel.growth.data import FailureData
from cpsrel.growth.fitting import METHODS, fit, objection_to, require_data
from cpsrel.growth.models import Additive, Model
from cpsrel.growth.results import Fit
from cpsrel.status import Status, severity

if TYPE_CHECKING:
    import pandas as pd

# What a fit's criteria are taken on. Only fits within one group rank against each other.
CUMULATIVE = "cumulative totals"
TOTALS = "totals"
COMPONENTS = "component counts"
SOFTWARE_AND_HARDWARE = "software and hardware counts"
SMOOTHERS = "smoothers"
_GROUPS = (CUMULATIVE, COMPONENTS, SOFTWARE_AND_HARDWARE, TOTALS, SMOOTHERS)
# The default bandwidths reach half the range, so a smoother's time grows as the points squared.
MOST_SMOOTHED = 5_000


@dataclass(frozen=True)
class Entry:
    label: str
    fit: Fit
    group: str
    rank: int | None
    """By AIC within the group. Smoothers, failed fits and runaway steps have none."""

    def summary(self) -> dict[str, Any]:
        figures = ("n_parameters", "mse", "rmse", "mae", "loglik", "aic", "bic")
        row = {"method": self.fit.method, "status": self.fit.status.value}
        return (
            row
            | {"group": self.group, "rank": self.rank}
            | {name: getattr(self.fit, name) for name in figures}
        )


@dataclass(frozen=True)
class Comparison:
    entries: list[Entry]
    """Best first within each group."""
    remarks: list[str]

    @property
    def best(self) -> Entry | None:
        """The leader of the first group, which is the one that uses most of the data."""
        return next((entry for entry in self.entries if entry.rank), None)

    @property
    def additive(self) -> Entry | None:
        """The best fit that tells components apart, if possible all of them."""
        fits = [
            entry
            for entry in self.entries
            if entry.fit.status != Status.FAILED and len(entry.fit._outcomes) > 1
        ]
        return min(fits, key=lambda e: (e.rank is None, -len(e.fit._outcomes)), default=None)

    @property
    def attributing(self) -> Entry | None:
        """The `additive` fit, if it has masked failures to share out."""
        entry = self.additive
        return entry if entry and entry.fit._evidence.hidden.any() else None

    @property
    def notes(self) -> list[str]:
        """Remarks on the input, then the fits' cautions, each once with its models."""
        owners: dict[str, list[str]] = {}
        for entry in self.entries:
            for note in entry.fit.notes:
                owners.setdefault(note, []).append(entry.label)
        return self.remarks + [f"{', '.join(labels)}: {note}" for note, labels in owners.items()]


def compare(
    data: FailureData,
    models: Iterable[str | Model] | None = None,
    *,
    method: str = "ls",
    rule: str = "proportional",
    hardware: Iterable[str] | None = None,
) -> "pd.DataFrame":
    """Fit `models`, by default all that suit the data, and give a row for each.

    `rank` orders by AIC within a `group` of fits to the same observations: a likelihood of totals
    never ranks against one of component counts. Smoothers and failed fits are not ranked, nor
    is a step whose likelihood or final rate has no limit. These criteria say how well the past is
    traced, not how well the future is forecast. The table's `attrs["notes"]` holds the fits'
    cautions, and names any model that was left out.
    """
    import pandas as pd

    comparison = ranked_fits(data, models, method, rule, hardware)
    entries = comparison.entries
    index = pd.Index([entry.label for entry in entries], name="model")
    table = pd.DataFrame([entry.summary() for entry in entries], index=index)
    table = table.astype({"rank": "Int64"})
    table.attrs["notes"] = tuple(comparison.notes)
    return table


def ranked_fits(
    data: FailureData,
    models: Iterable[str | Model] | None,
    method: str,
    rule: str,
    hardware: Iterable[str] | None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    require_data(data)
    method = checks.choice("method", method, METHODS)
    names = catalogue.hardware_names(data, hardware)
    if models is None:
        chosen, left_out = _suitable(data, method, names)
    else:
        listed = (
            models if isinstance(models, Iterable) and not isinstance(models, str) else [models]
        )
        chosen, left_out = list(dict.fromkeys(catalogue.resolve(model) for model in listed)), []
        if not chosen:
            raise InputError("models is empty")

    groups: dict[str, list[tuple[str, Fit]]] = {group: [] for group in _GROUPS}
    for done, (label, model) in enumerate(zip(_labels(chosen), chosen, strict=True), 1):
        result = fit(data, model, method=method, rule=rule, hardware=names)
        groups[_group(model, result)].append((label, result))
        if progress:
            progress(done / len(chosen))
    entries = []
    for group, members in groups.items():
        members.sort(key=lambda member: _standing(member[1]))
        for rank, (label, result) in enumerate(members, 1):
            ranked = group != SMOOTHERS and _is_rankable(result)
            entries.append(Entry(label, result, group, rank if ranked else None))
    return Comparison(entries, [*data.notes, *left_out])


def _is_rankable(result: Fit) -> bool:
    return result.status != Status.FAILED and not result._runaway


def _standing(result: Fit) -> tuple[bool, float, float, int]:
    """Exact fits all have an AIC of minus infinity, and then the simplest and soundest leads."""
    return not _is_rankable(result), result.aic, result.n_parameters, severity(result.status)


def _suitable(data: FailureData, method: str, hardware: set[str]) -> tuple[list[Model], list[str]]:
    software = len(data.components) - len(hardware)
    if not software:
        raise InputError("hardware names every component, but the _CPS models need software too")

    def applies(model: Model) -> bool:
        if method == "ml" and catalogue.smooths(model):
            return False
        if not isinstance(model, Additive):
            return True
        if model.hardware is None:
            return len(data.components) > 1
        # Leave out those that would repeat another: RH_SRM, or X_CPS with one software component.
        repeats = not model.pool_software and (software == 1 or model.models == model.hardware)
        return bool(hardware) and not repeats

    objections = {
        model: objection_to(model, data, method) or _too_slow(model, data)
        for model in catalogue.NAMED_MODELS.values()
        if applies(model) and catalogue.is_default(model, method)
    }
    chosen = [model for model, objection in objections.items() if not objection]
    reasons = [objection for objection in objections.values() if objection]
    if not chosen:
        raise InputError(reasons[0])
    return chosen, [f"Left out for {reason}." for reason in reasons]


def _too_slow(model: Model, data: FailureData) -> str | None:
    if catalogue.smooths(model) and len(data) > MOST_SMOOTHED:
        return f"its time: {model.name} is slow beyond {MOST_SMOOTHED} points; ask for it by name"
    return None


def _labels(models: Sequence[Model]) -> list[str]:
    """Model names, numbered where differently configured models share one."""
    names = [model.name for model in models]
    return [
        f"{name} #{names[: index + 1].count(name)}" if names.count(name) > 1 else name
        for index, name in enumerate(names)
    ]


def _group(model: Model, result: Fit) -> str:
    if catalogue.smooths(model):
        return SMOOTHERS
    if result.method == "ls":
        return CUMULATIVE
    terms = len(result._outcomes)
    if terms == 1:
        return TOTALS
    return COMPONENTS if terms == len(result.data.components) else SOFTWARE_AND_HARDWARE
