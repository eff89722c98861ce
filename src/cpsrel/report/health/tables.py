"""The words and tables on a system's health, for the terminal and the page."""

import json
from collections.abc import Iterator
from heapq import nlargest
from operator import itemgetter

from cpsrel._text import counting, listing
from cpsrel.health.alerts import Alert
from cpsrel.health.assessment import SETBACK, Assessment
from cpsrel.health.clock import parse_duration, spelt
from cpsrel.report.blocks import Grid
from cpsrel.tables.units import lasting

MOST_ROWS = 20
KEY = "R runs from 0 to 1, which is healthy. K is a contribution to risk. Means are over rows."


def describe(result: Assessment) -> str:
    model, time = result.model, result.scores.time
    return (
        f"{counting(len(time), 'row')} from {spelt(time[0])} to {spelt(time[-1])}, "
        f"{counting(len(model.indicators), 'indicator')} in {counting(len(model.weights), 'layer')}"
    )


def index_name(result: Assessment) -> str:
    return "predictive index" if result.model.prediction.coefficients else "index R*"


def conclusions(result: Assessment) -> list[str]:
    """The headline first."""
    return [
        *_present(result),
        *_direction(result),
        *_causes(result),
        *_weakest(result),
        _alarms(result),
    ]


def _present(result: Assessment) -> Iterator[str]:
    scores, threshold = result.scores, result.model.threshold
    latest, chance = scores.index[-1], scores.failure_probability
    if result._down:
        yield "The system is recorded as down in the last row, whatever its index says."
    # Enough digits that 0.6999 is not said to be 0.700 and below 0.7.
    digits = next(
        (n for n in (3, 6, 9) if (round(latest, n) < threshold) == (latest < threshold)), 17
    )
    yield (
        f"The latest {index_name(result)} is {latest:.{digits}f}, "
        f"{'below' if latest < threshold else 'not below'} the threshold of {threshold:g}."
    )
    if chance is None:
        yield "No prediction of failures was made."
    elif not result._down:
        likelihood = "above 0.99" if chance[-1] > 0.99 else f"{chance[-1]:.2g}"
        yield (
            f"R* is {scores.reliability[-1]:.3f}, and the chance of a failure within "
            f"{_horizon(result)} is {likelihood}."
        )
    if missing := scores._missing_by_row[-1]:
        yield f"That is the worst case: the last row misses {counting(missing, 'reading')}."


def _horizon(result: Assessment) -> str:
    if (horizon := result.model.prediction.horizon) is None:
        return "the horizon"
    amount, unit = parse_duration("horizon", horizon)
    return lasting(amount, unit or result.scores._clock.rate_unit(horizon)[0])


def _direction(result: Assessment) -> Iterator[str]:
    if trend := result._trend:
        yield (
            f"The index averages {trend['recent']:.3f} over the last "
            f"{counting(trend['rows'], 'row')}, against {trend['previous']:.3f} over as many "
            "before."
        )


def _causes(result: Assessment) -> Iterator[str]:
    for when, key in [("In the last row", "latest_contribution"), ("On average", "contribution")]:
        top = max(result._layer_rows, key=itemgetter(key))
        if top[key] > 0:
            members = (row for row in result._indicator_rows if row["layer"] == top["layer"])
            yield (
                f"{when}, {top['layer']} adds most to the risk (K = {top[key]:.3g}), led by "
                f"{max(members, key=itemgetter(key))['indicator']}."
            )


def _weakest(result: Assessment) -> Iterator[str]:
    rows = [row for row in result._layer_rows if row["weight"]]
    top, low = max(rows, key=itemgetter("latest_contribution")), min(rows, key=itemgetter("latest"))
    if low["latest"] < min(top["latest"], result.model.threshold):
        yield f"In the last row, {low['layer']} is the lowest layer, at R = {low['latest']:.2g}."


def _alarms(result: Assessment) -> str:
    if not result.alerts:
        return "There is no alert."
    worst = _gravest(result, 1)[0]
    share = sum(own.rows for own in result.alerts) / len(result.scores)
    return (
        f"{counting(len(result.alerts), 'alert')}, over {100 * share:.3g}% of the rows. The "
        f"gravest runs from {spelt(worst.start)} to {spelt(worst.end)}, where {worst.layer} adds "
        f"most to the risk: {_blame(worst)}."
    )


def _gravest(result: Assessment, count: int) -> list[Alert]:
    """By length times depth."""
    threshold = result.model.threshold
    return nlargest(count, result.alerts, key=lambda own: own.rows * (threshold - own.lowest))


def _blame(alert: Alert) -> str:
    """A missing reading is always named: it can cause an alert with little K, as an anomaly."""
    read = {
        name: own - alert.missing_contributions.get(name, 0)
        for name, own in alert.indicators.items()
    }
    named = [name for name, own in read.items() if own > alert.contribution / 20]
    missing = [f"missing {listing(alert.missing_contributions, 3)}"] * bool(
        alert.missing_contributions
    )
    text = "; ".join([listing(named, 3)] * bool(named) + missing) or listing(read, 3) or "none"
    lower = f"; but {alert.lowest_layer} falls lowest, to {alert.lowest_layer_reliability:.2g}"
    return text + lower * (alert.lowest_layer != alert.layer)


def _short(*values: float) -> list[float]:
    return [round(value, 4) for value in values]


def _significant(*values: float) -> list[float]:
    """Rare failures have chances that fixed decimals would show as 0."""
    return [float(f"{value:.3g}") for value in values]


def alerts(result: Assessment) -> list[Grid]:
    shown = sorted(_gravest(result, MOST_ROWS), key=lambda own: own.start)
    rows = [
        [spelt(a.start), spelt(a.end), a.rows, *_short(a.lowest), a.layer, _blame(a), a.ended]
        for a in shown
    ]
    title = _some("Alerts", len(result.alerts), "gravest")
    headers = ["From", "To", "Rows", "Lowest", "Layer", "Indicators", "Ended"]
    return [Grid(title, headers, rows)] if rows else []


def _some(title: str, count: int, which: str) -> str:
    return f"{title}: the {MOST_ROWS} {which} of {count:,}" if count > MOST_ROWS else title


def gaps(result: Assessment) -> list[Grid]:
    rows = [list(map(spelt, gap)) for gap in result.gaps[:MOST_ROWS]]
    title = _some("Gaps in the record", len(result.gaps), "first")
    return [Grid(title, ["From", "To"], rows)] if rows else []


def layers(result: Assessment) -> Grid:
    keys = "weight", "latest", "mean", "lowest", "contribution", "gain_if_perfect", "loss_if_worse"
    headers = ["Layer", "Weight", "Latest R", "Mean R", "Lowest R", "Mean K", "R* gain if perfect"]
    rows = [[row["layer"], *_short(*(row[key] for key in keys))] for row in result._layer_rows]
    return Grid("Layers", [*headers, f"R* loss if {SETBACK:g} lower"], rows)


def indicators(result: Assessment) -> Grid:
    ranked = sorted(result._indicator_rows, key=lambda row: -row["contribution"])
    keys = "latest_contribution", "contribution", "missing_contribution"
    rows = [
        [r["indicator"], r["layer"], *_short(*(r[key] for key in keys)), r["missing"]]
        for rank, r in enumerate(ranked)
        if rank < MOST_ROWS or r["missing"]
    ]
    title = "Indicators" + f": {len(rows)} of {len(ranked)}" * (len(rows) < len(ranked))
    headers = ["Indicator", "Layer", "Latest K", "Mean K", "Of it missing", "Missing readings"]
    return Grid(title, headers, rows)


def prediction(result: Assessment) -> list[Grid]:
    grids = []
    if coefficients := result.model.prediction.coefficients:
        title = "Coefficients, as supplied"
        if fit := result.fit:
            title = f"Coefficients, fitted to {counting(fit.failures, 'failure')} ({fit.status})"
        unit = result.scores._clock.rate_unit(result.model.prediction.horizon)[0]
        labels = {"degradation": f"degradation, per {unit or 'unit of time'}"}
        terms = [(labels.get(name, name), own) for name, own in coefficients.items()]
        grids.append(Grid(title, ["Term", "Coefficient"], terms))
    if test := result.validation:
        headers = ["Rows", "Failures", "Base rate", "Brier of base rate", "Brier of model", "AUC"]
        figures = _significant(test.base_rate, test.base_brier, test.brier)
        row = [test.rows, test.failures, *figures, *_short(test.auc)]
        grids.append(Grid(f"Test on the rows from {spelt(test.start)}", headers, [row]))
        bands = [
            [
                f"{band.lower:g} to {band.upper:g}",
                band.rows,
                *_significant(band.predicted, band.observed),
            ]
            for band in test.calibration
        ]
        grids.append(Grid("Calibration there", ["Chance", "Rows", "Predicted", "Observed"], bands))
    return grids


def to_paste(result: Assessment) -> list[str]:
    """The fitted coefficients as TOML, with every digit."""
    if not result.fit:
        return []
    terms = ", ".join(f"{name} = {value!r}" for name, value in result.fit.coefficients.items())
    amount, unit = parse_duration("horizon", result.model.prediction.horizon)
    horizon = json.dumps(counting(amount, unit).replace(",", "") if unit else amount)
    return [
        "To keep this fit, have these lines under [prediction]:",
        f"horizon = {horizon}",
        f"coefficients = {{ {terms} }}",
    ]
