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
    as_json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Fit and compare reliability growth models."""
    with terminal.running():
        from cpsrel.growth.comparison import ranked_fits
        from cpsrel.growth.data import describe

        require_destination(report, source.file)
        data = source.read()
        if hardware and not set(hardware) <= set(data.components):
            hardware = options.listed(hardware)
        with terminal.progress("Fitting") as progress:
            comparison = ranked_fits(data, options.listed(model), method, rule, hardware, progress)
        if report:
            from cpsrel.report.growth_page import sections

            title = f"Reliability growth: {source.name}"
            write_report(report, title, describe(data), sections(data, comparison))
        if as_json:
            terminal.show_json(_document(source, data, comparison))
        else:
            source.announce(data)
            _show(comparison)


def _show(comparison: "Comparison") -> None:
    from cpsrel.report import conclusions, growth_tables

    terminal.show_tables(*growth_tables.rankings(comparison), *growth_tables.parameters(comparison))
    if comparison.attributing:
        terminal.show_tables(growth_tables.attribution(comparison.attributing))
    for sentence in conclusions.likely_cause(comparison):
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
