"""`cpsrel fit`: compare growth models, and say where the masked failures belong."""

from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsrel.cli import options, terminal
from cpsrel.cli.terminal import say, show_table

if TYPE_CHECKING:
    from cpsrel.growth.comparison import Comparison, Entry
    from cpsrel.growth.data import FailureData
    from cpsrel.growth.results import Fit


def fit(
    file: options.File,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Models, such as GO,DSS_SRM,LPR. The default is all that suit the data.",
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="ls|ml", help="Least squares or maximum likelihood.")
    ] = "ls",
    rule: Annotated[
        str, typer.Option(metavar="NAME", help="For masked failures: proportional or truncated.")
    ] = "proportional",
    hardware: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Hardware components, such as H1,H2,H3."),
    ] = None,
    time: options.Time = None,
    start: options.Start = None,
    end: options.End = None,
    as_json: options.Json = False,
) -> None:
    """Fit and compare reliability growth models."""
    with terminal.running():
        from cpsrel.growth.comparison import ranked_fits

        data = options.read_data(file, time, start, end)
        if hardware and not set(hardware) <= set(data.components):
            hardware = options.listed(hardware)
        with terminal.progress("Fitting") as report:
            comparison = ranked_fits(data, options.listed(model), method, rule, hardware, report)
        if as_json:
            terminal.show_json(_document(file, data, comparison))
        else:
            _show(file, data, comparison)


def _show(file: str, data: "FailureData", comparison: "Comparison") -> None:
    from cpsrel.growth.data import describe

    say(f"{file}: {describe(data)}")
    for group, entries in groupby(comparison.entries, lambda entry: entry.group):
        _show_group(group, list(entries))

    best = comparison.best
    shown = [best] if best else comparison.entries
    if comparison.attributing and comparison.attributing not in shown:
        shown = [*shown, comparison.attributing]
    for entry in shown:
        say()
        leads = " (lowest AIC)" if entry is best and len(comparison.entries) > 1 else ""
        say(f"Parameters of {entry.label}{leads}", style="bold")
        _show_parameters(entry.fit)
    if comparison.attributing:
        _show_attribution(comparison.attributing)
    terminal.show_notes(comparison.notes)


def _show_group(group: str, entries: list["Entry"]) -> None:
    from cpsrel.growth.comparison import SMOOTHERS

    likelihood = entries[0].fit.method == "ml"
    if group == SMOOTHERS:
        title = "Smoothers, not ranked: their error falls to zero with the bandwidth"
    else:
        title = f"{'Likelihood of' if likelihood else 'Least squares on'} {group}, ranked by AIC"
    figures = {"k": "n_parameters", "MSE": "mse"}
    figures |= {"log-lik": "loglik"} if likelihood else {"MAE": "mae"}
    figures |= {"AIC": "aic", "BIC": "bic"}
    say()
    say(title, style="bold")
    show_table(
        ["#", "Model", "Status", *figures],
        (
            [entry.rank, entry.label, entry.fit.status]
            + [getattr(entry.fit, figure) for figure in figures.values()]
            for entry in entries
        ),
    )


def _show_parameters(result: "Fit") -> None:
    table, end = result.parameters, result.data.end
    show_table(
        ["Component", "Curve", "Status", *table.columns, "Rate at end"],
        (
            [name, part.model, part.status, *values, part.intensity(end)]
            for (name, part), values in zip(
                result.components.items(), table.to_numpy(), strict=True
            )
        ),
    )


def _show_attribution(entry: "Entry") -> None:
    table = entry.fit.attribution.sort_values("share", ascending=False, kind="stable")
    say()
    say(f"Masked failures, by {entry.label} and the {entry.fit.rule} rule", style="bold")
    show_table(
        ["Component", "Known", "Masked", "Share %"],
        (
            [name, known, round(masked, 2), round(100 * share, 1)]
            for name, known, masked, share in table.itertuples()
        ),
    )
    leaders = table.index[table["share"] > table["share"].max() - 5e-4]
    say(
        f"A masked failure most likely belongs to {' or '.join(leaders)} "
        f"({table['share'].max():.1%}{' each' if len(leaders) > 1 else ''}), "
        "if masking does not depend on the cause."
    )


def _document(file: str, data: "FailureData", comparison: "Comparison") -> dict[str, Any]:
    best, attributing = comparison.best, comparison.attributing
    attribution = None
    if attributing:
        shares = attributing.fit.attribution["share"]
        attribution = {
            "model": attributing.label,
            "most_likely": shares.idxmax(),
            "shares": shares.to_dict(),
        }
    return {
        "data": options.data_document(file, data),
        "best": best.label if best else None,
        "attribution": attribution,
        "models": [_model_document(entry) for entry in comparison.entries],
        "notes": comparison.notes,
    }


def _model_document(entry: "Entry") -> dict[str, Any]:
    result = entry.fit
    counts = result.attribution
    components = {
        name: {
            "model": part.model,
            "status": part.status,
            "parameters": part.parameters.iloc[0].to_dict(),
            "known": counts.at[name, "known"],
            "masked": counts.at[name, "masked"],
            "intensity_at_end": part.intensity(result.data.end),
        }
        for name, part in result.components.items()
    }
    extras = {"rule": result.rule, "components": components, "notes": result.notes}
    return {"model": entry.label} | entry.summary() | extras
