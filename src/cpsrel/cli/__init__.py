"""The `cpsrel` command. Each subcommand has a module that parses, calls the library and prints."""

import gc
from typing import Annotated

import typer

from cpsrel import __version__
from cpsrel.cli import backtest, fit, forecast, health, life, network, sweep, system

__all__ = ["main"]

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(fit.fit)
app.command()(forecast.forecast)
app.command()(backtest.backtest)
app.command()(sweep.sweep)
app.command()(network.network)
app.command()(life.life)
app.command()(health.health)
app.command()(system.system)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cpsrel {__version__}")
        raise typer.Exit


@app.callback()
def _cpsrel(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Reliability of cyber-physical systems."""


def main() -> None:
    # Imports make millions of lasting objects, which the collector would visit again and again.
    gc.set_threshold(50_000)
    try:
        app(prog_name="cpsrel")
    finally:
        gc.freeze()
