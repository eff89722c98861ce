"""A network's assessment as tables and sentences, for the terminal and the page."""

import math

import numpy as np

from cpsrel._text import counting
from cpsrel.network.assessment import Assessment
from cpsrel.network.levels import PATH, Level
from cpsrel.report.blocks import Grid

KEY = (
    "Model joins each family's paths by a copula. Independent is what it would give if paths did "
    "not slow down together. Observed is the share of samples that met the deadlines."
)
_FIGURES = ["Model", "Independent", "Observed"]
# Paths first and the system last, as each builds on those before.
_KINDS = [PATH, "family", "group", "subsystem", "system"]


def describe(result: Assessment) -> str:
    delays = result._model.delays
    text = f"{counting(len(delays), 'sample')} of {counting(len(delays.paths), 'path')}"
    return f"{text}, in {delays._symbol}" if delays._symbol else text


def deadline_text(result: Assessment, level: Level) -> str:
    if not math.isnan(level.centre):
        return f"mean {'-' if level.centre < 0 else '+'} {abs(level.centre):.3g} sd"
    low, high, unit = level.deadlines.min(), level.deadlines.max(), result._model.delays._symbol
    return f"{low:g}{f' to {high:g}' * bool(high > low)} {unit or ''}".strip() + " by path" * bool(
        high > low
    )


def system(result: Assessment) -> Grid:
    rows = []
    for number, level in enumerate(result._levels, 1):
        _, *figures, best, gain = result._summary(level).values()
        rows.append(
            [number, deadline_text(result, level), *map(_chance, figures), best, _short(gain)]
        )
    limits = [f"{100 * result.level:.10g}% from", "to"]
    return Grid("The system", ["#", "Deadline", *_FIGURES, *limits, "Improve", "Gain"], rows)


def parts(result: Assessment) -> list[Grid]:
    grids = []
    for number, level in enumerate(result._levels, 1):
        deadlines = [*map(float, map("{:.4g}".format, level.deadlines)), *[None] * len(level.rows)]
        rows = [
            [kind, name, deadline, *map(_chance, figures)]
            for (kind, name, *figures), deadline in zip(level.rows, deadlines, strict=False)
        ]
        rows.sort(key=lambda row: _KINDS.index(str(row[0])))
        title = f"Threshold {number}: {deadline_text(result, level)}"
        grids.append(Grid(title, ["Kind", "Name", "Deadline", *_FIGURES], rows))
    return grids


def copulas(result: Assessment) -> list[Grid]:
    rows = [
        [own.family.name, f"{own.family.need} of {len(own.columns)}", str(own.nest)]
        for own in result._model.families
        if len(own.columns) > 1
    ]
    return (
        [
            Grid(
                "Copulas of lateness (of being on time, if all are needed), with each theta",
                ["Family", "Needs", "Nest"],
                rows,
            )
        ]
        if rows
        else []
    )


def marginals(result: Assessment) -> list[Grid]:
    """Of the paths that have a parametric one."""
    rows = [
        [path, own.model, _listed(own.parameters), _short(100 * own.lost), _short(own.distance)]
        for path, own in result.marginals.items()
        if own.parameters
    ]
    headers = ["Path", "Distribution", "Parameters", "Lost, %", "Distance"]
    return [Grid("Marginals", headers, rows)] if rows else []


def _listed(parameters: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.4g}" for name, value in parameters.items())


def headline(result: Assessment) -> str:
    """Of the threshold at which an improvement matters most."""
    return finding(result, result._levels[_telling(result)])


def finding(result: Assessment, level: Level) -> str:
    model, apart, seen, lower, upper = map(_chance, (*level.system, *level.interval))
    opening = f"At {deadline_text(result, level)}, the system"
    if level.contradicted:
        return (
            f"{opening} was on time in {seen:g} of the samples (interval {lower:g} to {upper:g}). "
            f"That contradicts the model's {model:g}."
        )
    return (
        f"{opening} is on time with probability {model:g}; independence would say {apart:g}, and "
        f"the samples gave {seen:g}."
    )


def _telling(result: Assessment) -> int:
    return int(np.argmax([level.gains.max() for level in result._levels]))


def advice(result: Assessment) -> str:
    number = _telling(result)
    level = result._levels[number]
    row = result._summary(level)
    if row["best_path"] is None:
        delays = result._model.delays
        if not len(delivered := delays.values[delays.values < np.inf]):
            return "Every packet was lost."
        span = f"{delivered.min():g} to {delivered.max():g}"
        return (
            "No one path's improvement would change that. Deadlines are in the unit of the delays, "
            f"which run from {span}{f' {delays._symbol}' if delays._symbol else ''}."
        )
    return (
        f"Improving {row['best_path']} helps most: if it were late half as often, the system would "
        f"gain {_short(row['gain']):g} at threshold {number + 1} ({deadline_text(result, level)})."
    )


def _chance(value: float) -> float:
    """To three decimals, or near 0 and 1 to two digits of the distance."""
    distance = min(value, 1 - value)
    return (
        round(value, min(max(3, 1 - math.floor(math.log10(distance))), 6))
        if distance > 0
        else value
    )


def _short(value: float) -> float:
    return float(f"{value:.2g}")
