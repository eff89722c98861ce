"""`cpsrel study`: run a Monte Carlo study, or a sweep over a folder of series."""

import os
from pathlib import Path
from typing import Annotated

import typer

from cpsrel._bundled import STUDIES
from cpsrel.cli import options, terminal
from cpsrel.cli.reporting import write_report
from cpsrel.report.saving import require_destination

_INTERRUPTED = 130


def study(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="The study in TOML; or an example: curves, masking or bandwidths."
        ),
    ],
    out: Annotated[
        str,
        typer.Option(metavar="DIR", help="A folder for the results. The same command resumes."),
    ],
    threads: options.Threads = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://host:8786."),
    ] = None,
    chunk_size: Annotated[
        int | None,
        typer.Option(
            metavar="COUNT",
            help="Replicates, or files, in a chunk. The default is about a second's worth.",
        ),
    ] = None,
    as_json: options.Json = False,
    report: options.Report = None,
) -> None:
    """Run a Monte Carlo study, or a bandwidth sweep over a folder of series."""
    with terminal.running():
        from cpsrel.report.studies.findings import findings
        from cpsrel.studies.running import run

        # A report may go into the folder that this run makes.
        inside = report and os.path.realpath(report.parent) == os.path.realpath(out)
        require_destination(Path(report.name) if report and inside else report, file)
        located = STUDIES.locate(file)
        try:
            with terminal.progress("Running the study") as progress:
                result = run(
                    located, out, threads, scheduler, chunk_size, progress, terminal.notify
                )
        except KeyboardInterrupt:
            terminal.notify("Interrupted. Finished chunks are kept, and the same command resumes.")
            raise typer.Exit(_INTERRUPTED) from None
        found = findings(result)
        name = options.shown_name(file)
        if report:
            title = result.title or f"Study: {name}"
            write_report(report, title, f"{name}: {found.summary}", found.page())
        if as_json:
            terminal.show_json(found.document, found.notes, description=file)
            return
        terminal.show_findings(result.title or name, found)
