"""The words and tables on a system's health, for the terminal and the page."""

from cpsrel._text import counting, listing
from cpsrel.health.alerts import Alert
from cpsrel.health.assessment import SETBACK, Assessment
from cpsrel.health.clock import spelt
from cpsrel.report.blocks import Grid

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
    scores, model = result.scores, result.model
    index, chance, window = scores.index, scores.failure_probability, model.prediction.window
    side = "below" if index[-1] < model.threshold else "not below"
    lines = [
        f"The latest {index_name(result)} is {index[-1]:.3f}, {side} the threshold of "
        f"{model.threshold:g}."
    ]
    if chance is None:
        lines.append("No prediction of failures was made.")
    else:
        horizon = model.prediction.horizon
        span = scores._clock.lasting(scores._clock.ticks("horizon", horizon)) if horizon else None
        lines.append(
            f"R* is {scores.reliability[-1]:.3f}, and the chance of a failure within "
            f"{span or 'the horizon'} is {chance[-1]:.2g}."
        )
    if len(index) >= 2 * window:
        now, before = index[-window:].mean(), index[-2 * window : -window].mean()
        lines.append(
            f"The index averages {now:.3f} over the last {counting(window, 'row')}, against "
            f"{before:.3f} over as many before."
        )
    for when, key in [("In the last row", "latest_contribution"), ("On average", "contribution")]:
        if (top := max(result._layer_rows, key=lambda row: row[key]))[key] > 0:
            lines.append(f"{when}, {top['layer']} adds most to the risk (K = {top[key]:.3g}).")
    if not result.alerts:
        return [*lines, "There is no alert."]
    worst = _gravest(result)[0]
    return [
        *lines,
        f"{counting(len(result.alerts), 'alert')}, over "
        f"{sum(own.rows for own in result.alerts) / len(index):.1%} of the rows. The gravest runs "
        f"from {spelt(worst.start)} to {spelt(worst.end)}, and is mostly due to {worst.layer}: "
        f"{_blame(worst)}.",
    ]


def _gravest(result: Assessment) -> list[Alert]:
    return sorted(result.alerts, key=lambda own: own.rows * (own.lowest - result.model.threshold))


def _blame(alert: Alert) -> str:
    named = [(share, name) for name, share in alert.bad.items()]
    named += [(share, f"{name} (missing)") for name, share in alert.missing.items()]
    named = sorted(named, reverse=True)
    return listing((name for share, name in named if share >= named[0][0] / 10), 3) or "none"


def _short(*values: float) -> list[float]:
    return [round(value, 4) for value in values]


def alerts(result: Assessment) -> list[Grid]:
    shown = sorted(_gravest(result)[:MOST_ROWS], key=lambda own: own.start)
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
    return [Grid(title, ["After", "Before"], rows)] if rows else []


def layers(result: Assessment) -> Grid:
    keys = "weight", "latest", "mean", "lowest", "contribution", "gain_if_perfect", "loss_if_worse"
    headers = ["Layer", "Weight", "Latest R", "Mean R", "Lowest R", "Mean K", "R* gain if perfect"]
    rows = [[row["layer"], *_short(*(row[key] for key in keys))] for row in result._layer_rows]
    return Grid("Layers", [*headers, f"R* loss if {SETBACK:g} lower"], rows)


def indicators(result: Assessment) -> Grid:
    ranked = sorted(result._indicator_rows, key=lambda row: -row["bad"] - row["missing"])
    rows = [
        [r["indicator"], r["layer"], *_short(r["bad"], r["missing"]), r["missing_readings"]]
        for rank, r in enumerate(ranked)
        if rank < MOST_ROWS or r["missing_readings"]
    ]
    title = "Indicators" + f": {len(rows)} of {len(ranked)}" * (len(rows) < len(ranked))
    headers = ["Indicator", "Layer", "K from readings", "K from missing", "Missing readings"]
    return Grid(title, headers, rows)


def prediction(result: Assessment) -> list[Grid]:
    grids = []
    if coefficients := result.model.prediction.coefficients:
        title = "Coefficients, as supplied"
        if fit := result.fit:
            title = f"Coefficients, fitted to {counting(fit.failures, 'failure')} ({fit.status})"
        grids.append(Grid(title, ["Term", "Coefficient"], list(coefficients.items())))
    if test := result.validation:
        headers = ["Rows", "Failures", "Brier score", "Brier of the base rate", "AUC"]
        row = [test.rows, test.failures, *_short(test.brier, test.base_brier, test.auc)]
        grids.append(Grid(f"Test on the rows from {spelt(test.start)}", headers, [row]))
        bands = [
            [f"{band.lower:g} to {band.upper:g}", band.rows, *_short(band.predicted, band.observed)]
            for band in test.calibration
        ]
        grids.append(Grid("Calibration there", ["Chance", "Rows", "Predicted", "Observed"], bands))
    return grids


def to_paste(result: Assessment) -> list[str]:
    """The fitted coefficients as TOML, with every digit."""
    if not result.fit:
        return []
    terms = ", ".join(f"{name} = {value!r}" for name, value in result.fit.coefficients.items())
    return ["To keep this fit, put under [prediction]:", f"coefficients = {{ {terms} }}"]
