"""The tables of a comparison of growth models, for the terminal and the page."""

from itertools import groupby

from cpsrel.growth.comparison import SMOOTHERS, Comparison, Entry
from cpsrel.report.blocks import Grid


def rankings(comparison: Comparison) -> list[Grid]:
    groups = groupby(comparison.entries, lambda entry: entry.group)
    return [_ranking(group, list(entries)) for group, entries in groups]


def _ranking(group: str, entries: list[Entry]) -> Grid:
    likelihood = entries[0].fit.method == "ml"
    if group == SMOOTHERS:
        title = "Smoothers, not ranked: their error falls to zero with the bandwidth"
    else:
        title = f"{'Likelihood of' if likelihood else 'Least squares on'} {group}, ranked by AIC"
    figures = {"k": "n_parameters", "MSE": "mse"}
    figures |= {"log-lik": "loglik"} if likelihood else {"MAE": "mae"}
    figures |= {"AIC": "aic", "BIC": "bic"}
    rows = [
        [entry.rank, entry.label, entry.fit.status]
        + [getattr(entry.fit, figure) for figure in figures.values()]
        for entry in entries
    ]
    return Grid(title, ["#", "Model", "Status", *figures], rows)


def parameters(comparison: Comparison) -> list[Grid]:
    """Of the best model, and of the best one that tells the components apart."""
    best, additive = comparison.best, comparison.additive
    shown = [best] if best else list(comparison.entries)
    shown += [additive] if additive and additive not in shown else []
    several = len(comparison.entries) > 1
    return [_parameters(entry, " (lowest AIC)" * (entry is best and several)) for entry in shown]


def _parameters(entry: Entry, remark: str) -> Grid:
    table, data = entry.fit.parameters, entry.fit.data
    rows = [
        [name, part.model, part.status, *values, part._final_rate]
        for (name, part), values in zip(entry.fit.components.items(), table.to_numpy(), strict=True)
    ]
    rate = f"Per {data.time_unit} at end" if data.time_unit else "Rate at end"
    headers = ["Component", "Curve", "Status", *table.columns, rate]
    return Grid(f"Parameters of {entry.label}{remark}", headers, rows)


def attribution(entry: Entry) -> Grid:
    table = entry.fit.attribution.sort_values(["masked", "known"], ascending=False, kind="stable")
    table["share"] = (100 * table["share"]).round(1)
    names = {"known": "Known", "masked": "Masked", "share": "Share %", "in_sets": "From sets"}
    title = f"Masked failures, by {entry.label} and the {entry.fit.rule} rule"
    return Grid(
        title,
        ["Component", *(names[column] for column in table.columns)],
        list(table.round(2).itertuples()),
    )
