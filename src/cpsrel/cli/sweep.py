"""`cpsrel sweep`: score local polynomials over a grid of bandwidths and degrees."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsrel.cli import options, terminal
from cpsrel.cli.terminal import say, show_table
from cpsrel.errors import InputError

if TYPE_CHECKING:
    from cpsrel._checks import Floats
    from cpsrel.growth.data import FailureData

MOST_BANDWIDTHS = 1_000_000
_SHOWN_ROWS = 12


def sweep(
    file: options.File,
    bandwidths: Annotated[
        str | None,
        typer.Option(
            metavar="LIST|LOW:HIGH:COUNT",
            help="Such as 1,2,5, or 1:40:1000 for geometric spacing. The default is 100, from "
            "the median interval to half the range.",
        ),
    ] = None,
    degree: Annotated[
        list[str] | None,
        typer.Option("--degree", "--degrees", metavar="LIST", help="The default is 0,1,2,3."),
    ] = None,
    criterion: Annotated[
        str, typer.Option(metavar="loo|gcv|forward", help="How a bandwidth is scored.")
    ] = "loo",
    threads: Annotated[int | None, typer.Option(help="The default is every core.")] = None,
    time: options.Time = None,
    start: options.Start = None,
    end: options.End = None,
    as_json: options.Json = False,
) -> None:
    """Score bandwidths and degrees for smoothing the cumulative failures."""
    with terminal.running():
        from cpsrel import _checks as checks
        from cpsrel.growth import smoothing

        data = options.read_data(file, time, start, end)
        criterion = checks.choice("criterion", criterion, smoothing.CRITERIA)
        degrees, notes = _degrees(options.listed(degree), len(data), criterion)
        grid = smoothing.default_bandwidths(data.time) if bandwidths is None else _grid(bandwidths)
        rows = []
        for order in degrees:
            with terminal.progress(f"Degree {order}") as report:
                scores = smoothing.bandwidth_sweep(
                    data.time,
                    data.cumulative,
                    grid,
                    degree=order,
                    criterion=criterion,
                    threads=threads,
                    progress=report,
                )
            rows.append(_summary(order, grid, scores, criterion, notes))
        scored = [row for row in rows if row["bandwidth"] is not None]
        best = min(scored, key=lambda row: row["score"], default=None)
        document = {
            "data": options.data_document(file, data),
            "criterion": criterion,
            "best": best and {key: best[key] for key in ("degree", "bandwidth", "score")},
            "bandwidths": grid.tolist(),
            "degrees": rows,
            "notes": [*data.notes, *notes],
        }
        if as_json:
            terminal.show_json(document)
        else:
            _show(file, data, document)


def _degrees(asked: list[str] | None, points: int, criterion: str) -> tuple[list[int], list[str]]:
    """The degrees to score, and notes on the default ones that the data are too few for."""
    from cpsrel.growth import smoothing

    every = range(smoothing.HIGHEST_DEGREE + 1)
    if asked:
        numbers = {smoothing.check_degree(int(d) if d.isdecimal() else d) for d in asked}
        degrees = sorted(numbers)
    else:
        degrees = [d for d in every if points >= smoothing.points_needed(d, criterion)] or [0]
    smoothing.require_points(points, degrees[-1], criterion)
    left_out = [] if asked else [d for d in every if d not in degrees]
    return degrees, [f"Degree {d} is left out for too few points." for d in left_out]


def _grid(text: str) -> "Floats":
    import numpy as np

    from cpsrel.growth.smoothing import check_bandwidths

    try:
        if ":" not in text:
            values, count = [float(item) for item in text.split(",")], None
        else:
            low, high, last = text.split(":")
            values, count = [float(low), float(high)], int(last)
    except ValueError:
        raise InputError(
            f"--bandwidths must be a list such as 1,2,5 or a range such as 1:40:1000, not {text!r}"
        ) from None
    grid = check_bandwidths("--bandwidths", values)
    if count is not None and not 2 <= count <= MOST_BANDWIDTHS:
        raise InputError(f"--bandwidths must ask for 2 to {MOST_BANDWIDTHS} values, not {count}")
    return np.unique(grid if count is None else np.geomspace(grid[0], grid[1], count))


def _summary(
    degree: int, grid: "Floats", scores: "Floats", criterion: str, notes: list[str]
) -> dict[str, Any]:
    """One degree's scores and its best bandwidth. Cautions are added to `notes`."""
    import numpy as np

    from cpsrel.growth import smoothing

    best = smoothing.best_index(scores)
    undetermined = int(np.isinf(scores).sum())
    bandwidth = float(grid[best]) if undetermined < len(grid) else None
    if undetermined:
        notes.append(
            f"Degree {degree}: {undetermined} bandwidths are too small to determine a fit."
        )
    if bandwidth and (note := smoothing.edge_note(bandwidth, grid, criterion)):
        notes.append(f"Degree {degree}: {note}")
    return {
        "degree": degree,
        "bandwidth": bandwidth,
        "score": scores[best],
        "scores": scores.tolist(),
    }


def _show(file: str, data: "FailureData", document: dict[str, Any]) -> None:
    from cpsrel.growth.data import describe

    grid, rows, best = document["bandwidths"], document["degrees"], document["best"]
    steps = _SHOWN_ROWS - 1
    shown = sorted({round(step * (len(grid) - 1) / steps) for step in range(_SHOWN_ROWS)})
    part = f", at {len(shown)} of {len(grid)} bandwidths (--json has all)"
    say(f"{file}: {describe(data)}")
    say()
    say(f"Scores by {document['criterion']}{part if len(shown) < len(grid) else ''}", style="bold")
    show_table(
        ["Bandwidth", *(f"Degree {row['degree']}" for row in rows)],
        ([grid[index], *(row["scores"][index] for row in rows)] for index in shown),
    )
    say()
    say("Best of each degree", style="bold")
    show_table(
        ["Degree", "Bandwidth", "Score"],
        ([row["degree"], row["bandwidth"], row["score"]] for row in rows),
    )
    if best:
        say(f"The lowest score is at degree {best['degree']}, bandwidth {best['bandwidth']:.6g}.")
    terminal.show_notes(document["notes"])
