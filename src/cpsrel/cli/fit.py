"""`cpsrel fit`: compare growth models, and say where the masked failures belong."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsrel.cli import options, terminal
from cpsrel.cli.reading import FailureFile, reads_failures
from cpsrel.cli.reporting import write_report
from cpsrel.report.saving import require_destination

if TYPE_CHECKING:
    from cpsrel.growth.comparison import Comparison, Entry
    from cpsrel.growth.data import FailureData


@reads_failures
def fit(
    source: FailureFile,
    model: options.Models = None,
    method: options.Method = "ls",
    rule: options.Rule = "proportional",
    hardware: options.Hardware = None,
    held_out: Annotated[
        bool, typer.Option(help="Score forecasts from four earlier times, and recommend by them.")
    ] = True,
    as_json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Fit and compare reliability growth models."""
    with terminal.running():
        from cpsrel.growth.comparison import ranked_fits
        from cpsrel.growth.data import describe

        require_destination(report, source.file)
        data = source.read()
        models, hardware = options.listed(model), options.components(hardware, data)
        with terminal.progress("Fitting") as progress:
            comparison = ranked_fits(data, models, method, rule, hardware, held_out, progress)
        if report:
            from cpsrel.report.growth.page import sections

            title = f"Reliability growth: {source.name}"
            write_report(report, title, describe(data), sections(data, comparison))
        if as_json:
            terminal.show_json(_document(source, data, comparison))
        else:
            source.announce(data)
            _show(comparison)


def _show(comparison: "Comparison") -> None:
    from cpsrel.report.growth import conclusions, tables

    terminal.show_tables(*tables.rankings(comparison), *tables.parameters(comparison))
    if comparison.attributing:
        terminal.show_tables(tables.attribution(comparison.attributing))
    terminal.say()
    for sentence in conclusions.recommendation(comparison) + conclusions.likely_cause(comparison):
        terminal.say(sentence)
    terminal.show_notes(comparison.notes)


def _document(source: FailureFile, data: "FailureData", comparison: "Comparison") -> dict[str, Any]:
    best, attributing = comparison.best, comparison.attributing
    attribution = None
    if attributing and data.masked.any():
        shares = attributing.fit.attribution["share"]
        attribution = {
            "model": attributing.label,
            "most_likely": shares.idxmax(),
            "shares": shares.to_dict(),
        }
    return {
        "data": source.document(data),
        "best": best.label if best else None,
        "recommended": comparison.recommended.label if comparison.recommended else None,
        "recent_held_out": comparison.trial.error() if comparison.trial else None,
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
            "in_sets": counts.at[name, "in_sets"] if "in_sets" in counts else 0.0,
            "intensity_at_end": part._final_rate,
        }
        for name, part in result.components.items()
    }
    extras = {"rule": result.rule, "components": components, "notes": result.notes}
    return {"model": entry.label} | entry.summary() | extras
