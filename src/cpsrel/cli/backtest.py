"""`cpsrel backtest`: how well each model would have forecast the past."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsrel.cli import options, terminal
from cpsrel.cli.reading import FailureFile, date_of, reads_failures
from cpsrel.cli.reporting import write_report
from cpsrel.report.saving import require_destination

if TYPE_CHECKING:
    from cpsrel.growth.forecasting.backtests import Backtest


@reads_failures
def backtest(
    source: FailureFile,
    model: options.Models = None,
    split: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Fit up to here and forecast all the rest; with --horizon, roll on from here.",
        ),
    ] = None,
    horizon: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help="Such as 1, or quarter. The default is a fifth of the record.",
        ),
    ] = None,
    origins: Annotated[
        int | None,
        typer.Option(metavar="COUNT", help="The default is 12, or with --split every interval."),
    ] = None,
    level: options.Level = 0.9,
    method: options.Method = "ls",
    rule: options.Rule = "proportional",
    hardware: options.Hardware = None,
    as_json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Score forecasts of the past, each made from the data before it."""
    with terminal.running():
        from cpsrel.growth.data import describe
        from cpsrel.growth.forecasting import backtests
        from cpsrel.report.forecasts import tables

        require_destination(report, source.file)
        data = source.read()
        with terminal.progress("Backtesting") as progress:
            result = backtests.backtest(
                data,
                options.listed(model),
                split=None if split is None else source.time_of("--split", split, data),
                horizon=horizon,
                origins=origins,
                level=level,
                method=method,
                rule=rule,
                hardware=options.components(hardware, data),
                progress=progress,
            )
        if report:
            from cpsrel.report.forecasts.page import backtest_sections

            title = f"Backtest: {source.name}"
            write_report(report, title, describe(data), backtest_sections(result))
        if as_json:
            terminal.show_json({"data": source.document(data)} | _document(result))
        else:
            source.announce(data)
            terminal.show_tables(tables.backtest(result))
            terminal.say()
            terminal.say(tables.backtest_verdict(result))
            terminal.say(tables.BACKTEST_KEY)
            terminal.show_notes(result.notes)


def _document(result: "Backtest") -> dict[str, Any]:
    data, planned = result.data, result._planned
    windows = zip(planned.origins, planned.ends, result._actual, strict=True)
    return {
        "level": result.level,
        "horizon": planned.horizon,
        "best": result.best,
        "windows": [
            {
                "origin": origin,
                "until": end,
                "origin_date": date_of(data, origin),
                "until_date": date_of(data, end),
                "actual": actual,
            }
            for origin, end, actual in windows
        ],
        "refitted_at": result._refitting_times.tolist(),
        "models": [_model_document(result, name) for name in result._scores],
        "notes": result.notes,
    }


def _model_document(result: "Backtest", name: str) -> dict[str, Any]:
    trial = result._trials[name]
    return {
        "model": name,
        **result._scores[name],
        "forecast": trial.forecast.tolist(),
        "lower": trial.lower.tolist(),
        "upper": trial.upper.tolist(),
        "status": trial.statuses,
        "relative_errors": result._final_errors(name).tolist(),
    }
